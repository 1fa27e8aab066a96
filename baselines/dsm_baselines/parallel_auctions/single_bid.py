"""The best single bid for all slots under independent prices, in shares of the backup price.

`table` has each slot's mean and standard deviation before truncation.
"""

import numpy as np

from dsm_baselines.parallel_auctions.descent import expected_cost, marginal_values
from dsm_envs.parallel_auctions.expectation import density, win_and_pay
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled

_COST_TOLERANCE = 1e-11


@compiled
def win_chances(table: Floats, bids: Floats) -> Floats:
    chances = np.empty(len(table))
    for slot in range(len(table)):
        chances[slot] = win_and_pay(table[slot, 0], table[slot, 1], bids[slot])[0]
    return chances


@compiled
def identical_auctions_bid(mean: float, std: float, slots: int, slots_needed: int) -> float:
    """The one root of the condition when all slots are alike, by the paper's bisection."""
    if slots_needed == slots:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(52):
        bid = 0.5 * (low + high)
        chances = np.full(slots, win_and_pay(mean, std, bid)[0])
        low, high = (bid, high) if bid < marginal_values(chances, slots_needed)[0] else (low, bid)
    return 0.5 * (low + high)


@compiled
def _largest_drop(table: Floats, slots_needed: int, low: float, high: float) -> float:
    """A bound on how far the cost can fall below its value at `low`, up to `high`.

    The cost's slope is the sum over slots of density × (bid − marginal value), and the second
    factor only rises with the bid.
    """
    at_low = win_chances(table, np.full(len(table), low))
    at_high = win_chances(table, np.full(len(table), high))
    margins = low - marginal_values(at_low, slots_needed)
    by_chance = least_slope = 0.0
    for slot in range(len(table)):
        mean, std = table[slot]
        if margins[slot] < 0.0:
            by_chance -= margins[slot] * (at_high[slot] - at_low[slot])
            least_slope += margins[slot] * density(mean, std, min(max(mean, low), high))
        else:
            least_slope += margins[slot] * min(density(mean, std, low), density(mean, std, high))
    return min(by_chance, max(0.0, -least_slope * (high - low)))


@compiled
def best_single_bid(table: Floats, slots_needed: int) -> float:
    """Proven by branch and bound, since unlike slots give the cost several local minima."""
    slots = len(table)
    if (table[:, 0] == table[0, 0]).all() and (table[:, 1] == table[0, 1]).all():
        return identical_auctions_bid(table[0, 0], table[0, 1], slots, slots_needed)
    best, best_cost = 1.0, expected_cost(table, False, np.ones(slots), slots_needed)
    # Breadth first, so that a good bid is known before any interval is cut fine.
    intervals, done = [(0.0, 1.0, float(slots_needed))], 0
    while done < len(intervals):
        low, high, cost_at_low = intervals[done]
        done += 1
        floor = cost_at_low - _largest_drop(table, slots_needed, low, high)
        if floor >= best_cost - _COST_TOLERANCE or high - low < 1e-15:
            continue
        middle = 0.5 * (low + high)
        cost = expected_cost(table, False, np.full(slots, middle), slots_needed)
        if cost < best_cost:
            best, best_cost = middle, cost
        intervals.append((low, middle, cost_at_low))
        intervals.append((middle, high, cost))
    return best
