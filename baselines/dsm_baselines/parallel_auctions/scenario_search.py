"""A fast search for the bids of `ScenarioModel`, and a proven bound on how good any can be.

`days` is `[days, slots]` in shares of the backup price, and infinite in a closed slot. A bid
matters only through its reach: how many of a slot's days it wins, from the cheapest on.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

_GAIN = 1e-12
_PROVEN = 1e-9
_DUAL_STEPS = 100
_STEPS_WITHOUT_GAIN = 6


class _Ladders(NamedTuple):
    """Each open slot's days by price. Those before `least` are always won, after `most` never."""

    prices: Floats
    days: Ints
    least: Ints
    most: Ints
    slots_needed: int


def searched_bids(days: Floats, slots_needed: int) -> Floats:
    """A local optimum, with no proof. Never dearer than `cheapest_slots`."""
    ladders, slots = _ladders(days, slots_needed)
    return _bids(ladders, _local_optimum(ladders)[0], slots, days.shape[1])


def bounded_bids(days: Floats, slots_needed: int, nodes: int) -> tuple[Floats, float]:
    """Branch and bound: the best bids found, and a mean cost that no bids are below.

    The two meet unless it has used up its `nodes`.
    """
    root, slots = _ladders(days, slots_needed)
    (best, best_cost), arrival = _local_optimum(root), count()
    waiting = [(-np.inf, next(arrival), root, np.full(len(days), 0.5))]
    for _ in range(nodes):
        if not waiting or waiting[0][0] >= best_cost - _PROVEN:
            break
        inherited, _, node, worth = heapq.heappop(waiting)
        bound, worth, reaches = _dual_ascent(node, worth, best_cost)
        reach, cost = _descend(root, reaches[-1])
        if cost < best_cost:
            best, best_cost = reach, cost
        for half in _halves(node, reaches):
            heapq.heappush(waiting, (max(bound, inherited), next(arrival), half, worth))
    least = min(best_cost, waiting[0][0]) if waiting else best_cost
    return _bids(root, best, slots, days.shape[1]), least / len(days)


def _local_optimum(ladders: _Ladders) -> tuple[Ints, float]:
    """From `cheapest_slots`, and from the single bid that wins enough on average."""
    prices, least, most, needed = ladders.prices, ladders.least, ladders.most, ladders.slots_needed
    enough = needed * prices.shape[1] - 1
    single = (prices <= np.partition(prices.ravel(), enough)[enough]).sum(axis=1)
    starts = np.where(np.arange(len(prices)) < needed, most, least), np.clip(single, least, most)
    return min((_descend(ladders, start) for start in starts), key=lambda end: end[1])


def _halves(node: _Ladders, reaches: Ints) -> Iterator[_Ladders]:
    """Split the slot whose reach wavered most as the bound rose. None if all are fixed."""
    if (is_open := node.least < node.most).any():
        late = reaches[len(reaches) // 2 :]
        slot = np.where(is_open, late.std(axis=0), -1.0).argmax()
        prices, least, most = node.prices[slot], node.least.copy(), node.most.copy()
        price = prices[min(int(late[:, slot].mean()), most[slot] - 1)]
        most[slot], least[slot] = (prices < price).sum(), (prices <= price).sum()
        yield from (node._replace(most=most), node._replace(least=least))


def _bids(ladders: _Ladders, reach: Ints, slots: Ints, n_slots: int) -> Floats:
    """Midway to the next dearer price, as the model bids."""
    prices, rows, days = ladders.prices, np.arange(len(slots)), ladders.prices.shape[1]
    reached = np.where(reach > 0, np.maximum(prices[rows, reach - 1], 0.0), 0.0)
    dearer = np.where(reach < days, prices[rows, reach % days], np.inf)
    bids = np.zeros(n_slots)
    bids[slots] = np.minimum((reached + dearer) / 2, 1.0)
    return bids


def _ladders(days: Floats, slots_needed: int) -> tuple[_Ladders, Ints]:
    """Also the open slots, which come in the order of their mean price."""
    slots = np.argsort(np.minimum(days, 1.0).mean(axis=0), kind="stable")
    slots = slots[np.isfinite(days[0, slots])]
    by_slot = np.ascontiguousarray(days.T[slots], dtype=float)
    order, prices = by_slot.argsort(axis=1), np.sort(by_slot, axis=1)
    least, most = (prices <= 0).sum(axis=1), (prices <= 1).sum(axis=1)
    return _Ladders(prices, order, least, most, int(slots_needed)), slots


@compiled
def _best_reach(ladders: _Ladders, slot: int, worth: Floats) -> tuple[int, float]:
    """With a worth for each day's win: the best reach, and its payments less that worth."""
    prices, days, most = ladders.prices[slot], ladders.days[slot], ladders.most[slot]
    net = 0.0
    for step in range(ladders.least[slot]):
        net += prices[step] - worth[days[step]]
    best, best_net = ladders.least[slot], net
    for step in range(best, most):
        net += prices[step] - worth[days[step]]
        # No bid wins only some of equal prices.
        if net < best_net - _GAIN and (step + 1 == most or prices[step + 1] > prices[step]):
            best, best_net = step + 1, net
    return best, best_net


@compiled
def _move(ladders: _Ladders, slot: int, to: int, reach: Ints, wins: Ints) -> None:
    change = 1 if to > reach[slot] else -1
    for day in ladders.days[slot, min(to, reach[slot]) : max(to, reach[slot])]:
        wins[day] += change
    reach[slot] = to


@compiled
def _descend(ladders: _Ladders, start: Ints) -> tuple[Ints, float]:
    """Give each slot in turn its best reach, until none moves. Also the total cost."""
    slots, days = ladders.prices.shape
    reach, wins, worth = np.zeros(slots, np.int64), np.zeros(days, np.int64), np.empty(days)
    for slot in range(slots):
        _move(ladders, slot, start[slot], reach, wins)
    slot = settled = 0
    while settled < slots:
        slot = (slot - 1) % slots
        for day in range(days):
            worth[day] = wins[day] < ladders.slots_needed
        for day in ladders.days[slot, : reach[slot]]:
            worth[day] = wins[day] <= ladders.slots_needed
        best = _best_reach(ladders, slot, worth)[0]
        settled = settled + 1 if best == reach[slot] else 1
        _move(ladders, slot, best, reach, wins)
    cost = 0.0
    for day in range(days):
        cost += max(ladders.slots_needed - wins[day], 0)
    for slot in range(slots):
        for step in range(reach[slot]):
            cost += ladders.prices[slot, step]
    return reach, cost


@compiled
def _dual_ascent(ladders: _Ladders, start: Floats, known_cost: float) -> tuple[float, Floats, Ints]:
    """A bound on the total cost, the worths that it ended at, and the reaches at each step.

    Give each day's wins a worth from 0 to 1, in place of the backup that they save. That can
    only understate the cost, and it leaves each slot a problem of its own (Lagrange's bound).
    """
    slots, days = ladders.prices.shape
    worth, short, reaches = start.copy(), np.empty(days), np.empty((_DUAL_STEPS, slots), np.int64)
    best, pace, stalled = -np.inf, 1.0, 0
    for done in range(_DUAL_STEPS):
        bound = 0.0
        for day in range(days):
            bound += ladders.slots_needed * worth[day]
            short[day] = ladders.slots_needed
        for slot in range(slots):
            reach, net = _best_reach(ladders, slot, worth)
            reaches[done, slot], bound = reach, bound + net
            for day in ladders.days[slot, :reach]:
                short[day] -= 1.0
        best, stalled = (bound, 0) if bound > best else (best, stalled + 1)
        if stalled == _STEPS_WITHOUT_GAIN:
            pace, stalled = pace / 2, 0
        length = 0.0
        for day in range(days):
            if 0.0 < worth[day] < 1.0 or (worth[day] == 0.0) == (short[day] > 0.0):
                length += short[day] ** 2
        if length == 0.0 or bound >= known_cost - _GAIN:
            break
        step = pace * (known_cost - bound) / length
        for day in range(days):
            worth[day] = min(max(worth[day] + step * short[day], 0.0), 1.0)
    return best, worth, reaches[: done + 1]
