"""The rules of the thermal load game."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.peaks import peak_to_average
from dsm_envs.tcl_game import rendering
from dsm_envs.tcl_game.neighbourhoods import CommunityGenerator
from dsm_envs.tcl_game.observation import Observer
from dsm_envs.tcl_game.settings import ThermalSettings
from dsm_envs.tcl_game.shield import follow_wishes
from dsm_envs.tcl_game.state import ThermalState, ThermostatDay, energy_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ThermalGame(Mechanism[ThermalSettings, ThermalState]):
    """A community shares one bill, in fixed shares. A move is a whole day's on-off schedule.

    The game begins on the thermostat day. Every change of the bill is paid out at once, so a
    household's rewards add up to its saving against that day.
    """

    settings_type = ThermalSettings

    def __init__(self, settings: ThermalSettings) -> None:
        super().__init__(settings)
        self._generator, self._observer = CommunityGenerator(settings), Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self.action_size = settings.n_slots
        self.in_turn = settings.moves == "in_turn"
        self.notes = self._generator.notes

    def draw(self, rng: np.random.Generator, copies: int) -> ThermalState:
        communities, schedules = self._generator.draw(rng, copies)
        day, zeros = ThermostatDay.of(communities, schedules), np.zeros(copies, dtype=int)
        return ThermalState(
            communities, day, schedules, day.load_kwh, day.cost, zeros, zeros, zeros > 0
        )

    def observe(self, state: ThermalState) -> Floats:
        seats = np.divmod(np.arange(len(state) * self.n_households), self.n_households)
        return self.observe_seats(state, *seats).reshape(len(state), self.n_households, -1)

    def observe_seats(self, state: ThermalState, copies: Ints, households: Ints) -> Floats:
        return self._observer.observe(state, copies, households)

    def global_view(self, state: ThermalState) -> Floats:
        return self._observer.global_view(state)

    def movers(self, state: ThermalState) -> Bools:
        if self.in_turn:
            return np.arange(self.n_households) == state.turn[:, None]
        return state.communities.on_kwh > 0

    def status_quo(self, state: ThermalState) -> Floats:
        return no_actions(self, len(state))

    def step(self, state: ThermalState, actions: Floats) -> Transition[ThermalState]:
        communities, seats = state.communities, np.nonzero(self.movers(state))
        wishes = actions[seats] > 0
        moves, _ = follow_wishes(communities, seats[0], seats[1], wishes)
        schedules, shielded = state.schedules.copy(), np.zeros(actions.shape[:2], dtype=bool)
        schedules[seats], shielded[seats] = moves, np.any(moves != wishes, axis=1)

        load_kwh, switched = state.load_kwh.copy(), moves.astype(float) - state.schedules[seats]
        # Every copy has the same number of movers, and they come in order of copy.
        by_copy = (communities.on_kwh[seats][:, None] * switched).reshape(
            len(state), -1, self.action_size
        )
        load_kwh += by_copy.sum(axis=1)
        changed = state.changed | by_copy.any(axis=(1, 2))
        turn = (state.turn + 1) % self.settings.tcl_count if self.in_turn else state.turn
        round_over = turn == 0
        after = replace(
            state,
            schedules=schedules,
            load_kwh=load_kwh,
            cost=communities.tariff.cost(load_kwh),
            turn=turn,
            rounds=state.rounds + round_over,
            changed=changed & ~round_over,
        )
        # A game of one round is over by its rules, not cut short.
        terminated = round_over & (~changed | (self.settings.max_rounds == 1))
        shares, payback_kwh = state.thermostat.shares, after.payback_kwh
        realised_shares = energy_shares(state.thermostat.energy_kwh + payback_kwh)
        return Transition(
            state=after,
            reward_parts={"saving": shares * (state.cost - after.cost)[:, None]},
            terminated=terminated,
            truncated=~terminated & (after.rounds >= self.settings.max_rounds),
            shielded=shielded,
            details={
                "bill": shares * after.cost[:, None],
                "bill_by_energy": realised_shares * after.cost[:, None],
                "payback_kwh": payback_kwh,
            },
        )

    def system_figures(self, state: ThermalState) -> dict[str, Floats]:
        return {
            "cost": state.cost,
            "saving": state.thermostat.cost - state.cost,
            "peak_kw": state.load_kwh.max(axis=1) / self.settings.slot_hours,
            "peak_to_average": peak_to_average(state.load_kwh),
            "payback_kwh": state.payback_kwh.sum(axis=1),
            "rounds": state.rounds.astype(float),
        }

    def describe(self, state: ThermalState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: ThermalState, figure: "Figure") -> None:
        load, room = figure.subplots(2, sharex=True)
        rendering.plot_day(load, room, self.settings, {"now": state})
