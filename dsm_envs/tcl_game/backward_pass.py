"""The least cost of keeping one room inside its band, exactly, with no grid of temperatures.

The cost of the rest of the day is a step function of the room's temperature, and infinite where
the band can no longer be held. A backward pass carries its breakpoints. With all slots free of
cost, it gives the temperatures that the comfort shield allows.
"""

from typing import NamedTuple

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.support.errors import InputError

MAX_PIECES = 20_000_000
_TOO_MANY_PIECES = (
    f"a room's exact schedule needs over {MAX_PIECES:,} pieces. Use fewer slots in the day."
)

# Limits hold to 1e-9. The rest of that is left for rounding on the way forward.
_BAND_SLACK_C = 0.7e-9
_ROUNDING_C = 1e-12
_SAME_COST = 1e-13


class TooManyPieces(InputError):
    """The room is sound, and only its exact schedule is out of reach."""


class Room(NamedTuple):
    """θ[t] = retention · θ[t-1] + (1 − retention) · outdoor[t] + on_step · on[t]."""

    retention: float
    on_step_c: float
    """Negative for a cooler."""
    initial_c: float
    outdoor_c: Floats
    low_c: Floats
    high_c: Floats


class CostToGo(NamedTuple):
    """After slot `t`, `costs[i]` holds from `edges_c[i]` up to the next edge, for `i` in
    `range(*spans[t])`. Outside those edges the cost is infinite."""

    edges_c: Floats
    costs: Floats
    spans: Ints


@compiled
def drift(retention: float, outdoor_c: float, before_c: float) -> float:
    """The temperature after a slot with the load off."""
    return retention * before_c + (1.0 - retention) * outdoor_c


@compiled
def drifted(room: Room, slot: int, before_c: float) -> float:
    return drift(room.retention, room.outdoor_c[slot], before_c)


@compiled
def _limits(room: Room) -> Floats:
    """The band, narrowed to what the room can reach at all. That spares most pieces."""
    limits = np.empty((len(room.low_c), 2))
    lowest = highest = room.initial_c
    for slot in range(len(limits)):
        lowest = drifted(room, slot, lowest) + min(room.on_step_c, 0.0) - 1e-6
        highest = drifted(room, slot, highest) + max(room.on_step_c, 0.0) + 1e-6
        lowest = max(lowest, room.low_c[slot] - _BAND_SLACK_C)
        highest = min(highest, room.high_c[slot] + _BAND_SLACK_C)
        limits[slot, 0], limits[slot, 1] = lowest, highest
    return limits


@compiled
def safe_ranges(room: Room) -> tuple[Floats, bool]:
    """`[slots, 2]`: the temperatures after each slot from which the band can still be held.

    It is `cost_to_go` for free slots where that has one piece in each, as most rooms have, and
    several times as fast. The flag says whether this room is one of them.
    """
    ranges, stretch = _limits(room), 1.0 / room.retention
    low, high = ranges[-1, 0], ranges[-1, 1]
    step_up, step_down = max(room.on_step_c, 0.0), min(room.on_step_c, 0.0)
    for slot in range(len(ranges) - 1, 0, -1):
        lowest, highest, drift = ranges[slot - 1, 0], ranges[slot - 1, 1], drifted(room, slot, 0.0)
        # From the colder range the warmer choice leads into the next slot's, and the other way.
        cold_low = max((low - drift - step_up) * stretch, lowest)
        cold_high = min((high - drift - step_up) * stretch, highest)
        warm_low = max((low - drift - step_down) * stretch, lowest)
        warm_high = min((high - drift - step_down) * stretch, highest)
        has_cold, has_warm = cold_low < cold_high, warm_low < warm_high
        if not (has_cold or has_warm) or (has_cold and has_warm and cold_high < warm_low):
            return ranges, False
        low, high = cold_low if has_cold else warm_low, warm_high if has_warm else cold_high
        ranges[slot - 1, 0], ranges[slot - 1, 1] = low, high
    return ranges, True


@compiled
def is_within(lowest_c: float, highest_c: float, after_c: float) -> bool:
    return (lowest_c <= after_c + _ROUNDING_C) & (highest_c >= after_c - _ROUNDING_C)


@compiled
def _grown(values: Floats, used: int, size: int) -> Floats:
    larger = np.empty(size)
    for index in range(used):
        larger[index] = values[index]
    return larger


@compiled
def cost_to_go(room: Room, on_costs: Floats) -> CostToGo:
    """`on_costs[t]` is what running in slot `t` costs. Infinity forbids it."""
    slots, limits = len(on_costs), _limits(room)
    edges, costs = np.empty(8 * slots), np.empty(8 * slots)
    spans, seen = np.zeros((slots, 2), dtype=np.int64), np.empty((64, 4))
    if limits[-1, 0] <= limits[-1, 1]:
        edges[0], edges[1], costs[0], costs[1] = limits[-1, 0], limits[-1, 1], 0.0, np.inf
        spans[-1, 1] = 2
    for slot in range(slots - 1, 0, -1):
        first, end = spans[slot, 0], spans[slot, 1]
        needed = end + 2 * (end - first) + 2
        if needed > MAX_PIECES:
            raise TooManyPieces(_TOO_MANY_PIECES)
        if needed > len(edges):
            edges, costs = _grown(edges, end, 4 * needed), _grown(costs, end, 4 * needed)
        if end - first >= len(seen):
            seen = np.empty((4 * (end - first), 4))
        lowest, highest = limits[slot - 1, 0], limits[slot - 1, 1]
        drift, stretch = drifted(room, slot, 0.0), 1.0 / room.retention

        # The next slot's function as seen with the load off and with it on: two columns of edges,
        # and two of the costs below each edge. Unsigned indices spare numba its test for a sign.
        pieces, one = np.uint64((end - first) * (lowest <= highest)), np.uint64(1)
        off = on = steps = np.uint64(0)
        on_cost, step_c, start = on_costs[slot], room.on_step_c, np.uint64(first)
        closed = 0.0 if on_cost < np.inf else np.inf
        for piece in range(pieces):
            off_edge = seen[piece, 0] = (edges[start + piece] - drift) * stretch
            on_edge = seen[piece, 1] = (edges[start + piece] - drift - step_c) * stretch + closed
            off, on = off + np.uint64(off_edge <= lowest), on + np.uint64(on_edge <= lowest)
            steps += np.uint64(off_edge <= highest) + np.uint64(on_edge <= highest)
            seen[piece + one, 2] = costs[start + piece]
            seen[piece + one, 3] = costs[start + piece] + on_cost
        seen[pieces, 0] = seen[pieces, 1] = seen[0, 2] = seen[0, 3] = np.inf

        # Merge the two. The processor cannot guess which comes next, so the loop has no branch.
        last_cost, written = min(seen[off, 2], seen[on, 3]), np.uint64(end)
        edges[written], costs[written] = lowest, last_cost
        written += np.uint64(last_cost < np.inf)
        for _ in range(off + on, steps):
            off_edge, on_edge = seen[off, 0], seen[on, 1]
            is_off = np.uint64(off_edge <= on_edge)
            off, on = off + is_off, on + one - is_off
            cost = min(seen[off, 2], seen[on, 3])
            edges[written], costs[written] = min(off_edge, on_edge), cost
            # Two infinite costs differ by NaN, and are the same.
            is_new = abs(cost - last_cost) > _SAME_COST * min(abs(cost), abs(last_cost))
            written, last_cost = written + np.uint64(is_new), cost
        edges[written], costs[written] = highest, np.inf
        written += np.uint64(last_cost < np.inf)
        spans[slot - 1, 0], spans[slot - 1, 1] = end, written
    return CostToGo(edges, costs, spans)


@compiled
def cost_after(table: CostToGo, slot: int, after_c: float) -> float:
    """The least cost of the slots after this one. At an edge, that of the better side."""
    first, end = table.spans[slot, 0], table.spans[slot, 1]
    above, limit = first, end
    while above < limit:
        middle = (above + limit) // 2
        if table.edges_c[middle] <= after_c + _ROUNDING_C:
            above = middle + 1
        else:
            limit = middle
    cost = np.inf
    for piece in range(above - 1, first - 1, -1):
        cost = min(cost, table.costs[piece])
        if table.edges_c[piece] < after_c - _ROUNDING_C:
            break
    return cost


@compiled
def cheapest_schedule(room: Room, on_costs: Floats) -> tuple[float, Bools]:
    """The least cost and a schedule that has it. The cost is infinite if none holds the band."""
    table, schedule = cost_to_go(room, on_costs), np.zeros(len(on_costs), dtype=np.bool_)
    total, temperature = 0.0, room.initial_c
    for slot in range(len(on_costs)):
        temperature = drifted(room, slot, temperature)
        if_off = cost_after(table, slot, temperature)
        if_on = on_costs[slot] + cost_after(table, slot, temperature + room.on_step_c)
        if min(if_off, if_on) == np.inf:
            return np.inf, schedule
        if if_on < if_off:
            schedule[slot] = True
            total, temperature = total + on_costs[slot], temperature + room.on_step_c
    return total, schedule
