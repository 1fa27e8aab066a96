"""From wishes to schedules that hold the comfort band."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import (
    Room,
    cheapest_schedule,
    cost_after,
    cost_to_go,
    drift,
    drifted,
    is_within,
    safe_ranges,
)
from dsm_envs.tcl_game.state import Communities

_Rooms = tuple[Floats, Floats, Floats, Floats, Floats, Floats]


@compiled
def _follow(room: Room, triggers_c: Floats, schedule: Bools) -> bool:
    """Fill `schedule`. The load wishes to be on where the room would otherwise pass its trigger.

    A wish is overruled only if no schedule could hold the band after it. Returns whether the
    band can be held at all. The three ways give the same schedule, and the quickest goes first.
    """
    if _follow_freely(room, triggers_c, schedule):
        return True
    ranges, in_one_piece = safe_ranges(room)
    if in_one_piece:
        return _follow_within(room, ranges, triggers_c, schedule)
    return _follow_table(room, triggers_c, schedule)


@compiled
def _wishes_to_run(room: Room, trigger_c: float, resting_c: float) -> bool:
    return (trigger_c - resting_c) * room.on_step_c > 0.0


@compiled
def _follow_freely(room: Room, triggers_c: Floats, schedule: Bools) -> bool:
    """Whether the wishes hold the band as they are."""
    temperature = room.initial_c
    for slot in range(len(schedule)):
        temperature = drifted(room, slot, temperature)
        schedule[slot] = runs = _wishes_to_run(room, triggers_c[slot], temperature)
        temperature += room.on_step_c * runs
        if not room.low_c[slot] <= temperature <= room.high_c[slot]:
            return False
    return True


@compiled
def _follow_within(room: Room, ranges: Floats, triggers_c: Floats, schedule: Bools) -> bool:
    temperature = room.initial_c
    for slot in range(len(schedule)):
        temperature = drifted(room, slot, temperature)
        can_rest = is_within(ranges[slot, 0], ranges[slot, 1], temperature)
        can_run = is_within(ranges[slot, 0], ranges[slot, 1], temperature + room.on_step_c)
        if not (can_rest | can_run):
            return False
        wish = _wishes_to_run(room, triggers_c[slot], temperature)
        schedule[slot] = runs = can_run & (wish | (not can_rest))
        temperature += room.on_step_c * runs
    return True


@compiled
def _follow_table(room: Room, triggers_c: Floats, schedule: Bools) -> bool:
    table, temperature = cost_to_go(room, np.zeros(len(schedule))), room.initial_c
    for slot in range(len(schedule)):
        temperature = drifted(room, slot, temperature)
        runs = _wishes_to_run(room, triggers_c[slot], temperature)
        if cost_after(table, slot, temperature + room.on_step_c * runs) == np.inf:
            runs = not runs
            if cost_after(table, slot, temperature + room.on_step_c * runs) == np.inf:
                return False
        schedule[slot] = runs
        temperature += room.on_step_c * runs
    return True


@compiled
def _room(rooms: _Rooms, copy: int, home: int) -> Room:
    retention, on_step, initial, outdoor, low, high = rooms
    seat = copy, home
    return Room(retention[seat], on_step[seat], initial[seat], outdoor[copy], low[seat], high[seat])


@compiled
def _follow_each(
    rooms: _Rooms, copies: Ints, homes: Ints, triggers_c: Floats
) -> tuple[Bools, Bools]:
    schedules = np.zeros(triggers_c.shape, dtype=np.bool_)
    held = np.empty(len(copies), dtype=np.bool_)
    for row in range(len(copies)):
        held[row] = _follow(_room(rooms, copies[row], homes[row]), triggers_c[row], schedules[row])
    return schedules, held


@compiled
def _cheapest_each(rooms: _Rooms, copies: Ints, homes: Ints, on_costs: Floats) -> Bools:
    schedules = np.empty(on_costs.shape, dtype=np.bool_)
    for row in range(len(copies)):
        _, schedule = cheapest_schedule(_room(rooms, copies[row], homes[row]), on_costs[row])
        for slot, runs in enumerate(schedule):
            schedules[row, slot] = runs
    return schedules


def _rooms(c: Communities) -> _Rooms:
    return c.retention, c.on_step_c, c.initial_c, c.outdoor_c, c.low_c, c.high_c


def cheapest_schedules(
    communities: Communities, copies: Ints, homes: Ints, on_costs: Floats
) -> Bools:
    """For each given home, the schedule that holds its band at the least of its `on_costs`."""
    return _cheapest_each(
        _rooms(communities), *map(np.ascontiguousarray, (copies, homes, on_costs))
    )


def follow_triggers(
    communities: Communities, copies: Ints, homes: Ints, triggers_c: Floats
) -> tuple[Bools, Bools]:
    """The shielded schedule of each given home, and whether it can hold its band at all."""
    return _follow_each(
        _rooms(communities), *map(np.ascontiguousarray, (copies, homes, triggers_c))
    )


def follow_wishes(
    communities: Communities, copies: Ints, homes: Ints, wishes: Bools
) -> tuple[Bools, Bools]:
    """As `follow_triggers`, for wishes to be on or off whatever the temperature."""
    heats = communities.on_step_c[copies, homes, None] > 0
    return follow_triggers(communities, copies, homes, ((wishes == heats) - 0.5) * np.inf)


@dataclass(frozen=True, eq=False)
class SafeRanges(Batch):
    """What the shield works out ahead, where wishes come one slot at a time."""

    ranges_c: Floats
    """`[copies, slots, households, 2]`: the lowest and highest safe temperature after each slot.

    A step reads a few slots of all households, so those lie together in memory."""
    has_gaps: Bools
    """`[copies, households]`: not every temperature between those two is safe."""

    @classmethod
    def of(cls, communities: Communities) -> Self:
        return cls(*_ranges_of_each(_rooms(communities)))


@compiled
def _ranges_of_each(rooms: _Rooms) -> tuple[Floats, Bools]:
    copies, homes, slots = rooms[4].shape
    ranges_c = np.empty((copies, slots, homes, 2))
    has_gaps = np.zeros((copies, homes), dtype=np.bool_)
    for copy, home in np.ndindex(copies, homes):
        room = _room(rooms, copy, home)
        ranges, in_one_piece = safe_ranges(room)
        if room.on_step_c and not in_one_piece:
            has_gaps[copy, home] = True
            edges_c, _, spans = cost_to_go(room, np.zeros(slots))
            for slot in range(slots):
                ranges[slot, 0] = edges_c[spans[slot, 0]]
                ranges[slot, 1] = edges_c[spans[slot, 1] - 1]
        for slot in range(slots):
            ranges_c[copy, slot, home, 0] = ranges[slot, 0]
            ranges_c[copy, slot, home, 1] = ranges[slot, 1]
    return ranges_c, has_gaps


@compiled
def _follow_slot(
    rooms: _Rooms, ranges_c: Floats, has_gaps: Bools, slots: Ints, before_c: Floats, wishes: Bools
) -> tuple[Bools, Floats]:
    retention, on_step_c, _, outdoor_c, _, _ = rooms
    runs, after_c = np.zeros(wishes.shape, dtype=np.bool_), before_c.copy()
    for copy in range(len(slots)):
        slot = slots[copy]
        for home in range(wishes.shape[1]):
            step_c, wish = on_step_c[copy, home], wishes[copy, home]
            if not step_c:
                continue
            resting_c = drift(retention[copy, home], outdoor_c[copy, slot], before_c[copy, home])
            lowest_c, highest_c = ranges_c[copy, slot, home, 0], ranges_c[copy, slot, home, 1]
            can_rest = is_within(lowest_c, highest_c, resting_c)
            can_run = is_within(lowest_c, highest_c, resting_c + step_c)
            # One of the two is always safe. So a gap matters only if both are within the range.
            if has_gaps[copy, home] and can_rest and can_run:
                table = cost_to_go(_room(rooms, copy, home), np.zeros(outdoor_c.shape[1]))
                can_rest = cost_after(table, slot, resting_c) < np.inf
                can_run = cost_after(table, slot, resting_c + step_c) < np.inf
            runs[copy, home] = can_run & (wish | (not can_rest))
            after_c[copy, home] = resting_c + step_c * runs[copy, home]
    return runs, after_c


def follow_slot(
    communities: Communities, safe: SafeRanges, slots: Ints, before_c: Floats, wishes: Bools
) -> tuple[Bools, Floats]:
    """One slot of `follow_wishes` for all `[copies, households]`: who runs, and how warm it is."""
    return _follow_slot(_rooms(communities), safe.ranges_c, safe.has_gaps, slots, before_c, wishes)


def first_failing_slot(room: Room) -> int:
    """The first slot up to which no schedule holds the band, of a room that cannot hold it."""
    held, failed = 0, len(room.low_c)
    while failed - held > 1:
        slots = (held + failed) // 2
        start = Room(*room[:3], room.outdoor_c[:slots], room.low_c[:slots], room.high_c[:slots])
        holds = cheapest_schedule(start, np.zeros(slots))[0] < np.inf
        held, failed = (slots, failed) if holds else (held, slots)
    return failed - 1
