"""The rules of the rebate game."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.rebate_game import rendering
from dsm_envs.rebate_game.episodes import DrawnEpisodes, Episodes, OneEpisode
from dsm_envs.rebate_game.neighbourhoods import daily_profile
from dsm_envs.rebate_game.observation import Observer
from dsm_envs.rebate_game.responses import (
    battery_player_kwh,
    respond,
    settle_response,
    to_actions,
    to_levels,
    with_battery_player,
)
from dsm_envs.rebate_game.settings import SLOT_HOURS, RebateSettings
from dsm_envs.rebate_game.state import Ledger, RebateState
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
        self._prices = daily_profile(settings.price)
        self.episodes: Episodes = (
            OneEpisode(settings, settings.instance)
            if settings.instance
            else DrawnEpisodes(settings)
        )
        homes = self.episodes.homes
        self.notes, self.playable_dates = homes.notes, homes.playable_dates
        self.calendar_episodes = homes.calendar_episodes

    def draw(self, rng: np.random.Generator, copies: int) -> RebateState:
        return self.episodes.open(rng, self.episodes.homes.draw(rng, copies))

    def draw_calendar(self, rng: np.random.Generator) -> RebateState:
        return self.episodes.open(rng, self.episodes.homes.each_once())

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> RebateState:
        return self.episodes.open(rng, self.episodes.homes.on(dates))

    def dates_of(self, state: RebateState) -> Ints | None:
        """Before the first event is settled, the day on which the episode began."""
        if self.playable_dates is None:
            return None
        days = np.where(state.played > 0, state.events.day[state.now], 0)
        return state.origins.dates[np.arange(len(state)), days]

    def redraw_future(self, rng: np.random.Generator, state: RebateState) -> RebateState:
        return self.episodes.redraw_future(rng, state)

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
        settled = settle_response(settings, event, response)
        payouts, cut_kwh = settled.payouts[:, :-1], event.baseline_kwh - response.use_kwh
        parts = {"payout": payouts} | {name: 0.0 - cost for name, cost in response.costs.items()}
        entry = Ledger(
            moved_kwh=response.moved_kwh,
            discharged_kwh=response.discharged_kwh,
            active=chosen[..., 0] > 0,
            payouts=payouts,
            total_reward=np.sum(list(parts.values()), axis=(0, 2)),
            pot=settled.pot,
            cut_kwh=with_battery_player(cut_kwh, battery_player_kwh(settings, event)).sum(axis=1),
            convex=settled.convex,
        )
        ledger = state.ledger.with_entries(state.at(state.played), entry)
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
                "cut_kwh": cut_kwh,
                "shapley": settled.shapley[:, :-1],
            },
        )

    def system_figures(self, state: RebateState) -> dict[str, Floats]:
        ledger, events = state.ledger, state.n_events
        baseline_kwh = (state.events.baseline_kwh.sum(axis=2) * state.called).sum(axis=1)
        cut_kwh = ledger.cut_kwh.sum(axis=1)
        if self.settings.instance:
            energy_cost = (state.events.price * state.events.use_kwh.sum(axis=2)).sum(axis=1)
        else:
            energy_cost = SLOT_HOURS * state.group_load_kw.sum(axis=1) @ self._prices
        return {
            "total_reward": ledger.total_reward.sum(axis=1),
            "payouts": ledger.payouts.sum(axis=(1, 2)),
            "pot": ledger.pot.sum(axis=1),
            "participation": ledger.active.mean(axis=2).sum(axis=1) / events,
            "cut_kwh": cut_kwh,
            "cut_share": cut_kwh / np.where(baseline_kwh > 0, baseline_kwh, np.nan),
            "convex_share": ledger.convex.sum(axis=1) / events,
            "events": events.astype(float),
            "energy_cost": energy_cost,
        }

    def describe(self, state: RebateState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: RebateState, figure: "Figure") -> None:
        rendering.plot(self.settings, state, figure)
