"""The reader's stages, in order: table, clock, columns, numbers, steps, repeats, units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dsm_envs.core.sources import KINDS, Kind, Source, source_fields
from dsm_envs.data.reading.cells import folded
from dsm_envs.data.reading.clock import Clock, read_clock
from dsm_envs.data.reading.clock_changes import NO_OFFSET, on_clock_of
from dsm_envs.data.reading.columns import find_unit, id_column, select_rows, value_columns
from dsm_envs.data.reading.formats import read_table
from dsm_envs.data.reading.numbers import read_numbers
from dsm_envs.data.reading.periods import NO_SLOT
from dsm_envs.data.reading.plausibility import check_plausible, drop_markers
from dsm_envs.data.reading.readings import Readings
from dsm_envs.data.reading.repeats import Cells, resolve_repeats
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.steps import find_steps, marks_ends, spans_of
from dsm_envs.data.reading.table import Column, Table
from dsm_envs.data.reading.units import to_inside_unit
from dsm_envs.support.arrays import Ints
from dsm_envs.support.errors import InputError, unknown_name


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
    offsets = _offsets_to_remove(request, clock, homes)
    if offsets is not None:
        in_utc = cells.seconds - 60 * offsets[cells.row].astype(np.int64)
        cells = replace(cells, seconds=in_utc, zone=np.zeros_like(cells.zone))

    cells = cells.sorted(cells.part, cells.zone, cells.value)
    steps = find_steps(request, table, cells)
    ends = marks_ends(request, clock, steps)
    value_names = {column.name for column in columns} | clock.columns
    cells = resolve_repeats(request, table, cells, value_names, steps[0] * ends)
    spans = spans_of(request, cells, steps, ends) if len(steps) > 1 else None
    cells, spans = _without_missing(request, cells, spans)

    lasts_seconds = steps[0] if spans is None else steps[0] * spans
    values = to_inside_unit(cells.value, unit, lasts_seconds // 60)
    starts = cells.seconds - lasts_seconds if ends else cells.seconds
    cells = replace(cells, seconds=starts, value=values)
    check_plausible(request, table, cells, unit)
    order: Ints | slice = slice(None)
    if offsets is not None and source.timezone:
        starts = on_clock_of(source.timezone, starts)
        order = np.lexsort((starts, cells.series))
    present = np.bincount(cells.series, minlength=len(names)) > 0
    return Readings(
        label=source.label,
        kind=kind,
        step_minutes=steps[0] // 60,
        names=tuple(name for name, has_values in zip(names, present, strict=True) if has_values),
        series=(np.cumsum(present, dtype=np.int32) - 1)[cells.series],
        start_seconds=starts[order],
        values=values[order],
        notes=tuple(dict.fromkeys(request.notes)),
        spans=None if spans is None else spans[order],
        file_unit=unit,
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
    values = read_numbers(request, table, columns, clock.columns)
    if not np.isnan(values).all():
        drop_markers(request, values)
    if np.isnan(values).all():
        raise request.error(f"'{columns[0].name}' holds no values. Choose another column or file.")
    if request.source.scale:
        values *= request.source.scale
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
    part = _categories(table.named(selected))[1] if selected else series * 0
    seconds = clock.seconds
    if clock.is_counted and (homes or selected):
        # Each home's rows begin at the start.
        seconds = seconds[pd.Series(series).groupby([series, part]).cumcount().to_numpy()]

    def spread(by_row: Ints, by_column: Any = 0) -> Ints:
        cells = by_row[:, None] + np.asarray(by_column, dtype=by_row.dtype)
        # Column by column where those are the homes, so that a sorted file needs no sorting.
        return np.broadcast_to(cells, values.shape).ravel("F" if per_column else "C")

    cells = Cells(
        series=spread(series, np.arange(len(columns)) if per_column else 0),
        seconds=spread(seconds, clock.slot_seconds),
        part=spread(part.astype(np.int16)),
        zone=spread(clock.zones),
        row=spread(np.arange(len(values), dtype=np.int32)),
        value=values.ravel("F" if per_column else "C"),
    )
    if (clock.slot_seconds == NO_SLOT).any():
        cells = cells.keep(clock.slot_seconds.ravel() != NO_SLOT)
    return cells, names


def _categories(column: Column) -> tuple[list[str], Ints]:
    """The distinct cells, whatever their letter case, and each row's index among them."""
    texts = list(column.texts)
    _, firsts, codes = np.unique(np.array(list(map(folded, texts)), dtype=object), True, True)
    return [texts[first] for first in firsts], codes.astype(np.int32)[column.codes]


def _offsets_to_remove(request: Request, clock: Clock, homes: Column | None) -> Ints | None:
    """Each row's minutes from UTC, where the times are to be moved to another clock."""
    source, zones = request.source, clock.zones
    if source.utc_offset_hours is not None:
        zones = np.where(zones < NO_OFFSET, zones, round(60 * source.utc_offset_hours))
    known = zones[zones < NO_OFFSET]
    if source.timezone and len(known) == len(zones):
        request.notes.append(f"Moved the times to the clock of {source.timezone}.")
        return zones
    if source.timezone:
        request.notes.append(
            f"The stamps carry no offset, so they are taken to be on the clock of "
            f"{source.timezone} already. Otherwise give --utc-offset-hours."
        )
    elif len(known) and np.ptp(known) > 60 and _mixes_clocks(zones, homes):
        raise request.error(
            "its stamps have offsets that lie over an hour apart, so they are on different clocks. "
            f"Choose one, such as Europe/Paris, with {request.option('timezone')}."
        )
    elif len(known) == len(zones) and not known.any():
        request.notes.append(
            "The stamps are in UTC, so days begin at midnight UTC. --timezone moves them."
        )
    return None


def _mixes_clocks(zones: Ints, homes: Column | None) -> bool:
    """Whether one home's offsets differ by more than summer time. Homes may lie far apart."""
    offsets = pd.Series(np.where(zones < NO_OFFSET, zones, np.nan))
    by_home = offsets.groupby(homes.codes if homes else np.zeros(len(zones)))
    return bool(((by_home.max() - by_home.min()) > 60).any())


def _without_missing(
    request: Request, cells: Cells, spans: Ints | None
) -> tuple[Cells, Ints | None]:
    filled = ~np.isnan(cells.value)
    if not filled.any():
        raise request.error("no time has a value in every selected row. Select fewer.")
    if not filled.all():
        request.notes.append(f"Missing values: {np.count_nonzero(~filled):,}.")
    return cells.keep(filled), None if spans is None else spans[filled]
