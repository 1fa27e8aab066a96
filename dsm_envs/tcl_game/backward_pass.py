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
    spans = np.zeros((slots, 2), dtype=np.int64)
    if limits[-1, 0] <= limits[-1, 1]:
        edges[0], edges[1], costs[0], costs[1] = limits[-1, 0], limits[-1, 1], 0.0, np.inf
        spans[-1, 1] = 2
    for slot in range(slots - 1, 0, -1):
        first, end = spans[slot, 0], spans[slot, 1]
        needed = end + 2 * (end - first) + 2
        if needed > MAX_PIECES:
            raise InputError(_TOO_MANY_PIECES)
        if needed > len(edges):
            edges, costs = _grown(edges, end, 4 * needed), _grown(costs, end, 4 * needed)
        lowest, highest = limits[slot - 1, 0], limits[slot - 1, 1]
        drift, stretch = drifted(room, slot, 0.0), 1.0 / room.retention

        # Merge the next slot's function as seen with the load off and with it on.
        off, on, written = first, first if on_costs[slot] < np.inf else end, end
        off_cost = on_cost = last_cost = np.inf
        while lowest <= highest and (off < end or on < end):
            off_edge = (edges[off] - drift) * stretch if off < end else np.inf
            on_edge = (edges[on] - drift - room.on_step_c) * stretch if on < end else np.inf
            if off_edge <= on_edge:
                edge, off_cost, off = off_edge, costs[off], off + 1
            else:
                edge, on_cost, on = on_edge, costs[on] + on_costs[slot], on + 1
            if edge > highest:
                break
            cost = min(off_cost, on_cost)
            if edge <= lowest:
                edge, written, last_cost = lowest, end, np.inf
            if cost != last_cost and not abs(cost - last_cost) <= _SAME_COST * min(
                abs(cost), abs(last_cost)
            ):
                edges[written], costs[written], last_cost = edge, cost, cost
                written += 1
        if last_cost < np.inf:
            edges[written], costs[written] = highest, np.inf
            written += 1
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
