"""Exact plans for a heat pump, by a backward pass over its continuous temperature.

Fix the rest of a plan. Its cost is a parabola in the present deviation from the original
temperature, over the interval of deviations from which it keeps the limits. All plans share the
parabola's curvature, so the best of them is that curvature plus the lower envelope of some line
segments. A frontier keeps one envelope for each whole number of signal steps still to be earned.

Where a house presses against its limit for hours, the segments multiply towards the start of the
day. Few plans have parted by then, so the pass stops and meets an enumeration of those first slots.
"""

from typing import Any

import numpy as np

from dsm_baselines.flex_auction.passes import LEEWAY, ROUNDING, grown
from dsm_envs.flex_auction.planning import deviation_limits
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

MAX_PIECES = 12_000_000
_MAX_OPENINGS = 2**28
_LEFT, _RIGHT, _SLOPE, _HEIGHT = range(4)


@compiled
def heat_pump_plans(
    store: Any,
    kwh: float,
    original: Ints,
    original_states: Floats,
    prices: Floats,
    steps: Ints,
    weight: float,
    max_pieces: int,
) -> tuple[Floats, Ints]:
    """The least `Σ prices·on + weight·discomfort` and its plan, by `Σ steps·(on − original)`.

    Row `k` is for the sum `k`, from 0 up, and costs infinity if no plan has it. There are no rows
    if the envelopes outgrow `max_pieces` with too many slots left to enumerate.
    """
    slots, keep, warming = len(original), store["keep"], kwh * store["gain_per_kwh_in"]
    weight *= store["state_weight"]
    # Before each slot: the deviations within reach, and the most that can have been earned.
    lowest, highest, earned = (
        np.empty(slots + 1),
        np.empty(slots + 1),
        np.zeros(slots + 1, np.int64),
    )
    lowest[0], highest[0] = -LEEWAY, LEEWAY
    for slot in range(slots):
        low, high = deviation_limits(store, original_states[slot], slot == slots - 1)
        lowest[slot + 1] = max(low, keep * lowest[slot] - warming * original[slot]) - LEEWAY
        highest[slot + 1] = (
            min(high, keep * highest[slot] + warming * (1 - original[slot])) + LEEWAY
        )
        earned[slot + 1] = earned[slot] + max(0, steps[slot] * (1 - 2 * original[slot]))

    # The envelope before `slot`, with `k` still to earn, is in the cell [slot, most + k].
    most = earned[slots]
    cells = np.zeros((slots + 1, 2 * most + 1, 2), np.int64)
    curvature, pieces = np.zeros(slots + 1), np.empty((32 * slots * (1 + most), 4))
    used = _append(pieces, 0, 0, lowest[slots], highest[slots], 0.0, 0.0)
    cells[slots, most, 1] = used
    met = 0
    for slot in range(slots - 1, -1, -1):
        if met:
            break
        bend = weight + curvature[slot + 1]
        curvature[slot] = bend * keep * keep
        for cell in range(most - earned[slot], 2 * most - earned[slot] + 1):
            off = _span(cells, slot + 1, cell + steps[slot] * original[slot])
            on = _span(cells, slot + 1, cell - steps[slot] * (1 - original[slot]))
            needed = used + 4 * (off[1] - off[0] + on[1] - on[0])
            if needed > max_pieces:
                met = slot + 1
                break
            if needed > len(pieces):
                pieces = grown(pieces, used, min(2 * needed, max_pieces))
            shift, domain = -warming * original[slot], (lowest[slot], highest[slot])
            cells[slot, cell, 0] = used
            used = _envelope(
                pieces, used, off, on, shift, shift + warming, prices[slot], keep, bend, domain
            )
            cells[slot, cell, 1] = used

    if (most + 1) * 2.0**met > _MAX_OPENINGS:
        return np.empty(0), np.empty((0, slots), np.int8)
    costs, plans = np.empty(most + 1), np.zeros((most + 1, slots), np.int8)
    house = (original, steps, prices, lowest, highest, keep, warming, weight)
    for total in range(most + 1):
        costs[total], cell, deviation = _best_opening(
            house, pieces, cells, curvature[met], most + total, plans[total, :met]
        )
        for slot in range(met, slots if costs[total] < np.inf else 0):
            # The original level goes first, and so wins a tie.
            least, level = np.inf, original[slot]
            for candidate in (original[slot] + 0, 1 - original[slot]):
                move = candidate - original[slot]
                after = keep * deviation + warming * move
                cost = prices[slot] * candidate + (weight + curvature[slot + 1]) * after * after
                cost += _height(pieces, _span(cells, slot + 1, cell - steps[slot] * move), after)
                if cost < least - ROUNDING:
                    least, level = cost, candidate
            plans[total, slot] = level
            deviation = keep * deviation + warming * (level - original[slot])
            cell -= steps[slot] * (level - original[slot])
    return costs, plans


@compiled
def _best_opening(
    house: Any, pieces: Floats, cells: Ints, curvature: float, first_cell: int, best: Ints
) -> tuple[float, int, float]:
    """Fill `best` with the best levels of its slots, given the envelopes after them.

    Returns the whole day's cost, and the cell and the deviation that those slots lead to.
    """
    original, steps, prices, lowest, highest, keep, warming, weight = house
    met, least, best_cell, best_deviation = len(best), np.inf, first_cell, 0.0
    # Depth first. Each entry: slots decided, their levels as bits, cost, cell and deviation.
    waiting = [(0, 0, 0.0, first_cell, 0.0)]
    while waiting:
        slot, bits, cost, cell, deviation = waiting.pop()
        if slot == met:
            cost += curvature * deviation**2 + _height(pieces, _span(cells, met, cell), deviation)
            if cost < least - ROUNDING:
                least, best_cell, best_deviation = cost, cell, deviation
                for earlier in range(met):
                    best[earlier] = bits >> earlier & 1
            continue
        for level in (1 - original[slot], original[slot] + 0):
            move = level - original[slot]
            after = keep * deviation + warming * move
            if lowest[slot + 1] <= after <= highest[slot + 1]:
                paid = cost + prices[slot] * level + weight * after * after
                waiting.append(
                    (slot + 1, bits | level << slot, paid, cell - steps[slot] * move, after)
                )
    return least, best_cell, best_deviation


@compiled
def _span(cells: Ints, slot: int, cell: int) -> tuple[int, int]:
    if 0 <= cell < cells.shape[1]:
        return cells[slot, cell, 0], cells[slot, cell, 1]
    return 0, 0


@compiled
def _envelope(
    pieces: Floats,
    used: int,
    off: tuple[int, int],
    on: tuple[int, int],
    off_shift: float,
    on_shift: float,
    price: float,
    keep: float,
    bend: float,
    domain: tuple[float, float],
) -> int:
    """Append the lower envelope of two of the next slot's envelopes, as seen from this slot."""
    first, back, (x, limit) = used, 1 / keep, domain
    i, j = off[0], on[0]
    while x < limit:
        while i < off[1] and (pieces[i, _RIGHT] - off_shift) * back <= x:
            i += 1
        while j < on[1] and (pieces[j, _RIGHT] - on_shift) * back <= x:
            j += 1
        off_left = (pieces[i, _LEFT] - off_shift) * back if i < off[1] else np.inf
        on_left = (pieces[j, _LEFT] - on_shift) * back if j < on[1] else np.inf
        if min(off_left, on_left) > x:
            x = min(off_left, on_left)
            continue
        end, slope, height, on_slope, on_height = limit, 0.0, np.inf, 0.0, np.inf
        if off_left <= x:
            end = min(end, (pieces[i, _RIGHT] - off_shift) * back)
            slope = keep * (2 * bend * off_shift + pieces[i, _SLOPE])
            height = (bend * off_shift + pieces[i, _SLOPE]) * off_shift + pieces[i, _HEIGHT]
        else:
            end = min(end, off_left)
        if on_left <= x:
            end = min(end, (pieces[j, _RIGHT] - on_shift) * back)
            on_slope = keep * (2 * bend * on_shift + pieces[j, _SLOPE])
            on_height = (
                (bend * on_shift + pieces[j, _SLOPE]) * on_shift + pieces[j, _HEIGHT] + price
            )
        else:
            end = min(end, on_left)

        lead_here = (slope - on_slope) * x + height - on_height
        lead_at_end = (slope - on_slope) * end + height - on_height
        if max(lead_here, lead_at_end) > ROUNDING:
            if min(lead_here, lead_at_end) >= -ROUNDING:
                slope, height = on_slope, on_height
            else:
                if lead_here > 0:
                    slope, height, on_slope, on_height = on_slope, on_height, slope, height
                crossing = x + (end - x) * lead_here / (lead_here - lead_at_end)
                used = _append(pieces, first, used, x, crossing, slope, height)
                x, slope, height = crossing, on_slope, on_height
        used = _append(pieces, first, used, x, end, slope, height)
        x = end
    return used


@compiled
def _append(
    pieces: Floats, first: int, used: int, left: float, right: float, slope: float, height: float
) -> int:
    """Add a segment to the envelope that begins at `first`, or lengthen its last one."""
    last = used - 1
    if (
        used > first
        and left <= pieces[last, _RIGHT]
        and abs(slope - pieces[last, _SLOPE]) + abs(height - pieces[last, _HEIGHT]) <= ROUNDING
    ):
        pieces[last, _RIGHT] = right
        return used
    pieces[used, _LEFT], pieces[used, _RIGHT] = left, right
    pieces[used, _SLOPE], pieces[used, _HEIGHT] = slope, height
    return used + 1


@compiled
def _height(pieces: Floats, span: tuple[int, int], x: float) -> float:
    """An envelope's value, which is infinite where it has no segment."""
    low, high = span
    while low < high:
        middle = (low + high) // 2
        if pieces[middle, _RIGHT] < x:
            low = middle + 1
        else:
            high = middle
    if low == span[1] or pieces[low, _LEFT] > x:
        return np.inf
    return pieces[low, _SLOPE] * x + pieces[low, _HEIGHT]
