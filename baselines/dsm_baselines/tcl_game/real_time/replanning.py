"""Model-predictive control: the plan of the evening before, mended each hour."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dsm_baselines.tcl_game.policies import keep
from dsm_baselines.tcl_game.real_time.policies import DayAhead
from dsm_baselines.tcl_game.search import smoothed_rise
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.tcl_game.backward_pass import Room, cheapest_schedule
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.real_time import RealTimeGame, RealTimeSettings
from dsm_envs.tcl_game.real_time.state import RealTimeState

_FITTED_DAYS, _FITTED_AT_ONCE = 256, 16
# Even an exact forecast is smoothed by this share of a mean load, or no slot but the peak's counts.
_LEAST_WIDTH = 0.1


@dataclass(frozen=True, eq=False)
class ForecastErrors:
    """How the forecast's errors to come follow from the last one and from their mean so far."""

    weights: Floats
    """`[slots played, 2, slots]`"""
    spread_kwh: Floats
    """`[slots played]`: the standard deviation of what is left, over the slots to come."""

    @classmethod
    def fitted(cls, training: RealTimeGame) -> Self:
        rng, slots = generator(0, Stream.TUNING), training.settings.n_slots
        days = (training.draw(rng, _FITTED_AT_ONCE) for _ in range(_FITTED_DAYS // _FITTED_AT_ONCE))
        errors = np.vstack([d.communities.base_kwh.sum(axis=1) - d.forecast_kwh for d in days])
        weights, spread_kwh = np.zeros((slots, 2, slots)), np.zeros(slots)
        for played in range(slots):
            signs = _signs(errors[:, :played])
            weights[played] = np.linalg.lstsq(signs, errors, rcond=None)[0]
            spread_kwh[played] = (errors - signs @ weights[played])[:, played:].std(axis=0).mean()
        return cls(weights, spread_kwh)

    def expected_kwh(self, past_kwh: Floats) -> Floats:
        """For the whole day, from the errors so far."""
        return _signs(past_kwh) @ self.weights[len(past_kwh)]


def _signs(past_kwh: Floats) -> Floats:
    if not past_kwh.shape[-1]:
        return np.zeros((*past_kwh.shape[:-1], 2))
    return np.stack([past_kwh[..., -1], past_kwh.mean(axis=-1)], axis=-1)


class Replanning:
    """The plan in force. It is a function of the day so far, so any state can be asked."""

    def __init__(
        self, settings: RealTimeSettings, day_ahead: DayAhead, fit: Callable[[], ForecastErrors]
    ) -> None:
        self._day_ahead, self._fit = day_ahead, fit
        self._period = max(1, round(1 / settings.slot_hours))
        self._plans: dict[bytes, Bools] = {}

    @cached_property
    def _errors(self) -> ForecastErrors:
        return self._fit()

    def __call__(self, state: RealTimeState, copy: int) -> Bools:
        return self._plan(state, copy, int(state.slot[copy]) // self._period * self._period)

    def _plan(self, state: RealTimeState, copy: int, start: int) -> Bools:
        if start < 0:
            return self._day_ahead(state, copy)
        past = state.schedules[copy, :, :start]
        name = hashlib.sha256(self._day_ahead.names(state, copy) + past.tobytes()).digest()
        if name not in self._plans:
            earlier = self._plan(state, copy, start - self._period)
            rest = self._replanned(state, copy, start, earlier[:, start:])
            keep(self._plans, name, np.hstack([past, rest]), len(state))
        return self._plans[name]

    def _replanned(self, state: RealTimeState, copy: int, start: int, earlier: Bools) -> Bools:
        """One round of best responses to the expected bill.

        Any slot within the forecast's error of the peak may become it, so the peak is smoothed by
        that much. Against a hard peak, households fill every slot to the brim, and errors add up.
        """
        community, plan = Community.of(state, copy), earlier.copy()
        on_kwh, past_kwh = community.on_kwh, state.load_kwh[copy, :start]
        load_kwh = state.forecast_kwh[copy] + on_kwh @ np.hstack(
            [state.schedules[copy, :, :start], plan]
        )
        load_kwh += self._errors.expected_kwh(past_kwh - load_kwh[:start])
        peak_kwh, peak = past_kwh.max(initial=-np.inf), community.data.tariff.peak[0]
        mean_kwh = on_kwh[on_kwh > 0].mean()
        width_kwh = max(self._errors.spread_kwh[start], _LEAST_WIDTH * mean_kwh)
        room_c = _temperatures_c(state, copy, start)
        for home, room in community.rooms.items():
            levels_kwh = np.append(load_kwh[start:], peak_kwh)
            load_kwh[start:] -= on_kwh[home] * plan[home]
            rise = smoothed_rise(load_kwh[start:], on_kwh[home], levels_kwh, width_kwh, mean_kwh)
            on_costs = community.on_costs(home, load_kwh)[start:] + peak * rise
            ahead = Room(*room[:2], room_c[home], *(by_slot[start:] for by_slot in room[3:]))
            cost, schedule = cheapest_schedule(ahead, on_costs)
            # On the very edge of its band, rounding can leave a room no schedule.
            plan[home] = schedule if cost < np.inf else plan[home]
            load_kwh[start:] += on_kwh[home] * plan[home]
        return plan


def _temperatures_c(state: RealTimeState, copy: int, played: int) -> Floats:
    """Of the rooms, after that many slots."""
    if played == state.slot[copy]:
        return state.room_c[copy]
    data = state.communities.take(np.array([copy]))
    path_c = data.temperatures_c(state.schedules[copy][None])[0]
    return path_c[:, played - 1] if played else data.initial_c[0]
