"""How long each reading lasts, and which end of that time its stamp marks."""

import numpy as np

from dsm_envs.data.reading.clock import Clock
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Table
from dsm_envs.support.arrays import Bools, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, iso_minute

_LONGEST_STEP_SECONDS = 3600
# Evenly spaced for this long, readings have a step of their own and are not a run of gaps.
_OWN_STEP_SECONDS = 20 * 3600


def find_steps(request: Request, table: Table, cells: Cells) -> list[int]:
    """The distances between the sorted cells, in seconds. The shortest is first, and its grid
    holds every reading. Markets and meters change their step, so there can be several."""
    if request.source.step_minutes and request.source.start:
        steps = [60 * request.source.step_minutes]
    else:
        # Empty rows count here: they show the grid of a series with many gaps.
        gaps = _gaps(cells)
        distances, lengths = _runs(gaps[gaps != 0])
        distinct, run = np.unique(distances[distances > 0], return_inverse=True)
        if not len(distinct):
            raise request.error("all its values are for one time. It needs at least a whole day.")
        usual = int(distinct[np.bincount(run, lengths[distances > 0]).argmax()])
        steps = sorted({usual, *distances[_is_own_step(distances, lengths)].tolist()})
    for step in steps:
        if step % 60 or step > _LONGEST_STEP_SECONDS or SECONDS_PER_DAY % step:
            raise request.error(
                f"its readings are {step / 60:g} minutes apart. Export it with a step from a "
                "minute to an hour that divides the day. If another column has the time of day, "
                f"name it with {request.option('time_column')}."
            )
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
        raise request.error(
            f"the reading at {iso_minute(cells.seconds[index])} is off the "
            f"{steps[0] // 60}-minute grid of the others. Correct or remove it, or export the "
            "file with one step.",
            table.lines[cells.row[index]],
        )
    if usual_phase:
        request.notes.append(
            f"The stamps lie {usual_phase / 60:g} minutes past the {steps[0] // 60}-minute grid "
            "of the day. Each reading counts for the interval in which it begins."
        )
    return steps


def marks_ends(request: Request, clock: Clock, steps: list[int]) -> bool:
    if clock.names_intervals:
        if request.source.stamps == "end":
            request.notes.append("The rows name whole intervals, so --stamps moves nothing.")
        return False
    if request.source.stamps:
        return request.source.stamps == "end"
    first = (clock.seconds.min() + clock.slot_seconds.min()) % SECONDS_PER_DAY
    last = (clock.seconds.max() + clock.slot_seconds.max()) % SECONDS_PER_DAY
    if clock.marks != "start" and first in steps and not last:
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


def spans_of(request: Request, cells: Cells, steps: list[int], ends: bool) -> Ints:
    """How many of the shortest steps each of the sorted cells lasts."""
    # An end looks back as a start looks ahead.
    order = slice(None, None, -1 if ends else 1)
    series, gaps = cells.series[order], np.append(_gaps(cells)[order], -1)
    last_of_time = gaps != 0
    series, gaps = series[last_of_time], gaps[last_of_time]
    distances, lengths = _runs(gaps)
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


def _runs(values: Ints) -> tuple[Ints, Ints]:
    """The value and the length of each run of equal ones."""
    firsts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
    return values[firsts], np.diff(firsts, append=len(values))


def _is_own_step(distances: Ints, lengths: Ints) -> Bools:
    return (distances <= _LONGEST_STEP_SECONDS) & (distances * lengths >= _OWN_STEP_SECONDS)
