"""The real-time baselines as policies."""

from collections.abc import Callable

import numpy as np

from dsm_baselines.core.protocol import Arrangement
from dsm_baselines.tcl_game.policies import Names, as_actions, keep
from dsm_envs.core.policy import StatePolicy
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game.real_time import RealTimeGame
from dsm_envs.tcl_game.real_time.forecast import day_ahead_schedules
from dsm_envs.tcl_game.real_time.observation import MOST_RESTING_SLOTS
from dsm_envs.tcl_game.real_time.state import RealTimeState

# Chosen on the validation days of dsm/TCLRealTime-v1.
_TURNS_FROM_HOUR, _EVENING_HOUR, _EVENING_RESERVE_SLOTS = 6, 17, 4
_ALONE_HOURS = (10, 16.5)


class TakingTurns(StatePolicy):
    """Run in every fourth slot, by index. In the dear evening, only if the room needs it soon.

    A solo learner has nobody to take turns with, and does better to run all through the afternoon.
    """

    def __init__(self, game: RealTimeGame, arrangement: Arrangement) -> None:
        self._game, self._is_solo = game, arrangement == "solo"

    def act(self, state: RealTimeState, seats: Bools, rival_actions: Floats) -> Floats:
        game, (copies, homes) = self._game, np.nonzero(seats)
        seen = game.observation_layout.unpack(game.observe_seats(state, copies, homes))
        hour = np.rint((seen["time"] + 1) / 2 * game.settings.n_slots) * game.settings.slot_hours
        needs_it = (seen["can_rest"] + 1) / 2 * MOST_RESTING_SLOTS <= _EVENING_RESERVE_SLOTS
        in_turn = (seen["turn"][:, :1] > 0) & (hour >= _TURNS_FROM_HOUR)
        in_turn &= (hour < _EVENING_HOUR) | needs_it
        is_alone = self._is_solo & (seats.sum(axis=1, keepdims=True)[copies] == 1)
        alone = (hour >= _ALONE_HOURS[0]) & (hour < _ALONE_HOURS[1])
        return as_actions(np.where(is_alone, alone, in_turn))


class Following(StatePolicy):
    """Each household wishes what a plan for the whole community holds for this slot."""

    def __init__(self, plan: Callable[[RealTimeState, int], Bools]) -> None:
        self._plan = plan

    def act(self, state: RealTimeState, seats: Bools, rival_actions: Floats) -> Floats:
        wishes = np.zeros(seats.shape, dtype=bool)
        for copy in np.flatnonzero(seats.any(axis=1)).tolist():
            wishes[copy] = self._plan(state, copy)[:, state.slot[copy]]
        return as_actions(wishes[seats][:, None])


class DayAhead:
    """The plan of the evening before, worked out once for all the slots of its day."""

    def __init__(self) -> None:
        self._plans: dict[bytes, Bools] = {}
        self.names = Names()

    def __call__(self, state: RealTimeState, copy: int) -> Bools:
        if state.plan.size:
            return state.plan[copy]
        name = self.names(state, copy) + state.forecast_kwh[copy].tobytes()
        if name not in self._plans:
            keep(self._plans, name, day_ahead_schedules(state, copy), len(state))
        return self._plans[name]
