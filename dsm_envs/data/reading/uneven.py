"""Stamps that lie on no grid: from a logger that is a little late, or one that writes changes."""

from dataclasses import replace

import numpy as np

from dsm_envs.data.reading.filling import check_added
from dsm_envs.data.reading.readings import MAX_FILLED_MINUTES
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.runs import places_in_runs, same_as_previous
from dsm_envs.support.arrays import Ints

_LOGGING_STEPS = 60 * np.array([1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60])
_AVERAGING_STEPS = 60 * np.array([1, 5, 15, 30, 60])
_MAX_STRAY_SHARE_OF_STEP = 0.2


def snapped(request: Request, cells: Cells) -> Cells | None:
    """The sorted cells on the grid that each of them is close to, if there is one."""
    gaps = _positive_gaps(cells)
    step = _LOGGING_STEPS[np.abs(np.log(_LOGGING_STEPS / np.median(gaps))).argmin()]
    usual = cells.seconds[0] + np.median(_off(cells.seconds, cells.seconds[0], step))
    for phase in (0, 60 * round(usual / 60)):
        off = _off(cells.seconds, phase, step)
        moved = replace(cells, seconds=cells.seconds - off)
        if 0 < np.abs(off).max() <= _MAX_STRAY_SHARE_OF_STEP * step and (
            len(_positive_gaps(moved)) >= len(gaps)
        ):
            request.notes.append(
                f"Stamps moved to the {step // 60}-minute grid, by at most {np.abs(off).max()} "
                f"seconds: {np.count_nonzero(off):,}."
            )
            return moved.sorted(moved.part, moved.zone, moved.value)
    return None


def step_of_omitted_rows(cells: Cells, is_energy: bool) -> int | None:
    """The grid that is left to be seen when most of its rows are omitted."""
    gaps = _positive_gaps(cells)
    step = int(np.gcd.reduce(gaps, initial=0 if is_energy else 3600))
    # One wrong stamp must not cut the intervals short, since their energy stays the same.
    is_seen = np.mean(gaps == step) >= 0.1 or (step >= 300 and not is_energy)
    return step if is_seen and step % 60 == 0 and 3600 % step == 0 else None


def averaging_step(request: Request, cells: Cells) -> int | None:
    """The step for stamps that follow no grid. None where they do, but for a few wrong ones."""
    gaps = _positive_gaps(cells)
    distances, counts = np.unique(gaps, return_counts=True)
    usual, typical = distances[counts.argmax()], np.median(gaps)
    if usual >= 60 and np.count_nonzero(gaps % usual) < max(10, len(gaps) / 20):
        return None
    if typical > 1.5 * _AVERAGING_STEPS[-1] and not request.source.fill:
        return None
    if request.source.step_minutes:
        return 60 * request.source.step_minutes
    return int(_AVERAGING_STEPS[np.searchsorted(_AVERAGING_STEPS[:-1], 0.9 * typical)])


def held(request: Request, cells: Cells, step_seconds: int) -> tuple[Cells, Ints]:
    """The readings, each with the seconds until the next. The last holds to the end of its step."""
    fill = request.source.fill
    cells = cells.take(np.lexsort((cells.row, cells.seconds, cells.part, cells.series)))
    if fill == "hold":
        cells = cells.keep(~np.isnan(cells.value))
    is_last = np.roll(~same_as_previous(cells.series, cells.part), -1)
    rest_of_step = step_seconds - cells.seconds % step_seconds
    lasts = np.where(is_last, rest_of_step, np.roll(cells.seconds, -1) - cells.seconds)
    if fill == "hold":
        return cells, lasts
    silent = (lasts > 60 * MAX_FILLED_MINUTES) & ~np.isnan(cells.value)
    if not fill:
        request.count(
            "Gaps of over two hours: {:,}. If the value stayed the same, give --fill hold.", silent
        )
    return cells, np.where(silent, rest_of_step, lasts)


def averaged(request: Request, cells: Cells, lasts_seconds: Ints, step_seconds: int) -> Cells:
    """Each step's mean of values that last for the given times, if they cover half of it."""
    known = ~np.isnan(cells.value) & (lasts_seconds > 0)
    cells, ends = cells.keep(known), (cells.seconds + lasts_seconds)[known]
    firsts = cells.seconds // step_seconds
    counts = (ends - 1) // step_seconds - firsts + 1
    check_added(request, int(counts.sum()) - len(counts))
    origin = np.repeat(np.arange(len(cells)), counts)
    starts = (firsts[origin] + places_in_runs(counts)) * step_seconds
    pieces = replace(cells.take(origin), seconds=starts)
    overlaps = np.minimum(ends[origin], starts + step_seconds)
    overlaps -= np.maximum(cells.seconds[origin], starts)

    is_new = ~same_as_previous(pieces.series, pieces.part, starts)
    step = np.cumsum(is_new) - 1
    covered = np.bincount(step, overlaps)
    if request.source.fill == "zero" or (request.source.fill and request.source.cumulative):
        covered = np.maximum(covered, step_seconds)
    means = np.bincount(step, overlaps * pieces.value) / covered
    request.notes.append(
        f"The stamps are uneven. Each reading holds until the next, and they were averaged over "
        f"{step_seconds // 60} minutes. --step-minutes chooses another step."
    )
    steps = replace(pieces.keep(is_new), value=means).keep(2 * covered >= step_seconds)
    if not len(steps):
        raise request.error("its readings cover no whole step. Export a longer time.")
    return steps


def _positive_gaps(cells: Cells) -> Ints:
    gaps = np.diff(cells.seconds)[same_as_previous(cells.series)[1:]]
    return gaps[gaps > 0]


def _off(seconds: Ints, phase: int, step: int) -> Ints:
    return (seconds - phase + step // 2) % step - step // 2
