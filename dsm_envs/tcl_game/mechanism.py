"""The rules of the thermal load game."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.mechanism import Transition
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.tcl_game import rendering
from dsm_envs.tcl_game.days import CommunityDays
from dsm_envs.tcl_game.neighbourhoods import Neighbourhoods
from dsm_envs.tcl_game.observation import Observer
from dsm_envs.tcl_game.settings import ThermalSettings
from dsm_envs.tcl_game.shield import follow_wishes
from dsm_envs.tcl_game.state import ThermalState, ThermostatDay, energy_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ThermalGame(CommunityDays[ThermalSettings, ThermalState]):
    """A community shares one bill, in fixed shares. A move is a whole day's on-off schedule.

    The game begins on the thermostat day. Every change of the bill is paid out at once, so a
    household's rewards add up to its saving against that day.
    """

    settings_type = ThermalSettings

    def __init__(self, settings: ThermalSettings) -> None:
        super().__init__(settings)
        self._observer = Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self.action_size = settings.n_slots
        self.in_turn = settings.moves == "in_turn"

    def _opening(self, days: Neighbourhoods) -> ThermalState:
        day, zeros = ThermostatDay.of(days.communities, days.schedules), np.zeros_like(days.dates)
        return ThermalState(
            days.communities,
            day,
            days.dates,
            days.schedules,
            day.load_kwh,
            day.slots_on,
            day.cost,
            turn=(days.communities.on_kwh > 0).argmax(axis=1) if self.in_turn else zeros,
            rounds=zeros,
            changed=zeros > 0,
        )

    def redraw_future(self, rng: np.random.Generator, state: ThermalState) -> ThermalState:
        """The whole day is known before the first move."""
        return state

    def observe_seats(self, state: ThermalState, copies: Ints, households: Ints) -> Floats:
        return self._observer.observe(state, copies, households)

    def global_view(self, state: ThermalState) -> Floats:
        return self._observer.global_view(state)

    def movers(self, state: ThermalState) -> Bools:
        if self.in_turn:
            return np.arange(self.n_households) == state.turn[:, None]
        return state.communities.on_kwh > 0

    def step(self, state: ThermalState, actions: Floats) -> Transition[ThermalState]:
        communities, seats = state.communities, np.nonzero(self.movers(state))
        wishes = actions[seats] > 0
        moves, _ = follow_wishes(communities, seats[0], seats[1], wishes)
        schedules, shielded = state.schedules.copy(), np.zeros(actions.shape[:2], dtype=bool)
        schedules[seats], shielded[seats] = moves, np.any(moves != wishes, axis=1)

        switched = moves.astype(float) - state.schedules[seats]
        slots_on = state.slots_on.copy()
        slots_on[seats] = moves.sum(axis=1)
        added_kwh = communities.on_kwh[seats][:, None] * switched
        changed = state.changed.copy()
        changed[seats[0][switched.any(axis=1)]] = True
        if not self.in_turn:
            by_seat = np.zeros(actions.shape)
            by_seat[seats] = added_kwh
            added_kwh = by_seat.sum(axis=1)
        load_kwh = state.load_kwh + added_kwh
        turn, round_over = self._next_turn(state)
        after = replace(
            state,
            schedules=schedules,
            load_kwh=load_kwh,
            slots_on=slots_on,
            cost=communities.tariff.cost(load_kwh),
            turn=turn,
            rounds=state.rounds + round_over,
            changed=changed & ~round_over,
        )
        # A game of one round is over by its rules, not cut short.
        terminated = round_over & (~changed | (self.settings.max_rounds == 1))
        shares = state.thermostat.shares
        payback_kwh = communities.on_kwh * (slots_on - state.thermostat.slots_on)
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

    def _next_turn(self, state: ThermalState) -> tuple[Ints, Bools]:
        """The next household with a thermal load, and whether a round is over before it."""
        if not self.in_turn:
            return state.turn, np.ones(len(state), dtype=bool)
        can_move = state.communities.on_kwh > 0
        later = can_move & (np.arange(self.n_households) > state.turn[:, None])
        round_over: Bools = np.logical_not(later.any(axis=1))
        return np.where(round_over, can_move.argmax(axis=1), later.argmax(axis=1)), round_over

    def system_figures(self, state: ThermalState) -> dict[str, Floats]:
        return super().system_figures(state) | {"rounds": state.rounds.astype(float)}

    def describe(self, state: ThermalState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: ThermalState, figure: "Figure") -> None:
        load, room = figure.subplots(2, sharex=True)
        rendering.plot_day(load, room, self.settings, {"now": state})
