"""The baselines as policies."""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from dsm_envs.core.policy import StatePolicy
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.cache import Shelf
from dsm_envs.tcl_game import ThermalGame
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.state import Communities, DayState, ThermalState
from dsm_envs.tcl_game.wrappers import Preferences

_Answer = TypeVar("_Answer")
_MAX_REMEMBERED = 4096
# By tariff: the weight of the peak, how near it counts, and the weight of the price. They were
# chosen on the validation days of dsm/TCLGame-v1.
_RULE_WEIGHTS = {"peak": (0.3, 0.7, 0.1), "quadratic": (0.0, 0.0, 0.075)}


def as_actions(schedules: Bools) -> Floats:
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
        return as_actions(schedules)


class PreferenceRule(StatePolicy):
    """Run where the price is low and the peak is far, by the controller of `preferences`."""

    def __init__(self, game: ThermalGame) -> None:
        self._view = Preferences(game, None)
        self._weights = _RULE_WEIGHTS[game.settings.cost]

    def act(self, state: ThermalState, seats: Bools, rival_actions: Floats) -> Floats:
        view, (peak, margin, price) = self._view, self._weights
        seen = view.observation_layout.unpack(view.observe_seats(state, *np.nonzero(seats)))
        actions = -peak * np.maximum(seen["peak_rise"] + margin, 0) - price * seen["marginal_price"]
        return view.lower(state, seats, actions)


class Remembered(Generic[_Answer]):
    """A function of a community, worked out once for all the moves of its episode.

    Under a label that tells it from every other function, its answers are kept on disk too.
    """

    def __init__(self, function: Callable[[Community], _Answer], label: str | None = None) -> None:
        self._function, self._shelf = function, Shelf(label.encode()) if label else Shelf()
        self._answers: dict[bytes, _Answer] = {}
        self._names = Names()

    def __call__(self, state: DayState, copy: int) -> _Answer:
        name = self._names(state, copy)
        if name not in self._answers:
            answer = self._shelf.kept(name.hex(), lambda: self._function(Community.of(state, copy)))
            keep(self._answers, name, answer, len(state))
        return self._answers[name]


class Names:
    """A digest of each copy's community. It is worked out once while the batch stays the same."""

    def __init__(self) -> None:
        self._batch: Communities | None = None
        self._names: dict[int, bytes] = {}

    def __call__(self, state: DayState, copy: int) -> bytes:
        if state.communities is not self._batch:
            self._batch, self._names = state.communities, {}
        if copy not in self._names:
            data = state.communities.take(np.array([copy]))
            self._names[copy] = hashlib.sha256(pickle.dumps(data)).digest()
        return self._names[copy]


def keep(answers: dict[Any, _Answer], key: object, answer: _Answer, copies: int) -> None:
    """The oldest answer makes room, unless the running copies may still need it."""
    if len(answers) >= max(_MAX_REMEMBERED, 2 * copies):
        del answers[next(iter(answers))]
    answers[key] = answer


class Planned(StatePolicy):
    """Each household plays its part of one plan for the whole community."""

    def __init__(self, plan: Callable[[DayState, int], Bools]) -> None:
        self._plan = plan

    def act(self, state: ThermalState, seats: Bools, rival_actions: Floats) -> Floats:
        copies = np.flatnonzero(seats.any(axis=1)).tolist()
        return as_actions(np.vstack([self._plan(state, copy)[seats[copy]] for copy in copies]))
