"""The reader's stages, in order: table, clock, columns, numbers, intervals, filling."""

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
from dsm_envs.data.reading.filling import filled
from dsm_envs.data.reading.formats import read_table
from dsm_envs.data.reading.intervals import to_intervals
from dsm_envs.data.reading.mixtures import check_homes_are_homes
from dsm_envs.data.reading.numbers import read_numbers
from dsm_envs.data.reading.periods import NO_SLOT
from dsm_envs.data.reading.plausibility import check_plausible, drop_markers
from dsm_envs.data.reading.readings import Readings
from dsm_envs.data.reading.repeats import Cells
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.rows import ends_in_a_sum
from dsm_envs.data.reading.table import Column, Table
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.errors import InputError, unknown_name


def read_series(origin: Any, kind: Kind, **options: Any) -> Readings:
    """Read prices, load, temperature or generation from a file, a table in memory or a `Source`.

    The table is a pandas object, or a NumPy array with a `start` and `step_minutes`.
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
    columns, are_added = value_columns(
        request, table, clock, {selected, homes.name if homes else None}
    )
    used_names = {column.name for column in columns} | clock.columns | {selected or ""}
    if homes:
        check_homes_are_homes(request, table, homes, used_names)
        used_names.add(homes.name)
    unit = find_unit(request, table, columns)
    cells, names = _flatten(request, table, clock, columns, are_added, homes, selected)
    offsets = _offsets_to_remove(request, clock, homes)
    if offsets is not None:
        in_utc = cells.seconds - 60 * offsets[cells.row].astype(np.int64)
        cells = replace(cells, seconds=in_utc, zone=np.zeros_like(cells.zone))

    intervals = to_intervals(request, table, clock, cells, unit, used_names, offsets)
    cells, spans, step_seconds = intervals.cells, intervals.spans, intervals.step_seconds
    del intervals
    _check_any_value(request, cells, selected)
    check_plausible(request, table, cells.keep(~np.isnan(cells.value)), unit, step_seconds)
    if offsets is not None and source.timezone:
        local = on_clock_of(source.timezone, cells.seconds)
        cells = replace(cells, seconds=local, zone=((local - cells.seconds) // 60).astype(np.int16))
    if source.fill:
        cells, spans = filled(request, cells, spans, step_seconds)
    known = ~np.isnan(cells.value)
    request.count("Missing values: {:,}.", ~known)
    cells, spans = cells.keep(known), None if spans is None else spans[known]
    order: Ints | slice = slice(None)
    if offsets is not None or source.fill or source.cumulative:
        order = np.lexsort((cells.seconds, cells.series))
    present = np.bincount(cells.series, minlength=len(names)) > 0
    return Readings(
        label=source.label,
        kind=kind,
        step_minutes=step_seconds // 60,
        names=tuple(name for name, has_values in zip(names, present, strict=True) if has_values),
        series=(np.cumsum(present, dtype=np.int32) - 1)[cells.series],
        start_seconds=cells.seconds[order],
        values=cells.value[order],
        notes=tuple(dict.fromkeys(request.notes)),
        spans=None if spans is None else spans[order],
        file_unit=unit,
    )


def _flatten(
    request: Request,
    table: Table,
    clock: Clock,
    columns: Sequence[Column],
    are_added: bool,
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
    if are_added:
        values = _added(request, values)
        columns = [replace(columns[0], name=" + ".join(column.name for column in columns))]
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
    if clock.is_counted and ends_in_a_sum(values):
        request.notes.append(f"Skipped line {table.lines[-1]}, which is the sum of those above.")
        cells = cells.keep(cells.row < len(values) - 1)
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


def _check_any_value(request: Request, cells: Cells, selected: str | None) -> None:
    if not np.isnan(cells.value).all():
        return
    if request.source.cumulative or not selected:
        raise request.error("no interval has a value. Check the export and the options.")
    raise request.error(
        "no time has a value in every selected row. If a blank means 0, give zero with "
        f"{request.option('fill')}."
    )


def _added(request: Request, values: Floats) -> Floats:
    """A blank beside a number is 0. But a total that is blank now and then is not 0 then."""
    blank = np.isnan(values)
    unknown = blank.all(axis=1)
    if request.source.cumulative:
        unknown = blank[:, ~blank.all(axis=0)].any(axis=1)
    return np.where(unknown, np.nan, np.nansum(values, axis=1))[:, None]
