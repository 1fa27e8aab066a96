"""From stamped cells to intervals: when each begins, how long it lasts, and its mean."""

from dataclasses import dataclass, replace

import numpy as np

from dsm_envs.data.reading import uneven
from dsm_envs.data.reading.clock import Clock
from dsm_envs.data.reading.mixtures import check_one_sensor
from dsm_envs.data.reading.repeats import Cells, add_parts, resolve_repeats
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.steps import (
    NoGridError,
    find_steps,
    marks_ends,
    spans_of,
    without_filler,
)
from dsm_envs.data.reading.table import Table
from dsm_envs.data.reading.totals import differences
from dsm_envs.data.reading.units import is_energy, to_inside_unit
from dsm_envs.support.arrays import Ints


@dataclass(frozen=True)
class Intervals:
    cells: Cells
    """At their starts, and in the inside unit."""
    step_seconds: int
    spans: Ints | None = None
    """How many steps each lasts, where they differ."""


def to_intervals(
    request: Request,
    table: Table,
    clock: Clock,
    cells: Cells,
    unit: str,
    used_names: set[str],
    offsets: Ints | None,
) -> Intervals:
    """`used_names` are the columns of times, homes and values. `offsets` are the minutes that were
    taken off each row's stamp."""
    source = request.source
    if source.cumulative and not is_energy(unit):
        raise request.error(
            f"{request.option('cumulative')} takes a total of energy, and the values are in "
            f"{unit}. Leave it out, or for a meter choose wh, kwh or mwh with --unit."
        )
    per_interval = is_energy(unit) and not source.cumulative
    cells = cells.sorted(cells.part, cells.zone, cells.value)
    rows = len(cells)
    if per_interval or not (source.fill or source.start):
        cells = without_filler(request, cells, per_interval)
    given_minutes = source.step_minutes if source.start and len(cells) == rows else None
    try:
        steps = find_steps(request, table, cells, given_minutes)
    except NoGridError:
        if source.fill and (step := uneven.step_of_omitted_rows(cells, per_interval)):
            steps = [step]
        elif moved := uneven.snapped(request, cells):
            cells, steps = moved, find_steps(request, table, moved)
        elif step := uneven.averaging_step(request, cells):
            check_one_sensor(request, table, used_names)
            return _from_uneven(request, cells, unit, step)
        else:
            raise
    steps = _with_asked_step(request, steps, per_interval)

    ends = not source.cumulative and marks_ends(request, table, clock, cells, steps, offsets)
    cells = resolve_repeats(request, table, cells, used_names, steps[0] * ends)
    if source.cumulative:
        return _from_totals(request, clock, cells, unit, steps)
    spans = spans_of(request, cells, steps, ends) if len(steps) > 1 else None
    lasts_seconds = steps[0] if spans is None else steps[0] * spans
    values = to_inside_unit(cells.value, unit, lasts_seconds // 60)
    starts = cells.seconds - lasts_seconds if ends else cells.seconds
    return Intervals(replace(cells, seconds=starts, value=values), steps[0], spans)


def _with_asked_step(request: Request, steps: list[int], is_energy: bool) -> list[int]:
    asked = 60 * (request.source.step_minutes or 0)
    if not asked or asked == steps[0] or request.source.start:
        return steps
    # Energy that is held over shorter steps would multiply.
    fills = request.source.fill == "zero" or (request.source.fill and not is_energy)
    if fills and steps[0] % asked == 0:
        return [asked]
    raise request.error(
        f"its stamps are {steps[0] // 60} minutes apart. Leave out "
        f"{request.option('step_minutes')}: a mechanism resamples to its own slots."
    )


def _from_totals(
    request: Request, clock: Clock, totals: Cells, unit: str, steps: list[int]
) -> Intervals:
    if clock.names_intervals and not clock.is_counted:
        request.notes.append("The rows name intervals, so each total is the one at its end.")
        totals = replace(totals, seconds=totals.seconds + steps[0])
    elif clock.marks == "start" and not clock.is_counted:
        request.notes.append(
            "Each total was taken to be the one at the start of its row. If it is the one at the "
            "end, name the column of ends with --time-column."
        )
    if request.source.stamps:
        request.notes.append("A total is the one at its stamp, so --stamps moves nothing.")
    cells, lasts_seconds = differences(request, totals, steps[0])
    spans = np.maximum(lasts_seconds // steps[0], 1)
    cells = replace(cells, value=to_inside_unit(cells.value, unit, spans * steps[0] // 60))
    return Intervals(cells, steps[0], spans if spans.max() > 1 else None)


def _from_uneven(request: Request, cells: Cells, unit: str, step_seconds: int) -> Intervals:
    if 3600 % step_seconds:
        raise request.error(f"choose a part of an hour with {request.option('step_minutes')}.")
    if request.source.cumulative:
        # Stamps are rounded to seconds, so two totals can share one.
        cells = cells.keep(~np.roll(cells.repeats_time(), -1))
        cells, lasts_seconds = differences(request, cells, step_seconds)
    elif is_energy(unit):
        raise request.error(
            f"its stamps are uneven, so the time over which each value's {unit} were used is open. "
            f"If they are a running total, give {request.option('cumulative')}. Otherwise export "
            "power, or energy at an even step."
        )
    elif request.source.stamps == "end":
        raise request.error(
            "its stamps are uneven, so each reading holds from its stamp until the next. Leave "
            f"out {request.option('stamps')}."
        )
    else:
        cells, lasts_seconds = uneven.held(request, cells, step_seconds)
    values = to_inside_unit(cells.value, unit, np.maximum(lasts_seconds, 1) / 60)
    cells = uneven.averaged(request, replace(cells, value=values), lasts_seconds, step_seconds)
    return Intervals(add_parts(request, cells, np.zeros(len(cells), dtype=bool)), step_seconds)
