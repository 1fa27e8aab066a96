"""The rules of the rebate game."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.sources import Source
from dsm_envs.rebate_game import rendering
from dsm_envs.rebate_game.calls import NO_EVENT, first_slots
from dsm_envs.rebate_game.neighbourhoods import daily_profile, neighbourhoods_of
from dsm_envs.rebate_game.observation import Observer
from dsm_envs.rebate_game.responses import (
    battery_player_kwh,
    respond,
    to_actions,
    to_levels,
    with_battery_player,
)
from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS, RebateSettings
from dsm_envs.rebate_game.settlement import settle_events
from dsm_envs.rebate_game.state import Events, Ledger, RebateState
from dsm_envs.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RebateGame(Mechanism[RebateSettings, RebateState]):
    """A group earns a rebate that grows faster than its cut, and shares it by Shapley values.

    Each household chooses how much of its flexible load to move out of an event, at a cost in
    comfort. Effort pays only if the others make one too. A step is one event.
    """

    settings_type = RebateSettings

    def __init__(self, settings: RebateSettings) -> None:
        super().__init__(settings)
        self._observer = Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self.action_size = settings.action_size
        levels = to_actions(np.arange(settings.levels), settings.levels)
        self.action_levels = [levels] * self.action_size
        self._homes = neighbourhoods_of(settings)
        self._prices = daily_profile(settings.price)
        self.notes = self._homes.notes
        if isinstance(settings.load, Source):
            self.calendar_episodes = len(self._homes.stays)

    def draw(self, rng: np.random.Generator, copies: int) -> RebateState:
        return self._open(rng, rng.integers(len(self._homes.stays), size=copies))

    def draw_calendar(self, rng: np.random.Generator) -> RebateState:
        return self._open(rng, np.arange(len(self._homes.stays)))

    def observe(self, state: RebateState) -> Floats:
        return self._observer.observe(state)

    def global_view(self, state: RebateState) -> Floats:
        return self._observer.global_view(state)

    def status_quo(self, state: RebateState) -> Floats:
        return np.full((len(state), self.n_households, self.action_size), -1.0)

    def step(self, state: RebateState, actions: Floats) -> Transition[RebateState]:
        settings, event = self.settings, state.event
        chosen = to_levels(actions, settings.levels)
        response = respond(settings, event, chosen)
        baseline_kwh = with_battery_player(event.baseline_kwh, 0.0)
        use_kwh = with_battery_player(response.use_kwh, -battery_player_kwh(settings, event))
        settled = settle_events(settings.scheme, event.price, baseline_kwh, use_kwh)
        payouts, cut_kwh = settled.payouts[:, :-1], baseline_kwh - use_kwh
        parts = {"payout": payouts} | {name: 0.0 - cost for name, cost in response.costs.items()}
        entry = Ledger(
            moved_kwh=response.moved_kwh,
            discharged_kwh=response.discharged_kwh,
            active=chosen[..., 0] > 0,
            payouts=payouts,
            total_reward=np.sum(list(parts.values()), axis=(0, 2)),
            pot=settled.pot,
            cut_kwh=cut_kwh.sum(axis=1),
            convex=settled.convex,
        )
        ledger = state.ledger.with_entries((np.arange(len(state)), state.played), entry)
        terminated = state.played + 1 >= state.n_events
        return Transition(
            state=replace(state, played=state.played + 1, ledger=ledger),
            reward_parts=parts,
            terminated=terminated,
            truncated=np.zeros_like(terminated),
            # Both entries are shares of what is possible, so no action passes a limit.
            shielded=np.zeros_like(entry.active),
            details={
                "moved_kwh": response.moved_kwh,
                "discharged_kwh": response.discharged_kwh,
                "cut_kwh": cut_kwh[:, :-1],
                "shapley": settled.shapley[:, :-1],
            },
        )

    def system_figures(self, state: RebateState) -> dict[str, Floats]:
        ledger, events = state.ledger, state.n_events
        baseline_kwh = (state.events.baseline_kwh.sum(axis=2) * state.called).sum(axis=1)
        cut_kwh = ledger.cut_kwh.sum(axis=1)
        return {
            "total_reward": ledger.total_reward.sum(axis=1),
            "payouts": ledger.payouts.sum(axis=(1, 2)),
            "pot": ledger.pot.sum(axis=1),
            "participation": ledger.active.mean(axis=2).sum(axis=1) / events,
            "cut_kwh": cut_kwh,
            "cut_share": cut_kwh / np.where(baseline_kwh > 0, baseline_kwh, np.nan),
            "convex_share": ledger.convex.sum(axis=1) / events,
            "events": events.astype(float),
            "energy_cost": SLOT_HOURS * state.group_load_kw.sum(axis=1) @ self._prices,
        }

    def describe(self, state: RebateState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: RebateState, figure: "Figure") -> None:
        rendering.plot(self.settings, state, figure)

    def _open(self, rng: np.random.Generator, neighbourhoods: Ints) -> RebateState:
        settings, homes, copies = self.settings, self._homes, len(neighbourhoods)
        stays = homes.draw_stays(rng, neighbourhoods, self.n_households)
        rows = homes.first_days[stays][:, None] + np.arange(settings.days_per_episode)[:, None]
        load_kw = homes.load_kw[rows].astype(float)
        if settings.baseline_kw:
            baseline_kw = np.tile(daily_profile(settings.baseline_kw), (*stays.shape, 1))
        else:
            baseline_kw = homes.earlier_mean_kw[stays]
        group_load_kw = load_kw.sum(axis=2)

        firsts = first_slots(settings, group_load_kw)
        place = np.arange(SLOTS) - firsts[..., None]
        hours = SLOT_HOURS * ((place >= 0) & (place < settings.event_slots))
        is_event = firsts.reshape(copies, -1) != NO_EVENT
        n_events, order = is_event.sum(axis=1), np.argsort(~is_event, axis=1, kind="stable")
        day, call = np.divmod(order, firsts.shape[2])
        in_order = (np.arange(copies)[:, None], day, call)

        def energy_kwh(kw: Floats) -> Floats:
            return (hours @ kw.swapaxes(-1, -2))[in_order]

        use_kwh = energy_kwh(load_kw)
        flexible_kwh = np.minimum(energy_kwh(homes.flexible_kw[rows].astype(float)), use_kwh)
        community = settings.community_battery
        paid_until = np.where(
            np.arange(day.shape[1]) >= n_events[:, None] - 1, settings.days_per_episode, day + 1
        )
        events = Events(
            day=day,
            first_slot=firsts[in_order],
            price=(hours @ self._prices / np.maximum(hours.sum(axis=-1), SLOT_HOURS))[in_order],
            fee_days=np.diff(paid_until, axis=1, prepend=0),
            community_kwh=np.minimum(
                (use_kwh - flexible_kwh).sum(axis=2), community.capacity_kwh if community else 0.0
            ),
            baseline_kwh=energy_kwh(baseline_kw[:, None]),
            use_kwh=use_kwh,
            flexible_kwh=flexible_kwh,
            discomfort=self._draw_discomfort(rng, use_kwh.shape),
        )
        return RebateState(
            played=np.zeros(copies, dtype=int),
            n_events=n_events,
            events=events,
            ledger=Ledger.empty(use_kwh.shape),
            reluctance=rng.exponential(size=stays.shape),
            group_load_kw=group_load_kw,
            group_baseline_kw=baseline_kw.sum(axis=1),
        )

    def _draw_discomfort(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        settings, (lowest, highest) = self.settings, self.settings.discomfort
        usual = lowest * (highest / lowest) ** rng.random((shape[0], 1, shape[2]))
        return usual * np.where(rng.random(shape) < settings.busy_chance, settings.busy_factor, 1.0)
