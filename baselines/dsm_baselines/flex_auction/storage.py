"""Exact plans for a vehicle or a battery that keeps its charge, as walks on a graph.

A node is a state of charge with the run that led to it, and an edge is a level.
"""

from typing import Any

import numpy as np

from dsm_baselines.flex_auction.passes import LEEWAY, ROUNDING, grown
from dsm_envs.flex_auction.devices import TOLERANCE
from dsm_envs.flex_auction.planning import inflow, is_open
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

MAX_NODES = 2**17
MAX_LABELS = 12_000_000
_REWARD, _COST, _LEVEL, _NEXT = range(4)

Graph = tuple[Ints, Floats, Floats, Ints]
"""For each node and level the next node (-1 for none) and the discomfort of going there; for each
node the discomfort of ending on it; and before each slot, how many nodes are within reach."""


@compiled
def storage_graph(store: Any, level_kwh: Floats, original_end: float, slots: int) -> Graph:
    """Breadth first from the initial state. It has no nodes if there are over `MAX_NODES`."""
    levels, room = store["top"] + 1, 128
    while room <= MAX_NODES:
        charge, run, within_reach = np.empty(room), np.empty(room), np.empty(slots + 1, np.int64)
        following, costs = np.full((room, levels), -1), np.empty((room, levels))
        # Open addressing, by rounded charge and run. Numba's own dictionary is far slower to make.
        table = np.full(2 * room, -1)
        charge[0], run[0], count, node = store["initial"], 0.0, 1, 0
        table[_place(table, charge, run, charge[0], run[0])] = 0
        for slot in range(slots):
            within_reach[slot] = count
            while node < within_reach[slot] and count + levels <= room:
                for level in range(levels):
                    flow = inflow(store, level_kwh[level])
                    after, length = charge[node] + flow, 0.0
                    if not store["low"] - LEEWAY <= after <= store["high"] + LEEWAY:
                        continue
                    if store["depth_weight"] > 0:
                        length = run[node] + flow if run[node] * flow > 0 else flow
                    place = _place(table, charge, run, after, length)
                    if table[place] < 0:
                        table[place], charge[count], run[count] = count, after, length
                        count += 1
                    following[node, level] = table[place]
                    costs[node, level] = (
                        store["state_weight"] * (after - store["initial"]) ** 2
                        + store["depth_weight"] * length**2
                        + store["power_weight"] * level_kwh[level] ** 2
                    )
                node += 1
        if count + levels <= room:
            within_reach[slots] = count
            endings, least = np.full(count, np.inf), min(store["final_low"], original_end)
            for node in range(count):
                if charge[node] >= least - LEEWAY:
                    shortfall = max(original_end - charge[node], 0.0)
                    endings[node] = store["shortfall_weight"] * shortfall**2
            return following, costs, endings, within_reach
        room *= 4
    return np.full((0, levels), -1), np.empty((0, levels)), np.empty(0), np.empty(0, np.int64)


@compiled
def _place(table: Ints, charge: Floats, run: Floats, new_charge: float, new_run: float) -> int:
    key = int(new_charge * 1_000_003 + 0.37) * 40_503 + int(new_run * 999_983 + 1e7 + 0.37) * 69_069
    mask = len(table) - 1
    place = (key ^ (key >> 15)) & mask
    while table[place] >= 0:
        node = table[place]
        if abs(charge[node] - new_charge) + abs(run[node] - new_run) <= ROUNDING:
            break
        place = (place + 1) & mask
    return place


@compiled
def cheapest_walk(store: Any, graph: Graph, original: Ints, prices: Floats, weight: float) -> Ints:
    """The levels with the least `Σ prices[slot, level] + weight·discomfort`."""
    following, costs, endings, within_reach = graph
    slots, nodes = len(original), len(endings)
    choices, later, now = np.empty((slots, nodes), np.int8), np.empty(nodes), np.empty(nodes)
    for node in range(nodes):
        later[node] = weight * endings[node] if endings[node] < np.inf else np.inf
    for slot in range(slots - 1, -1, -1):
        lowest, highest = _open_levels(store, slot, slots)
        for node in range(within_reach[slot]):
            least, choice = np.inf, lowest
            for level in range(lowest, highest + 1):
                after = following[node, level]
                if after >= 0:
                    cost = prices[slot, level] + weight * costs[node, level] + later[after]
                    # The original level wins a tie, so nothing moves without a reason.
                    if cost < least + (ROUNDING if level == original[slot] else -ROUNDING):
                        least, choice = cost, level
            now[node], choices[slot, node] = least, choice
        now, later = later, now
    levels, node = np.empty(slots, np.int8), 0
    for slot in range(slots):
        levels[slot] = choices[slot, node]
        node = following[node, levels[slot]]
    return levels


@compiled
def frontier_walks(
    store: Any, graph: Graph, level_kwh: Floats, signals: Floats
) -> tuple[Floats, Floats, Ints]:
    """The `Σ signals·energy`, discomfort and levels of every walk that no other beats in both.

    Each node holds labels for the rest of the day, by falling reward and falling discomfort.
    The result is empty if there are over `MAX_LABELS`.
    """
    following, costs, endings, within_reach = graph
    slots, nodes, n_levels = len(signals), len(endings), following.shape[1]
    labels, used = np.empty((8 * nodes + 4096, 4)), 0
    later, now = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1, np.int64)
    for node in range(nodes):
        if endings[node] < np.inf:
            labels[used, _REWARD], labels[used, _COST] = 0.0, endings[node]
            used += 1
        later[node + 1] = used
    heads, ends = np.zeros(n_levels, np.int64), np.zeros(n_levels, np.int64)
    for slot in range(slots - 1, -1, -1):
        lowest, highest = _open_levels(store, slot, slots)
        now[0] = used
        for node in range(within_reach[slot]):
            needed = used
            for level in range(lowest, highest + 1):
                after = following[node, level]
                heads[level], ends[level] = (
                    (later[after], later[after + 1]) if after >= 0 else (0, 0)
                )
                needed += ends[level] - heads[level]
            if needed > MAX_LABELS:
                return np.empty(0), np.empty(0), np.empty((0, slots), np.int8)
            if needed > len(labels):
                labels = grown(labels, used, min(4 * needed, MAX_LABELS))
            least = np.inf
            for _ in range(needed - used):
                reward, best = -np.inf, 0
                for level in range(lowest, highest + 1):
                    if heads[level] < ends[level]:
                        offered = labels[heads[level], _REWARD] + signals[slot] * level_kwh[level]
                        if offered > reward:
                            reward, best = offered, level
                cost = labels[heads[best], _COST] + costs[node, best]
                if cost < least - ROUNDING:
                    if used > now[node] and reward >= labels[used - 1, _REWARD] - TOLERANCE:
                        used -= 1
                    labels[used, _REWARD], labels[used, _COST] = reward, cost
                    labels[used, _LEVEL], labels[used, _NEXT] = best, heads[best]
                    least, used = cost, used + 1
                heads[best] += 1
            now[node + 1] = used
        now, later = later, now

    count = later[1] - later[0]
    rewards, discomforts, plans = (
        np.empty(count),
        np.empty(count),
        np.empty((count, slots), np.int8),
    )
    for walk in range(count):
        label = later[0] + walk
        rewards[walk], discomforts[walk] = labels[label, _REWARD], labels[label, _COST]
        for slot in range(slots):
            plans[walk, slot], label = int(labels[label, _LEVEL]), int(labels[label, _NEXT])
    return rewards, discomforts, plans


@compiled
def _open_levels(store: Any, slot: int, slots: int) -> tuple[int, int]:
    return (0, store["top"]) if is_open(store, slot, slots) else (store["idle"], store["idle"])
