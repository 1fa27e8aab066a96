"""Bids that meet the paper's optimality condition, by exact coordinate descent.

The condition is `bid[k] = P(fewer than s wins among the other slots)`, in shares of the backup
price. It has several fixed points, so the result is the best known, not a proven optimum.

`table` has a row per slot: the mean and standard deviation of a truncated normal price or, if
`empirical`, that slot's earlier prices.
"""

import numpy as np

from dsm_envs.parallel_auctions.expectation import add_auction, expected_shortfall, win_and_pay
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled

_BID_TOLERANCE = 1e-9
_MAX_SWEEPS = 2000


@compiled
def _win_and_pay(row: Floats, empirical: bool, bid: float) -> tuple[float, float]:
    if not empirical:
        return win_and_pay(row[0], row[1], bid)
    wins = payment = 0.0
    for price in row:
        if price <= bid:
            wins += 1.0
            payment += price
    return wins / len(row), payment / len(row)


@compiled
def expected_cost(table: Floats, empirical: bool, bids: Floats, slots_needed: int) -> float:
    chances, cost = np.empty(len(bids)), 0.0
    for slot in range(len(bids)):
        chances[slot], payment = _win_and_pay(table[slot], empirical, bids[slot])
        cost += payment
    return cost + expected_shortfall(chances, slots_needed)


@compiled
def fill_later_wins(chances: Floats, at_most: Floats) -> None:
    """`at_most[k, j]`: the chance of at most `j` wins in the slots after `k`."""
    at_most[-1] = 1.0
    for slot in range(len(chances) - 2, -1, -1):
        # The recursion is linear, so it serves cumulative chances as well.
        for count in range(at_most.shape[1]):
            at_most[slot, count] = at_most[slot + 1, count]
        add_auction(at_most[slot], chances[slot + 1])


@compiled
def chance_short(earlier_wins: Floats, later_at_most: Floats) -> float:
    """The chance that the two groups of slots together win fewer than are needed."""
    chance = 0.0
    for count in range(len(earlier_wins)):
        chance += earlier_wins[count] * later_at_most[-1 - count]
    return min(max(chance, 0.0), 1.0)


@compiled
def marginal_values(chances: Floats, slots_needed: int) -> Floats:
    """For each slot, the chance of falling short on the others: the condition's right side."""
    later, earlier = np.empty((len(chances), slots_needed)), np.zeros(slots_needed)
    fill_later_wins(chances, later)
    earlier[0] = 1.0
    values = np.empty(len(chances))
    for slot in range(len(chances)):
        values[slot] = chance_short(earlier, later[slot])
        add_auction(earlier, chances[slot])
    return values


@compiled
def descend(table: Floats, empirical: bool, start: Floats, slots_needed: int) -> Floats:
    """Set each bid in turn to its best value, until none moves. The cost never rises."""
    bids, chances = start.copy(), np.empty(len(start))
    for slot in range(len(bids)):
        chances[slot] = _win_and_pay(table[slot], empirical, bids[slot])[0]
    later, earlier = np.empty((len(bids), slots_needed)), np.empty(slots_needed)
    for _ in range(_MAX_SWEEPS):
        fill_later_wins(chances, later)
        earlier[:] = 0.0
        earlier[0] = 1.0
        largest_move = 0.0
        for slot in range(len(bids)):
            bid = chance_short(earlier, later[slot])
            largest_move = max(largest_move, abs(bid - bids[slot]))
            bids[slot] = bid
            chances[slot] = _win_and_pay(table[slot], empirical, bid)[0]
            add_auction(earlier, chances[slot])
        if largest_move < _BID_TOLERANCE:
            break
    return bids


@compiled
def capped_means(table: Floats, empirical: bool) -> Floats:
    means = np.empty(len(table))
    for slot in range(len(table)):
        chance, payment = _win_and_pay(table[slot], empirical, 1.0)
        means[slot] = payment + 1.0 - chance
    return means


@compiled
def _level_that_wins(table: Floats, empirical: bool, wins: float) -> float:
    """The single bid with which these slots give about this many wins."""
    low, high = 0.0, 1.0
    for _ in range(12):
        level, expected = 0.5 * (low + high), 0.0
        for row in table:
            expected += _win_and_pay(row, empirical, level)[0]
        low, high = (level, high) if expected < wins else (low, level)
    return high


@compiled
def best_known_bids(table: Floats, empirical: bool, slots_needed: int, hint: Floats) -> Floats:
    """The best fixed point from several starts. Never dearer than `cheapest_slots` or `hint`."""
    slots = len(table)
    order = np.argsort(capped_means(table, empirical), kind="mergesort")
    # Dearest first, so that a sweep begins by withdrawing where little is lost.
    order = order[::-1]
    table = table[order]
    best = descend(table, empirical, hint[order], slots_needed)
    best_cost = expected_cost(table, empirical, best, slots_needed)
    spare = 0
    while True:
        # One level in the cheapest slots: just enough of them, then more and more.
        used = min(slots_needed + spare, slots)
        start = np.zeros(slots)
        start[-used:] = _level_that_wins(table[-used:], empirical, slots_needed) if spare else 1.0
        bids = descend(table, empirical, start, slots_needed)
        cost = expected_cost(table, empirical, bids, slots_needed)
        if cost < best_cost:
            best, best_cost = bids, cost
        if used == slots:
            break
        spare = max(1, 2 * spare)
    result = np.empty(slots)
    result[order] = best
    return result
