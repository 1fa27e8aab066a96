"""What a household sees: its own event, the aggregator's call, and how the last event went."""

from dataclasses import replace

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.rebate_game.responses import (
    battery_player_kwh,
    community_kwh,
    home_batteries,
    respond,
)
from dsm_envs.rebate_game.schemes import LEAST_BASELINE_KWH
from dsm_envs.rebate_game.settings import SLOTS, RebateSettings
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats

# Single homes are spiky, so a few lie well outside [-1, 1].
_WIDE = 4.0
_USUAL_BASELINE_KWH = 3.0
_OWN = ("baseline", "cut", "flexible", "discomfort", "last_moved", "last_payout")
_PUBLIC = (
    "group_baseline",
    "group_cut",
    "group_flexible",
    "price",
    "hour",
    "day",
    "last_group_cut",
    "last_participation",
    "last_extra_payout",
)


class Observer:
    """Energy is in units of the group's mean baseline, so a policy carries over to other sizes."""

    def __init__(self, settings: RebateSettings) -> None:
        self._settings, self._mean_price = settings, float(np.mean(settings.price))
        self._own = (*_OWN, "battery") if any(settings.home_batteries) else _OWN
        public = [Part(name, 1, -_WIDE, _WIDE) for name in _PUBLIC]
        self.layout = Layout(*(Part(name, 1, -_WIDE, _WIDE) for name in self._own), *public)
        self.state_layout = Layout(
            *(Part(name, settings.n_households, -_WIDE, _WIDE) for name in self._own), *public
        )

    def observe(self, state: RebateState) -> Floats:
        values = {name: value[..., None] for name, value in self._values(state).items()}
        return self.layout.pack((len(state), self._settings.n_households), values)

    def global_view(self, state: RebateState) -> Floats:
        return self.state_layout.pack((len(state),), self._values(state))

    def _values(self, state: RebateState) -> dict[str, Floats]:
        """`[copies, households]` for the own parts, and `[copies, 1]` for the public ones."""
        settings, event, last = self._settings, state.event, state.last_entry
        homes, price = settings.n_households, event.price[:, None]
        unit_kwh = _mean_baseline_kwh(event.baseline_kwh)
        last_unit_kwh = _mean_baseline_kwh(
            state.events.baseline_kwh[state.at(np.maximum(state.played - 1, 0))]
        )
        group_flexible_kwh, surplus_kwh = event.flexible_kwh.sum(axis=1), 0.0
        if settings.forecast_error:
            true_kwh = np.stack(
                [group_flexible_kwh, event.use_kwh.sum(axis=1) - group_flexible_kwh]
            )
            forecast_kwh = true_kwh * state.forecast_factors[state.now].T
            group_flexible_kwh, surplus_kwh = forecast_kwh[0], (forecast_kwh - true_kwh).sum(axis=0)
            # The true credit in a household's own cut would betray the group's load.
            event = replace(event, community_kwh=community_kwh(settings, forecast_kwh[1]))
        idle = respond(settings, event, np.zeros(1, dtype=int))
        cut_kwh = event.baseline_kwh - idle.use_kwh
        group_cut_kwh = cut_kwh.sum(axis=1) + battery_player_kwh(settings, event) - surplus_kwh
        values = {
            "baseline": event.baseline_kwh / unit_kwh - 1,
            "cut": cut_kwh / unit_kwh,
            "flexible": 2 * event.flexible_kwh / unit_kwh - 1,
            "discomfort": np.log10(np.maximum(event.discomfort * unit_kwh / price, 10**-_WIDE)),
            "last_moved": last.moved_kwh / last_unit_kwh,
            "last_payout": last.payouts / (self._mean_price * last_unit_kwh),
            "group_baseline": np.log2(unit_kwh / _USUAL_BASELINE_KWH),
            "group_cut": 2 * group_cut_kwh[:, None] / (homes * unit_kwh),
            "group_flexible": 2 * (group_flexible_kwh[:, None] / homes) / unit_kwh - 1,
            "price": np.log2(price / self._mean_price),
            "hour": 2 * event.first_slot[:, None] / SLOTS - 1,
            "day": 2 * event.day[:, None] / settings.days_per_episode - 1,
            "last_group_cut": 2 * last.cut_kwh[:, None] / (homes * last_unit_kwh),
            "last_participation": last.active.mean(axis=1, keepdims=True),
            "last_extra_payout": last.extra_payout[:, None],
        }
        if batteries := home_batteries(settings, event):
            values["battery"] = np.minimum(event.use_kwh, batteries.capacity_kwh) / unit_kwh
        return values


def _mean_baseline_kwh(baseline_kwh: Floats) -> Floats:
    return np.maximum(baseline_kwh.mean(axis=1, keepdims=True), LEAST_BASELINE_KWH)
