"""How long each reading lasts, and which end of that time its stamp marks."""

import numpy as np

from dsm_envs.data.reading.cells import parse_stamp, parse_time_of_day
from dsm_envs.data.reading.clock import UTC_NAME, Clock
from dsm_envs.data.reading.marks import marks_in_name
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.runs import runs, same_as_previous
from dsm_envs.data.reading.table import Table
from dsm_envs.support.arrays import Bools, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, iso_minute
from dsm_envs.support.errors import InputError

_LONGEST_STEP_SECONDS = 3600
# Evenly spaced for this long, readings have a step of their own and are not a run of gaps.
_OWN_STEP_SECONDS = 20 * 3600
_AN_HOUR_AHEAD = ("CET", "MEZ", "BST", "WEST", "WAT")


class NoGridError(InputError):
    """The stamps do not lie on the grid of a usable step."""


def without_filler(request: Request, cells: Cells, is_energy: bool) -> Cells:
    """Drops the blanks between readings that have a longer step than the rows of their table."""
    blank = np.isnan(cells.value)
    if not blank.any() or blank.all():
        return cells
    places = np.flatnonzero(~blank)
    readings = cells.take(places)
    gaps = np.append(_gaps(readings), -1)
    distances, lengths = runs(gaps)
    # A series has a step of its own throughout, or for a long run until its meter is changed.
    firsts = np.flatnonzero(~same_as_previous(readings.series))
    common = np.gcd.reduceat(gaps.clip(0), firsts).repeat(np.diff(firsts, append=len(gaps)))
    seen = np.bincount(readings.series, (gaps == common) & (gaps > 0))
    is_usual = (seen >= 6) & (2 * seen > np.bincount(readings.series))
    # Energy per day must not pass for that of one row, so it is left to be refused for its step.
    longest = SECONDS_PER_DAY if is_energy and not request.source.fill else _LONGEST_STEP_SECONDS
    throughout = np.where(is_usual[readings.series] & (common <= longest), common, 0)
    in_run = np.repeat(np.where(_is_own_step(distances, lengths), distances, 0), lengths)
    in_run = np.maximum(in_run, np.roll(in_run, 1))

    blanks, filler = np.flatnonzero(blank), np.zeros(len(cells), dtype=bool)
    following = np.searchsorted(places, blanks)
    for near in ((following - 1).clip(0), following.clip(max=len(places) - 1)):
        apart = np.abs(cells.seconds[blanks] - readings.seconds[near])
        between = (apart % throughout[near].clip(1) > 0) | ((apart > 0) & (apart < in_run[near]))
        filler[blanks] |= between & (cells.series[blanks] == readings.series[near])
    request.count("Empty rows between readings that have a longer step, skipped: {:,}.", filler)
    return cells.keep(~filler)


def find_steps(
    request: Request, table: Table, cells: Cells, given_minutes: int | None = None
) -> list[int]:
    """The distances between the sorted cells, in seconds. The shortest is first, and its grid
    holds every reading. Markets and meters change their step, so there can be several."""
    if given_minutes:
        steps = [60 * given_minutes]
    else:
        # Empty rows count here: they show the grid of a series with many gaps.
        gaps = _gaps(cells)
        distances, lengths = runs(gaps[gaps != 0])
        distinct, run = np.unique(distances[distances > 0], return_inverse=True)
        if not len(distinct):
            raise request.error("all its values are for one time. It needs at least a whole day.")
        usual = int(distinct[np.bincount(run, lengths[distances > 0]).argmax()])
        steps = sorted({usual, *distances[_is_own_step(distances, lengths)].tolist()})
    for step in steps:
        if step % 60 or step > _LONGEST_STEP_SECONDS or SECONDS_PER_DAY % step:
            error = request.error(
                f"its readings are {step / 60:g} minutes apart. Export it with a step from a "
                "minute to an hour that divides the day. If another column has the time of day, "
                f"name it with {request.option('time_column')}."
            )
            raise error if request.source.start else NoGridError(str(error))
        if step % steps[0]:
            raise request.error(
                f"it has steps of {steps[0] // 60} and of {step // 60} minutes, which share no "
                "grid. Export it with one step."
            )
    filled = ~np.isnan(cells.value)
    phases = (cells.seconds % steps[0]).astype(np.int16)
    usual_phase = np.bincount(phases[filled]).argmax()
    if (astray := filled & (phases != usual_phase)).any():
        index = astray.argmax()
        error = request.error(
            f"the reading at {iso_minute(cells.seconds[index])} is off the "
            f"{steps[0] // 60}-minute grid of the others. Correct or remove it, or export the "
            "file with one step.",
            table.lines[cells.row[index]],
        )
        raise NoGridError(str(error))
    if usual_phase:
        request.notes.append(
            f"The stamps lie {usual_phase / 60:g} minutes past the {steps[0] // 60}-minute grid "
            "of the day. Each reading counts for the interval in which it begins."
        )
    return steps


def marks_ends(
    request: Request,
    table: Table,
    clock: Clock,
    cells: Cells,
    steps: list[int],
    offsets: Ints | None,
) -> bool:
    """`offsets` are the minutes that were taken off each row's stamp."""
    if clock.names_intervals:
        if request.source.stamps == "end":
            request.notes.append("The rows name whole intervals, so --stamps moves nothing.")
        return False
    if request.source.stamps:
        return request.source.stamps == "end"
    written = (
        cells.seconds if offsets is None else cells.seconds + 60 * offsets[cells.row].astype(int)
    )
    outer = [written.argmin(), written.argmax()]
    first, last = written[outer] % SECONDS_PER_DAY
    if clock.marks != "start" and first in steps and not last:
        may_be_moved = first == 3600 and not clock.marks
        if may_be_moved and (where := _other_clock(table, clock, cells.row[outer])):
            request.notes.append(
                f"Read the stamps as starts of intervals, since they are whole days {where}. "
                "--stamps overrules."
            )
            return False
        reason = "since they begin one step after midnight and end on a midnight"
    elif clock.marks == "end":
        reason = "as the file says"
    else:
        if not clock.marks and (first in steps or not last):
            request.notes.append(
                "Read the stamps as starts of intervals. The file does not say, and its first or "
                "last one would also fit ends: --stamps settles it."
            )
        return False
    request.notes.append(f"Read the stamps as ends of intervals, {reason}. --stamps overrules.")
    return True


def _other_clock(table: Table, clock: Clock, rows: Ints) -> str | None:
    """For hours from 01:00 to a midnight: what shows them to run from 00:00 to 23:00 elsewhere."""
    if (clock.zones[rows] == 60).all():
        return "in UTC"
    for column in table.columns:
        if column.name not in clock.columns:
            continue
        cells = [column.cell(row) for row in rows]
        stamps = [stamp for cell in cells if (stamp := parse_stamp(cell))]
        if stamps and all(stamp.zone in _AN_HOUR_AHEAD for stamp in stamps):
            return "in UTC"
        times = [stamp.seconds for stamp in stamps]
        times += [time[0] for cell in cells if (time := parse_time_of_day(cell))]
        # A column of starts beside one of ends has the same times, on the same clock.
        may_differ = UTC_NAME.search(column.name) or marks_in_name(column.name) != "start"
        if times == [0, 23 * 3600] and may_differ:
            return f"in the column '{column.name}'"
    return None


def spans_of(request: Request, cells: Cells, steps: list[int], ends: bool) -> Ints:
    """How many of the shortest steps each of the sorted cells lasts."""
    # An end looks back as a start looks ahead.
    order = slice(None, None, -1 if ends else 1)
    series, gaps = cells.series[order], np.append(_gaps(cells)[order], -1)
    last_of_time = gaps != 0
    series, gaps = series[last_of_time], gaps[last_of_time]
    distances, lengths = runs(gaps)
    own = np.repeat(_is_own_step(distances, lengths), lengths)
    # Around a gap, a reading has the step of the even run before it, or else of that after it.
    places, seconds = np.arange(len(gaps)), np.full(len(gaps), steps[0])
    before = np.maximum.accumulate(np.where(own, places, 0))
    after = np.minimum.accumulate(np.where(own, places, places[-1])[::-1])[::-1]
    for nearest in (after, before):
        seconds = np.where(own[nearest] & (series[nearest] == series), gaps[nearest], seconds)
    seconds = np.where(gaps > 0, np.minimum(seconds, gaps), seconds)
    minutes = " and ".join(str(step // 60) for step in steps)
    request.notes.append(f"It has steps of {minutes} minutes. Each reading holds for its own.")
    spans = np.maximum(seconds // steps[0], 1)
    return spans[np.cumsum(last_of_time) - last_of_time][order]


def _gaps(cells: Cells) -> Ints:
    """From each cell to the next, and -1 between series."""
    gaps = np.diff(cells.seconds)
    gaps[cells.series[1:] != cells.series[:-1]] = -1
    return gaps


def _is_own_step(distances: Ints, lengths: Ints) -> Bools:
    return (distances <= _LONGEST_STEP_SECONDS) & (distances * lengths >= _OWN_STEP_SECONDS)
