"""Smooth stand-ins for a room's least cost and a slot's best knapsack. They prove nothing.

The exact ones have a kink wherever a choice flips, so subgradients need thousands of steps to find
good prices. On these, L-BFGS needs about a hundred.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import Room

_FORBIDDEN = 1e30
_NEGLIGIBLE_CHANCE = 1e-7


class Grid(NamedTuple):
    """A room's temperatures before each slot. Those of slot `t` begin at `first[t]`."""

    first: NDArray[np.uint64]
    below: NDArray[np.uint32]
    """`[points, 2]`: the next slot's point just below where resting and running lead."""
    weight: NDArray[np.float32]
    """`[points, 2]`: how far that is towards the point above."""
    bar: NDArray[np.float32]
    """Huge where running would leave the safe range, and as far below 0 where resting would."""


def grid_of(room: Room, safe_c: Floats, points_per_band: int) -> Grid:
    """`safe_c` has each slot's lowest and highest safe temperature."""
    low_c, width_c = safe_c[:, 0], np.maximum(safe_c[:, 1] - safe_c[:, 0], 1e-9)
    wanted = np.ceil(points_per_band * width_c / np.median(width_c))
    counts = np.clip(wanted, 2, 2 * points_per_band).astype(int)
    first = np.r_[0, 1, 1 + np.cumsum(counts)]
    later_c = map(np.linspace, low_c[:-1], safe_c[:-1, 1], counts[:-1])
    before_c = np.concatenate([[room.initial_c], *later_c])[:, None]
    slot = np.repeat(np.arange(len(counts)), np.diff(first)[:-1])[:, None]
    resting_c = room.retention * before_c + (1 - room.retention) * room.outdoor_c[slot]
    share = (resting_c + np.array([0.0, room.on_step_c]) - low_c[slot]) / width_c[slot]
    outside = np.maximum(np.abs(share - 0.5) - 0.500001, 0.0)
    bar = _FORBIDDEN * np.sign(outside[:, 1] - outside[:, 0])
    place, weight = np.divmod(np.clip(share, 0, 1 - 1e-9) * (counts[slot] - 1), 1)
    below = (place + first[slot + 1]).astype(np.uint32)
    return Grid(first.astype(np.uint64), below, weight.astype(np.float32), bar.astype(np.float32))


@compiled
def soft_room(grid: Grid, on_costs: Floats, softness: float) -> tuple[float, Floats]:
    """The day's cost, and its gradient: the chance of running in each slot."""
    first, below, weight, bar = grid
    # Unsigned indices spare the check for negative ones.
    costs, runs, one = np.zeros(first[-1]), np.empty(len(bar)), np.uint32(1)
    steepness = 0.25 / softness
    for slot in range(len(on_costs) - 1, -1, -1):
        on_cost = on_costs[slot]
        for point in range(first[slot], first[slot + 1]):
            off, on = below[point, 0], below[point, 1]
            if_off = costs[off] + weight[point, 0] * (costs[off + one] - costs[off])
            more = on_cost + costs[on] + weight[point, 1] * (costs[on + one] - costs[on]) - if_off
            runs[point] = chance = min(max(0.5 - (more + bar[point]) * steepness, 0.0), 1.0)
            costs[point] = if_off + chance * (more - 2 * softness * (1 - chance))
    reached, running = np.zeros(first[-1]), np.zeros(len(on_costs))
    reached[0] = 1.0
    for slot in range(len(on_costs)):
        for point in range(first[slot], first[slot + 1]):
            if reached[point] > _NEGLIGIBLE_CHANCE:
                on_chance = reached[point] * runs[point]
                running[slot] += on_chance
                for choice, chance in enumerate((reached[point] - on_chance, on_chance)):
                    reached[below[point, choice]] += chance * (1 - weight[point, choice])
                    reached[below[point, choice] + one] += chance * weight[point, choice]
    return costs[0], running


@compiled
def fill_set_values(values: Floats, prices: Floats, slot: int) -> None:
    """The sum of the prices of each set of loads. A set's index has a bit for each."""
    for home in range(len(prices)):
        for others in range(1 << home):
            values[others + (1 << home)] = values[others] + prices[home, slot]


@compiled
def soft_knapsacks(
    prices: Floats, lightest_first: Ints, fitting: Ints, softness: float
) -> tuple[float, Floats]:
    """The most that the slots hold, and its gradient. `fitting[slot]` of the lightest sets fit."""
    worth, held, values = 0.0, np.zeros(prices.shape), np.zeros(len(lightest_first))
    for slot in range(len(fitting)):
        fill_set_values(values, prices, slot)
        best = total = 0.0
        for loads in lightest_first[: fitting[slot]]:
            best = max(best, values[loads])
        for loads in lightest_first[: fitting[slot]]:
            if values[loads] >= best - 20 * softness:
                weight = np.exp((values[loads] - best) / softness)
                total += weight
                for home in range(len(prices)):
                    held[home, slot] += weight * ((loads >> home) & 1)
        for home in range(len(prices)):
            held[home, slot] /= total
        worth += best + softness * np.log(total)
    return worth, held
