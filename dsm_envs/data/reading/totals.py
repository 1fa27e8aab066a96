"""A meter's running total: how it is told from energy per interval, and its differences."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dsm_envs.data.reading.clock_changes import skips_an_hour
from dsm_envs.data.reading.readings import MAX_FILLED_MINUTES
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.runs import same_as_previous
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY

_FEWEST_READINGS = 26


def check_no_running_total(request: Request, cells: Cells) -> None:
    """`cells` are sorted, and none is missing."""
    # The repeated hour of a clock change is in order of value, not of time.
    repeated = same_as_previous(cells.series, cells.seconds)
    cells = cells.keep(~(repeated | np.roll(repeated, -1)))
    varying = totals = 0
    for rows in _each_series(cells):
        seconds, values = cells.seconds[rows], cells.value[rows]
        if len(values) < _FEWEST_READINGS // 2 or not (changes := np.diff(values)).any():
            continue
        rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
        climbs = 4 * rises > len(changes) and 8 * falls < rises
        varying += 1
        # Readings that fall every few hours need no closer look.
        if (climbs or falls * 6 * 3600 < np.ptp(seconds)) and _is_total(seconds, values):
            # Among many homes, one that is nearly flat can look like a total by chance.
            totals += len(cells) if climbs else 1
        elif climbs and len(values) >= _FEWEST_READINGS:
            request.notes.append(
                "The values hardly ever fall. They were read as the energy of each interval: if "
                "they are a running total, give --cumulative."
            )
    if totals and 10 * totals >= varying:
        raise request.error(
            "the values do not fall, other than to start again, so they look like a meter's "
            f"running total. Take its differences with {request.option('cumulative')}. If each is "
            "the energy of its own interval, insist with --no-cumulative (false in settings)."
        )


def _is_total(seconds: Ints, values: Floats) -> bool:
    changes, times = np.diff(values), seconds[1:] % SECONDS_PER_DAY
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    # A load on a timer rises at the same one or two times every day.
    rising_times = len(np.unique(times[changes > 0]))
    # Loggers write 0 when the meter does not answer.
    heard = values[values != 0]
    climbs, is_long = np.diff(heard), len(heard) >= _FEWEST_READINGS
    if (
        rises
        and len(climbs) > 6
        and (climbs >= 0).all()
        and (not falls or np.count_nonzero(climbs) >= 3)
    ):
        is_high = heard[0] > 5 * np.ptp(heard) > 0
        return bool(is_high or (is_long and times[changes > 0].any()))
    if rising_times < 3 or len(values) < _FEWEST_READINGS:
        return False
    if rises > 8 * falls and 2 * falls * SECONDS_PER_DAY < np.ptp(seconds):
        return True
    # After a restart, a counter shows no more than about one interval's energy.
    restarts = (changes < 0) & (values[1:] <= np.minimum(values[:-1] / 2, 3 * changes.max()))
    if rises <= 8 * falls:
        restarts = _at_the_usual_time(seconds, restarts)
    return bool(np.count_nonzero(restarts) > 0.95 * falls)


def differences(request: Request, totals: Cells, step_seconds: int) -> tuple[Cells, Ints]:
    """The energy from each reading to the next, at the first one's time, and the seconds it took.

    Where that is not known, the value is missing.
    """
    totals = _in_order_of_passing(totals.keep(~np.isnan(totals.value)))
    sound = np.ones(len(totals), dtype=bool)
    restarts = np.zeros(len(totals), dtype=bool)
    for rows in _each_series(totals):
        seconds, values = totals.seconds[rows], totals.value[rows]
        restarts[rows][1:] = _daily_restarts(seconds, values)
        sound[rows] = _without_glitches(request, values, restarts[rows])
    totals, restarts = totals.keep(sound), restarts[sound]
    pairs = np.flatnonzero(same_as_previous(totals.series, totals.part)[1:])
    if not len(pairs):
        raise request.error("a running total needs two readings. Export a longer time.")
    before, after, restarts = totals.take(pairs), totals.take(pairs + 1), restarts[pairs + 1]

    lasts = after.seconds - before.seconds
    lasts += 3600 * (lasts <= 0)
    lasts -= 3600 * skips_an_hour(before.seconds, lasts - step_seconds, before.zone, after.zone)
    energy = np.where(restarts, after.value, after.value - before.value)
    # A counter that shows 0 at its restart has lost what was used since the reading before.
    lost = restarts & (after.value == 0) & (np.roll(energy, 1) > 0)
    unknown, starts = lost | (energy < 0), before.seconds
    if request.source.fill:
        # The total stood still until the step before it was written again.
        waited = np.maximum(lasts - step_seconds, 0)
        before = replace(before, zone=np.where(waited, after.zone, before.zone))
        starts, lasts = np.where(waited, after.seconds - step_seconds, starts), lasts - waited
    too_long = lasts > 60 * MAX_FILLED_MINUTES + step_seconds
    request.notes.append("Took the differences of a running total, from each stamp to the next.")
    request.count("Daily restarts of the total: {:,}.", restarts)
    request.count("Readings left out because the total jumps away and back: {:,}.", ~sound)
    request.count("Intervals whose energy was lost when the total was reset: {:,}.", unknown)
    request.count(
        "Gaps of over two hours in the total: {:,}. If it stood still, give --fill hold.", too_long
    )
    energy = np.where(unknown | too_long, np.nan, energy)
    return replace(before, seconds=starts, value=energy), np.where(too_long, step_seconds, lasts)


def _each_series(cells: Cells) -> list[slice]:
    firsts = np.flatnonzero(~same_as_previous(cells.series, cells.part))
    return [slice(*ends) for ends in pairwise([*firsts, len(cells)])]


def _in_order_of_passing(totals: Cells) -> Cells:
    """Where the clocks went back, the higher of two totals belongs to the second pass."""
    totals = totals.take(np.lexsort((totals.value, totals.seconds, totals.part, totals.series)))
    again = same_as_previous(totals.series, totals.part, totals.seconds)
    return totals.take(np.lexsort((again, totals.seconds // 3600, totals.part, totals.series)))


def _daily_restarts(seconds: Ints, values: Floats) -> Bools:
    """For each reading but the first, whether the counter began again since the one before."""
    changes, days = np.diff(values), seconds // SECONDS_PER_DAY
    firsts = np.flatnonzero(~same_as_previous(days))
    from_nothing = 2 * np.minimum.reduceat(values, firsts) <= np.maximum.reduceat(values, firsts)
    if 2 * np.count_nonzero(from_nothing) <= len(firsts):
        return np.zeros(len(changes), dtype=bool)
    restarts = _at_the_usual_time(seconds, changes < 0)
    times = seconds[1:] % SECONDS_PER_DAY
    if np.count_nonzero(restarts) > len(firsts) / 2 and not np.ptp(times[restarts]):
        # A day's first interval can use more than the whole day before.
        restarts |= (changes > 0) & (times == times[restarts][0])
    return restarts


def _at_the_usual_time(seconds: Ints, falls: Bools) -> Bools:
    """The falls around midnight, or else within an hour of the time at which most of them are."""
    times = seconds[1:] % SECONDS_PER_DAY
    nightly = falls & ((np.diff(seconds // SECONDS_PER_DAY) > 0) | (times <= 3600))
    if 2 * np.count_nonzero(nightly) > np.count_nonzero(falls) or np.count_nonzero(falls) < 2:
        return nightly | (falls & (times >= 22 * 3600) & nightly.any())
    usual = np.bincount(times[falls]).argmax()
    apart = np.abs((times - usual + SECONDS_PER_DAY // 2) % SECONDS_PER_DAY - SECONDS_PER_DAY // 2)
    near = falls & (apart <= 3600)
    return near & (2 * np.count_nonzero(near) > np.count_nonzero(falls))


def _without_glitches(request: Request, values: Floats, restarts: Bools) -> Bools:
    """Leaves out a reading above both its neighbours, and a dip that ends back at the old level."""
    changes = np.diff(values)
    falls = np.flatnonzero((changes < 0) & ~restarts[1:])
    if len(falls) > 3 + np.count_nonzero(changes > 0) / 4:
        raise request.error(
            f"the values fall {len(falls):,} times, so they are no running total. Leave out "
            f"{request.option('cumulative')}, or for a total that counts down give --scale -1."
        )
    sound, moves = np.ones(len(values), dtype=bool), np.flatnonzero(changes)
    for fall in falls.tolist():
        later = moves[np.searchsorted(moves, fall, "right") :][:1] + 1
        if fall and not restarts[fall] and values[fall + 1] >= values[fall - 1]:
            sound[fall] = False
        elif len(later) and values[later[0]] >= values[fall]:
            sound[fall + 1 : later[0]] = False
    # With nothing before it, a 0 that the logger wrote shows only by the jump after it.
    if (
        not values[0]
        and len(moves) > 2
        and values[moves[0] + 1] > 10 * changes[moves[1:]].sum() > 0
    ):
        sound[: moves[0] + 1] = False
    return sound
