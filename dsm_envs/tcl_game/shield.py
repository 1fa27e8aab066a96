"""From wishes to schedules that hold the comfort band."""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import (
    Room,
    cheapest_schedule,
    cost_after,
    cost_to_go,
    drifted,
    is_safe,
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
        can_rest = is_safe(ranges, slot, temperature)
        can_run = is_safe(ranges, slot, temperature + room.on_step_c)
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


def first_failing_slot(room: Room) -> int:
    """The first slot up to which no schedule holds the band, of a room that cannot hold it."""
    held, failed = 0, len(room.low_c)
    while failed - held > 1:
        slots = (held + failed) // 2
        start = Room(*room[:3], room.outdoor_c[:slots], room.low_c[:slots], room.high_c[:slots])
        holds = cheapest_schedule(start, np.zeros(slots))[0] < np.inf
        held, failed = (slots, failed) if holds else (held, slots)
    return failed - 1
