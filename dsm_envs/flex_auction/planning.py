"""From wishes to plans that keep every limit, and from plans to load and discomfort."""

from typing import Any

import numpy as np

from dsm_envs.flex_auction.devices import ABSENT, TOLERANCE, Homes, Plans, Records
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled


def follow_wishes(homes: Homes, current: Plans, wishes: Floats) -> tuple[Plans, Bools]:
    """The new plans, and whose wishes a limit has changed.

    `wishes` holds an entry for each shiftable, then one for each slot of each store. An entry
    moves the start or the level from the current one, by that share of its whole range. Further
    entries are not read.
    """
    shiftables = homes.shiftables
    count, earliest, latest = shiftables.shape[-1], shiftables["earliest"], shiftables["latest"]
    wished = current.starts + np.rint(wishes[..., :count] * (latest - earliest)).astype(int)
    starts = np.clip(wished, earliest, latest)
    levels, shielded = _shield(count, *homes.as_rows(*homes.store_arrays, current.levels, wishes))
    shielded = shielded.reshape(homes.shape) | (starts != wished).any(axis=-1)
    return Plans(starts, levels.reshape(current.levels.shape)), shielded


def wishes_for(homes: Homes, current: Plans, wanted: Plans) -> Floats:
    """The wishes that lead to `wanted`, if it keeps the limits."""
    spans = np.maximum(homes.shiftables["latest"] - homes.shiftables["earliest"], 1)
    by_slot = (wanted.levels - current.levels) / np.maximum(homes.stores["top"], 1)[..., None]
    entries = by_slot.shape[-2] * by_slot.shape[-1]
    moves = (wanted.starts - current.starts) / spans
    return np.concatenate([moves, by_slot.reshape(*homes.shape, entries)], axis=-1)


def assess(homes: Homes, plans: Plans) -> tuple[Floats, Floats]:
    """Each household's device load `[..., slots]` in kWh, and its discomfort."""
    load, discomfort = _assess(
        *homes.as_rows(
            homes.shiftables,
            homes.profiles_kwh,
            plans.starts,
            homes.stores,
            homes.level_kwh,
            homes.original_levels,
            plans.levels,
        )
    )
    return load.reshape(*homes.shape, homes.n_slots), discomfort.reshape(homes.shape)


@compiled
def inflow(store: Any, kwh: float) -> float:
    """What drawing this energy adds to the state."""
    return kwh * (store["gain_per_kwh_in"] if kwh > 0 else store["loss_per_kwh_out"])


@compiled
def is_open(store: Any, slot: int, slots: int) -> bool:
    since = slot - store["first_slot"]
    return (since if since >= 0 else since + slots) < store["open_slots"]


@compiled
def deviation_limits(store: Any, original_state: float, is_last: bool) -> tuple[float, float]:
    """How far the state may be from the original one, which is always allowed."""
    low = max(store["low"], store["final_low"]) if is_last else store["low"]
    return min(low - original_state, 0.0), max(store["high"] - original_state, 0.0)


@compiled
def _shield(
    first_entry: int,
    stores: Records,
    level_kwh: Floats,
    original_levels: Ints,
    original_states: Floats,
    current: Ints,
    wishes: Floats,
) -> tuple[Ints, Bools]:
    """Takes the level nearest to the wish from which the later limits are still within reach.

    That test lets every legal plan through. It treats levels as continuous, so a store can meet
    a dead end between two of them, and then keeps its current plan.
    """
    rows, count, slots = current.shape
    levels, shielded = current.copy(), np.zeros(rows, np.bool_)
    floor, ceiling, flows = np.empty(slots), np.empty(slots), np.empty(level_kwh.shape[2])
    moves = np.empty(slots, np.int32)
    for row in range(rows):
        for index in range(count):
            store, first = stores[row, index], np.uint64(first_entry + index * slots)
            top, keep, any_move = store["top"], store["keep"], 0
            for slot in range(slots):
                moves[slot] = np.rint(wishes[row, first + np.uint64(slot)] * top)
                any_move |= moves[slot]
            if not any_move:
                continue
            for level in range(top + 1):
                flows[level] = inflow(store, level_kwh[row, index, level])

            least, most, back = -np.inf, np.inf, 1 / keep
            weakest, strongest = flows[0], flows[top]
            for slot in range(slots - 1, -1, -1):
                state = original_states[row, index, slot]
                low, high = deviation_limits(store, state, slot == slots - 1)
                least = floor[slot] = max(least, low - TOLERANCE)
                most = ceiling[slot] = min(most, high + TOLERANCE)
                if is_open(store, slot, slots):
                    usual = flows[np.uint8(original_levels[row, index, slot])]
                    least, most = least + (usual - strongest), most + (usual - weakest)
                least, most = least * back, most * back

            deviation, changed = 0.0, False
            for slot in range(slots):
                level = wished = min(max(current[row, index, slot] + moves[slot], 0), top)
                base = keep * deviation - flows[np.uint8(original_levels[row, index, slot])]
                if not is_open(store, slot, slots):
                    level = store["idle"]
                elif not floor[slot] <= base + flows[level] <= ceiling[slot]:
                    # Limits seldom bind, so the processor guesses that test. It cannot guess these.
                    while level > 0 and base + flows[level] > ceiling[slot]:
                        level -= 1
                    while level < top and base + flows[level] < floor[slot]:
                        level += 1
                deviation = base + flows[level]
                levels[row, index, slot] = level
                changed |= level != wished
                if not floor[slot] <= deviation <= ceiling[slot]:
                    changed = True
                    for undone in range(slot + 1):
                        levels[row, index, undone] = current[row, index, undone]
                    break
            shielded[row] |= changed
    return levels, shielded


@compiled
def _assess(
    shiftables: Records,
    profiles_kwh: Floats,
    starts: Ints,
    stores: Records,
    level_kwh: Floats,
    original_levels: Ints,
    levels: Ints,
) -> tuple[Floats, Floats]:
    """An original plan has no discomfort. Unsigned indices spare numba its test for a negative."""
    rows, count, slots = levels.shape
    load, discomfort = np.zeros((rows, slots)), np.zeros(rows)
    flows = np.empty(level_kwh.shape[2])
    for row in range(rows):
        total = 0.0
        for index in range(shiftables.shape[1]):
            shiftable, start = shiftables[row, index], starts[row, index]
            total += shiftable["weight"] * (start - shiftable["start"]) ** 2
            for slot in range(shiftable["slots"]):
                load[row, start + slot] += profiles_kwh[row, index, slot]
        for index in range(count):
            store = stores[row, index]
            if store["kind"] == ABSENT:
                continue
            moved = False
            for slot in range(slots):
                load[row, slot] += level_kwh[row, index, np.uint8(levels[row, index, slot])]
                moved |= levels[row, index, slot] != original_levels[row, index, slot]
            if not moved:
                continue
            for level in range(store["top"] + 1):
                flows[level] = inflow(store, level_kwh[row, index, level])
            deviation = run = 0.0
            for slot in range(slots):
                chosen = np.uint8(levels[row, index, slot])
                kwh, flow = level_kwh[row, index, chosen], flows[chosen]
                extra = flow - flows[np.uint8(original_levels[row, index, slot])]
                deviation = store["keep"] * deviation + extra
                run = run + flow if run * flow > 0 else flow
                total += (
                    store["state_weight"] * deviation * deviation
                    + store["depth_weight"] * run * run
                    + store["power_weight"] * kwh * kwh
                )
            total += store["shortfall_weight"] * min(deviation, 0.0) ** 2
        discomfort[row] = total
    return load, discomfort
