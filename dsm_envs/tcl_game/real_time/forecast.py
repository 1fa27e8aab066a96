"""What can be said ahead of the base load, and the plan that rests on it."""

from dataclasses import replace

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.tcl_game.backward_pass import TooManyPieces
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.neighbourhoods import CommunityGenerator
from dsm_envs.tcl_game.real_time.state import RealTimeState
from dsm_envs.tcl_game.state import ThermostatDay

_ANALOGUES = 32
_RECENT_HOURS = 1.0


class PlanningCommunity(Community):
    """On a rare drawn day, a room's exact schedule is too large to find. A plan claims
    no optimum, so that household keeps its schedule, and the episode goes on."""

    def best_response(self, home: int, rest_kwh: Floats, current: Bools) -> tuple[Bools, float]:
        try:
            return super().best_response(home, rest_kwh, current)
        except TooManyPieces:
            return current, 0.0


def expected_community(state: RealTimeState, copy: int) -> Community:
    """One copy as it was known the evening before."""
    one = np.array([copy])
    data = state.communities.take(one)
    base_kwh = np.where(state.gives_load[one, :, None], data.base_kwh, state.usual_kwh[copy])
    data = replace(data, base_kwh=base_kwh)
    # A thermostat looks at no load.
    return PlanningCommunity(data, ThermostatDay.of(data, state.thermostat.schedules[one]))


def day_ahead_schedules(state: RealTimeState, copy: int) -> Bools:
    """The paper's equilibrium, on the forecast."""
    return expected_community(state, copy).equilibrium_from_empty().schedules


def redrawn_base_kwh(
    rng: np.random.Generator, training: CommunityGenerator, state: RealTimeState, slot_hours: float
) -> Floats:
    """Each household goes on as did the most similar of some homes of the training days.

    A file has no distribution to condition on, so these analogues stand in for it. They are
    compared by their mean load so far, and in about the last hour.
    """
    base_kwh = state.communities.base_kwh
    age: Ints = state.slot[:, None] - np.arange(base_kwh.shape[2])
    weights = np.stack([age > 0, (age > 0) * np.exp(-age.clip(0) * slot_hours / _RECENT_HOURS)], -1)
    weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
    best, least = base_kwh.copy(), np.full(state.room_c.shape, np.inf)
    for _ in range(_ANALOGUES):
        drawn = training.draw_base_kwh(rng, training.draw_dates(rng, len(state)))
        distance = np.square((drawn - base_kwh) @ weights).sum(axis=-1)
        nearer = distance < least
        best[nearer], least[nearer] = drawn[nearer], distance[nearer]
    return np.where((age > 0)[:, None] | state.gives_load[..., None], base_kwh, best)
