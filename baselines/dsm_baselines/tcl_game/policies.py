"""The baselines as policies."""

import hashlib
import pickle
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from dsm_baselines.tcl_game.community import Community
from dsm_envs.core.policy import StatePolicy
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game.state import ThermalState

_Answer = TypeVar("_Answer")
_MAX_REMEMBERED = 4096


def _as_actions(schedules: Bools) -> Floats:
    return np.where(schedules, 1.0, -1.0)


class BestResponse(StatePolicy):
    """Exact, against the load that the household sees."""

    def act(self, state: ThermalState, seats: Bools, rival_actions: Floats) -> Floats:
        copies, homes = np.nonzero(seats)
        schedules, rest_kwh = state.schedules[seats], state.rest_kwh(copies, homes)
        communities = {copy: Community.of(state, copy) for copy in set(copies.tolist())}
        for row, (copy, home) in enumerate(zip(copies.tolist(), homes.tolist(), strict=True)):
            if state.thermostat.shares[copy, home] > 0:
                schedules[row], _ = communities[copy].best_response(
                    home, rest_kwh[row], schedules[row]
                )
        return _as_actions(schedules)


class Remembered(Generic[_Answer]):
    """A function of a community, worked out once for all the moves of its episode."""

    def __init__(self, function: Callable[[Community], _Answer]) -> None:
        self._function = function
        self._answers: dict[bytes, _Answer] = {}

    def __call__(self, state: ThermalState, copy: int) -> _Answer:
        community = Community.of(state, copy)
        key = hashlib.sha256(pickle.dumps(community.data)).digest()
        if key not in self._answers:
            if len(self._answers) >= _MAX_REMEMBERED:
                del self._answers[next(iter(self._answers))]
            self._answers[key] = self._function(community)
        return self._answers[key]


class Planned(StatePolicy):
    """Each household plays its part of one plan for the whole community."""

    def __init__(self, plan: Callable[[ThermalState, int], Bools]) -> None:
        self._plan = plan

    def act(self, state: ThermalState, seats: Bools, rival_actions: Floats) -> Floats:
        copies = np.flatnonzero(seats.any(axis=1)).tolist()
        return _as_actions(np.vstack([self._plan(state, copy)[seats[copy]] for copy in copies]))
