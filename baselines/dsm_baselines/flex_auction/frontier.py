"""A household's frontier: the least discomfort for each reward that it can reach."""

from collections import OrderedDict
from dataclasses import dataclass
from functools import partial

import numpy as np

from dsm_baselines.flex_auction.heat_pump import MAX_PIECES, heat_pump_plans
from dsm_baselines.flex_auction.models import CuttingPlaneModel
from dsm_baselines.flex_auction.optimum import (
    BeyondFastSolversError,
    proven,
    start_values,
    store_alone,
)
from dsm_baselines.flex_auction.storage import frontier_walks, storage_graph
from dsm_envs.core.milp import Status
from dsm_envs.flex_auction.devices import ABSENT, HEAT_PUMP, TOLERANCE, Homes, Plans
from dsm_envs.flex_auction.planning import assess
from dsm_envs.support.arrays import Floats, Ints

_REMEMBERED = 2048
# The stand-in's step from one reward to the next: well above what a solver's rounding can earn.
_REWARD_STEP_KWH = 1e-4

_Options = tuple[Floats, Floats, Ints]
"""One device's `Σ signals·energy`, its discomfort, and the start or the levels that give them."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """Points by rising reward and rising discomfort, both against the original plan.

    A reward is left out if a larger one costs no more, since no winner rule could favour it.
    """

    reward_kwh: Floats
    discomfort: Floats
    original_earnings: float
    """`Σ signals·energy` of the original plan."""
    _choices: Ints
    """`[points, devices]`: the row of each device's options."""
    _starts: tuple[Ints, ...]
    _levels: tuple[Ints, ...]
    _slots: int

    def plan(self, point: int) -> Plans:
        """With one row."""
        parts = zip((*self._starts, *self._levels), self._choices[point], strict=True)
        chosen, count = [options[row] for options, row in parts], len(self._starts)
        levels = np.array(chosen[count:], np.int8).reshape(1, len(self._levels), self._slots)
        return Plans(np.array([chosen[:count]], dtype=int), levels)


_recent: OrderedDict[bytes, Frontier] = OrderedDict()


def frontier_of(homes: Homes, row: int, signals: Floats, *, stand_in: bool = True) -> Frontier:
    """Remembers recent frontiers, since a policy and its regret ask for the same ones."""
    home = homes.take(np.array([row]))
    arrays = (home.shiftables, home.profiles_kwh, *home.store_arrays, signals)
    key = b"".join(repr(array.shape).encode() + array.tobytes() for array in arrays)
    frontier = _recent.pop(key, None) or build_frontier(home, signals, stand_in=stand_in)
    _recent[key] = frontier
    if len(_recent) > _REMEMBERED:
        _recent.popitem(last=False)
    return frontier


def build_frontier(home: Homes, signals: Floats, *, stand_in: bool = True) -> Frontier:
    """The sum of the devices' frontiers. `home` has one row, and `signals` whole numbers."""
    earnings, discomforts = start_values(home, signals[None])
    shiftables = [
        _efficient(earned, discomfort, np.arange(home.n_slots))
        for earned, discomfort in zip(earnings[0], discomforts[0], strict=True)
    ]
    stores = []
    for index in range(home.stores.shape[1]):
        options = _store_options(home, index, signals)
        if not len(options[0]):
            if not stand_in:
                raise BeyondFastSolversError
            options = _milp_options(store_alone(home, index), signals)
        stores.append(_efficient(*options))

    total, discomfort, choices = np.zeros(1), np.zeros(1), np.zeros((1, 0), np.int32)
    for earned, cost, _ in (*shiftables, *stores):
        sums, costs = (total[:, None] + earned).ravel(), (discomfort[:, None] + cost).ravel()
        total, discomfort, pairs = _efficient(sums, costs, np.arange(len(sums), dtype=np.int32))
        choices = np.column_stack([choices[pairs // len(earned)], pairs % len(earned)])
    original = float(assess(home, home.original)[0][0] @ signals)
    starts, levels = (tuple(plans for *_, plans in kind) for kind in (shiftables, stores))
    return Frontier(total - original, discomfort, original, choices, starts, levels, home.n_slots)


def _efficient(earnings: Floats, discomfort: Floats, plans: Ints) -> _Options:
    """Those that no other beats in both, by rising earnings."""
    order = np.argsort(-earnings, kind="stable")
    order = order[np.isfinite(earnings[order] + discomfort[order])]
    least = np.minimum.accumulate(discomfort[order])
    order = order[np.append(True, least[1:] < least[:-1] - 1e-12)][::-1]
    # Earnings that differ only by rounding count as one, at the least discomfort.
    order = order[np.append(True, earnings[order[1:]] > earnings[order[:-1]] + TOLERANCE)]
    return earnings[order], discomfort[order], plans[order]


def _store_options(home: Homes, index: int, signals: Floats) -> _Options:
    """Empty if the store is beyond the fast solvers."""
    store, kwh, original, states = (array[0, index] for array in home.store_arrays)
    if store["kind"] == ABSENT:
        return np.zeros(1), np.zeros(1), original[None]
    if store["kind"] == HEAT_PUMP:
        free, steps = np.zeros(len(signals)), signals.astype(np.int64)
        discomfort, plans = heat_pump_plans(
            store, kwh[1], original, states, free, steps, 1.0, MAX_PIECES
        )
        return kwh[1] * (signals @ original + np.arange(len(plans))), discomfort, plans
    if store["keep"] == 1:
        graph = storage_graph(store, kwh, states[-1], len(signals))
        if len(graph[0]):
            return frontier_walks(store, graph, kwh, signals)
    return np.zeros(0), np.zeros(0), original[None][:0]


def _milp_options(alone: Homes, signals: Floats) -> _Options:
    """The least discomfort for ever larger rewards, until none is within reach."""
    model = CuttingPlaneModel(alone, signals, weight=1.0, reward_weight=0.0)
    plans, options = alone.original, []
    while True:
        load, discomfort = assess(alone, plans)
        options.append((load[0] @ signals, discomfort[0], plans.levels[0, 0]))
        reward = options[-1][0] - options[0][0]
        bid = proven(partial(model.solve, least_reward=reward + _REWARD_STEP_KWH))
        if bid.result.status == Status.INFEASIBLE:
            earnings, discomforts, levels = map(np.array, zip(*options, strict=True))
            return earnings, discomforts, levels
        plans = bid.plans
