"""The reader's stages, in order: table, clock, columns, numbers, repeats, units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dsm_envs.core.arrays import Floats, Ints
from dsm_envs.core.calendar import SECONDS_PER_DAY, iso_minute
from dsm_envs.core.errors import InputError, unknown_name
from dsm_envs.core.sources import KINDS, Kind, Source, source_fields
from dsm_envs.data.clock import Clock, read_clock
from dsm_envs.data.columns import find_unit, id_column, select_rows, value_columns
from dsm_envs.data.formats import read_table
from dsm_envs.data.numbers import read_numbers
from dsm_envs.data.readings import Readings
from dsm_envs.data.repeats import Cells, resolve_repeats
from dsm_envs.data.request import Request
from dsm_envs.data.table import Column, Table
from dsm_envs.data.units import is_energy, to_inside_unit

# The records on Earth are -89.2 and 56.7 °C.
PLAUSIBLE_CELSIUS = (-90.0, 60.0)


def read_series(origin: Any, kind: Kind, **options: Any) -> Readings:
    """Read prices, load, temperature or generation from a path, a pandas object or a `Source`.

    `options` are the fields of `Source`. Where the content leaves a fact open, an
    `InputError` names the option that settles it.
    """
    if kind not in KINDS:
        raise InputError(unknown_name("kind", kind, KINDS))
    fields = dict(origin) if isinstance(origin, Source) else source_fields(origin)
    source = Source.checked({**fields, **options} if isinstance(fields, dict) else fields, kind)
    request = Request(source, kind)

    table, selected = select_rows(request, read_table(request))
    table, clock = read_clock(request, table)
    homes = id_column(request, table, clock, selected)
    columns = value_columns(request, table, clock, {selected, homes.name if homes else None})
    unit = find_unit(request, table, columns)
    cells, names = _flatten(request, table, clock, columns, homes, selected)

    step_seconds = _find_step(request, table, cells)
    shift_seconds = step_seconds if _marks_ends(request, clock, step_seconds) else 0
    value_names = {column.name for column in columns} | clock.columns
    cells = resolve_repeats(request, table, cells, value_names, shift_seconds)
    missing = np.isnan(cells.value)
    if missing.any():
        request.notes.append(f"Missing values: {np.count_nonzero(missing):,}.")
    cells = cells.keep(~missing)

    values = to_inside_unit(cells.value, unit, step_seconds // 60)
    _check_plausible(request, table, cells, values, unit)
    present = np.bincount(cells.series, minlength=len(names)) > 0
    return Readings(
        label=source.label,
        kind=kind,
        step_minutes=step_seconds // 60,
        names=tuple(name for name, has_values in zip(names, present, strict=True) if has_values),
        series=(np.cumsum(present, dtype=np.int32) - 1)[cells.series],
        start_seconds=cells.seconds - shift_seconds,
        values=values,
        notes=tuple(request.notes),
    )


def _flatten(
    request: Request,
    table: Table,
    clock: Clock,
    columns: Sequence[Column],
    homes: Column | None,
    selected: str | None,
) -> tuple[Cells, list[str]]:
    """Every shape of table as one list of cells."""
    values = read_numbers(request, table, columns)
    if np.isnan(values).all():
        raise request.error(f"'{columns[0].name}' holds no values. Choose another column or file.")
    per_column = len(columns) > 1 and not clock.slots
    if per_column and homes and len(homes.texts) > 1:
        raise request.error(
            f"both the column '{homes.name}' and the {len(columns)} columns of values tell homes "
            f"apart. Choose one column with {request.option('column')}."
        )
    if homes and not per_column:
        names, series = _categories(homes)
    else:
        names = [column.name for column in columns] if not clock.slots else [request.kind]
        series = np.zeros(len(values), dtype=np.int32)
    part = next((_categories(c)[1] for c in table.columns if c.name == selected), series * 0)

    def spread(by_row: Ints, by_column: Any = 0) -> Ints:
        cells = by_row[:, None] + np.asarray(by_column, dtype=by_row.dtype)
        # Column by column where those are the homes, so that a sorted file needs no sorting.
        return np.broadcast_to(cells, values.shape).ravel("F" if per_column else "C")

    cells = Cells(
        series=spread(series, np.arange(len(columns)) if per_column else 0),
        seconds=spread(clock.seconds, clock.slot_seconds),
        part=spread(part.astype(np.int16)),
        zone=spread(clock.zones),
        row=spread(np.arange(len(values), dtype=np.int32)),
        value=values.ravel("F" if per_column else "C"),
    )
    return cells, names


def _categories(column: Column) -> tuple[list[str], Ints]:
    """The distinct cells, whatever their letter case, and each row's index among them."""
    texts = list(column.texts)
    _, firsts, codes = np.unique([text.casefold() for text in texts], True, True)
    return [texts[first] for first in firsts], codes.astype(np.int32)[column.codes]


def _find_step(request: Request, table: Table, cells: Cells) -> int:
    """The usual distance between stamps. Every reading must lie on that grid."""
    filled = ~np.isnan(cells.value)
    if request.source.step_minutes:
        step = 60 * request.source.step_minutes
    else:
        # Empty rows count here: they show the grid of a series with many gaps.
        distances, counts = np.unique(np.diff(np.unique(cells.seconds)), return_counts=True)
        if not len(distances):
            raise request.error("all its values are for one time. It needs at least a whole day.")
        step = int(distances[counts.argmax()])
    if step % 60 or step > 3600 or SECONDS_PER_DAY % step:
        raise request.error(
            f"its readings are {step / 60:g} minutes apart. Export it with a step from a minute to "
            "an hour that divides the day, and with the time of day in the stamps."
        )
    phases = cells.seconds[filled] % step
    if (astray := phases != np.bincount(phases).argmax()).any():
        index = np.flatnonzero(filled)[astray.argmax()]
        raise request.error(
            f"the reading at {iso_minute(cells.seconds[index])} is off the {step // 60}-minute "
            "grid of the others. Correct or remove it, or export the file with one step.",
            table.lines[cells.row[index]],
        )
    return step


def _marks_ends(request: Request, clock: Clock, step_seconds: int) -> bool:
    if request.source.stamps:
        return request.source.stamps == "end"
    first = clock.seconds.min() + clock.slot_seconds[0]
    last = clock.seconds.max() + clock.slot_seconds[-1]
    if clock.marks == "end":
        reason = "as the header says"
    elif not clock.marks and first % SECONDS_PER_DAY == step_seconds and not last % SECONDS_PER_DAY:
        reason = "since they begin one step after midnight and end on a midnight"
    else:
        return False
    request.notes.append(f"Read the stamps as ends of intervals, {reason}. --stamps overrules.")
    return True


def _check_plausible(
    request: Request, table: Table, cells: Cells, values: Floats, unit: str
) -> None:
    if not len(values):
        raise request.error("no time has a value in every selected row. Select fewer.")
    if request.kind == "temperature":
        absurd = (values < PLAUSIBLE_CELSIUS[0]) | (values > PLAUSIBLE_CELSIUS[1])
        if absurd.any():
            index = int(absurd.argmax())
            raise request.error(
                f"{values[index]:g} °C is no outdoor temperature. Leave the cell empty if it "
                f"stands for a missing value, or check {request.option('unit')}.",
                table.lines[cells.row[index]],
            )
    rises = np.diff(values[cells.series == cells.series[0]])
    if is_energy(unit) and len(rises) > 24 and rises.min() >= 0 and np.mean(rises > 0) > 0.25:
        raise request.error(
            "the values never fall, so they look like a meter's running total. "
            "Export the energy of each interval, or take the differences first."
        )
