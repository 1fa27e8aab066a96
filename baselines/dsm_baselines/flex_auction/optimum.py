"""Each household's best plan when reward and discomfort trade at a fixed rate.

Devices are then independent, and no frontier is needed.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsm_baselines.flex_auction.heat_pump import MAX_PIECES, heat_pump_plans
from dsm_baselines.flex_auction.models import CuttingPlaneModel, MilpBid
from dsm_baselines.flex_auction.storage import cheapest_walk, storage_graph
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.flex_auction.devices import ABSENT, HEAT_PUMP, TOLERANCE, Homes, Plans, Records
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.support.errors import InputError

STAND_IN = SolverOptions(time_limit_s=60.0)
"""For the MILP, where a device is beyond the fast solvers."""


class BeyondFastSolversError(Exception):
    """A device has too many states, and the caller has asked for no stand-in."""


def best_plans(homes: Homes, signals: Floats, weight: float, *, stand_in: bool = True) -> Plans:
    """For each row, the plan with the largest `R − weight·discomfort`. `signals` has rows too."""
    levels = best_levels(homes, signals, weight, stand_in=stand_in)
    return Plans(best_starts(homes, signals, weight), levels)


def start_values(homes: Homes, signals: Floats) -> tuple[Floats, Floats]:
    """`[rows, shiftables, slots]`: each start's `Σ signals·energy`, which is -inf outside the
    window, and its discomfort."""
    shiftables, run = homes.shiftables[..., None], homes.profiles_kwh.shape[-1]
    padded = np.concatenate([signals, np.zeros((len(signals), run - 1))], axis=1)
    earnings = np.einsum("ntr,nsr->nst", sliding_window_view(padded, run, 1), homes.profiles_kwh)
    starts = np.arange(homes.n_slots)
    allowed = (starts >= shiftables["earliest"]) & (starts <= shiftables["latest"])
    discomfort = shiftables["weight"] * (starts - shiftables["start"]) ** 2
    return np.where(allowed, earnings, -np.inf), discomfort


def best_starts(homes: Homes, signals: Floats, weight: float) -> Ints:
    """Of equally good starts, the nearest to the original."""
    earnings, discomfort = start_values(homes, signals)
    merit = earnings - weight * discomfort
    best = merit >= merit.max(axis=-1, keepdims=True) - TOLERANCE
    moves = np.abs(np.arange(homes.n_slots) - homes.shiftables["start"][..., None])
    return np.where(best, moves, homes.n_slots).argmin(axis=-1)


def best_levels(
    homes: Homes, signals: Floats, weight: float, curvature: float = 0.0, *, stand_in: bool = True
) -> Ints:
    """Each store's levels with the largest `Σ (signal·e − curvature·e²) − weight·discomfort`."""
    stores, kwh, original, states, rows = homes.as_rows(*homes.store_arrays, signals)
    levels, solved = _best_levels(
        stores, kwh, original, states, rows, float(weight), float(curvature)
    )
    for row, index in np.argwhere(~solved):
        if not stand_in:
            raise BeyondFastSolversError
        alone = store_alone(homes.take(np.array([row])), index)
        model = CuttingPlaneModel(alone, signals[row], weight, curvature=curvature)
        levels[row, index] = proven(model.solve).plans.levels[0, 0]
    return levels


def store_alone(homes: Homes, index: int) -> Homes:
    """The same rows with this store as their only device."""
    stores = (array[:, index : index + 1] for array in homes.store_arrays)
    return Homes(homes.shiftables[:, :0], homes.profiles_kwh[:, :0], *stores)


def shiftable_alone(homes: Homes, index: int) -> Homes:
    """The same rows with this shiftable as their only device."""
    stores = (array[:, :0] for array in homes.store_arrays)
    one = slice(index, index + 1)
    return Homes(homes.shiftables[:, one], homes.profiles_kwh[:, one], *stores)


def proven(solve: Callable[[SolverOptions], MilpBid]) -> MilpBid:
    """Baselines are called exact, so a stand-in that proves nothing is an error."""
    bid = solve(STAND_IN)
    if bid.result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        raise InputError(
            "a device has too many states for the fast solvers, and the MILP did not prove its "
            f"best plan in {STAND_IN.time_limit_s:g} s. Use fewer slots or rates, or set "
            "self_discharge_per_hour to 0."
        )
    return bid


@compiled
def _best_levels(
    stores: Records,
    level_kwh: Floats,
    original_levels: Ints,
    original_states: Floats,
    signals: Floats,
    weight: float,
    curvature: float,
) -> tuple[Ints, Bools]:
    rows, count, slots = original_levels.shape
    levels, solved = original_levels.copy(), np.ones((rows, count), np.bool_)
    prices, on_prices = np.empty((slots, level_kwh.shape[2])), np.empty(slots)
    no_steps = np.zeros(slots, np.int64)
    for row in range(rows):
        for index in range(count):
            store, kwh = stores[row, index], level_kwh[row, index]
            if store["kind"] == ABSENT:
                continue
            original, states = original_levels[row, index], original_states[row, index]
            for slot in range(slots):
                for level in range(store["top"] + 1):
                    prices[slot, level] = kwh[level] * (curvature * kwh[level] - signals[row, slot])
                on_prices[slot] = prices[slot, 1]
            plan, solved[row, index] = original, False
            if store["kind"] == HEAT_PUMP:
                _, plans = heat_pump_plans(
                    store, kwh[1], original, states, on_prices, no_steps, weight, MAX_PIECES
                )
                if len(plans):
                    plan, solved[row, index] = plans[0], True
            elif store["keep"] == 1:
                graph = storage_graph(store, kwh, states[-1], slots)
                if len(graph[0]):
                    plan = cheapest_walk(store, graph, original, prices, weight)
                    solved[row, index] = True
            for slot in range(slots):
                levels[row, index, slot] = plan[slot]
    return levels, solved
