"""Which columns tell the time, and when each cell's interval is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC

import numpy as np

from dsm_envs.data.reading.cells import is_missing, parse_stamp, parse_time_of_day
from dsm_envs.data.reading.clock_changes import NO_OFFSET, zone_codes
from dsm_envs.data.reading.dates import day_numbers
from dsm_envs.data.reading.marks import Marks, marks_in_name, marks_in_title
from dsm_envs.data.reading.periods import find_slots, period_column, read_periods
from dsm_envs.data.reading.request import Request, listed
from dsm_envs.data.reading.rows import counted_rows, dated_rows
from dsm_envs.data.reading.spelling import spell_out_dates, spell_out_times
from dsm_envs.data.reading.table import Column, Table, match_columns, parse_cells
from dsm_envs.data.reading.typical_year import in_one_year
from dsm_envs.support.arrays import Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY

UTC_NAME = re.compile(r"(utc|gmt)(?!\s?[-+]\s?\d|\s?/)", re.I)


@dataclass(frozen=True)
class Clock:
    """The time of every row, and of every column where a row is a whole day."""

    seconds: Ints
    """`[rows]`, from 1970 on the file's own clock."""
    zones: Ints
    """`[rows]`: the offset or zone that the stamp carried, as `zone_codes` gives it."""
    marks: Marks
    """Where the file says which end of its interval a stamp is."""
    columns: frozenset[str]
    """The names of the columns that hold times."""
    names_intervals: bool = False
    """Ranges and numbered periods name whole intervals, so that no option can move them."""
    is_counted: bool = False
    """The rows have no stamps, and are counted off from a start."""
    slots: tuple[Column, ...] = ()
    slot_seconds: Ints = field(default_factory=lambda: np.zeros((1, 1), dtype=np.int64))


def read_clock(request: Request, table: Table) -> tuple[Table, Clock]:
    """The table's rows of data, with their times."""
    table, joined = spell_out_dates(request, table)
    dated = [column for column in table.columns if column.mostly(parse_stamp)]
    if not dated:
        return _counted_clock(request, table)
    if request.source.start:
        raise request.error(
            f"the column '{dated[0].name}' tells the time. Leave out start and step_minutes."
        )
    asked = None
    if request.source.time_column:
        (column,) = match_columns(request, table.columns, request.source.time_column, "time_column")
        asked = column.name
    date_column = _choose(request, dated, asked)
    table = table.keep(dated_rows(request, table, date_column))
    clock, has_time_of_day = _read_stamps(request, table, table.named(date_column.name))
    clock = replace(clock, columns=frozenset({column.name for column in dated} | joined))
    if not has_time_of_day:
        clock = _add_time_of_day(request, table, clock, None if asked in clock.columns else asked)
    elif asked not in (None, date_column.name):
        raise request.error(
            f"the column '{asked}' holds no dates. Choose one of {listed(c.name for c in dated)} "
            f"with {request.option('time_column')}."
        )
    marks = clock.marks or marks_in_title(table.title)
    return table, replace(clock, seconds=in_one_year(request, clock.seconds), marks=marks)


def _choose(request: Request, columns: Sequence[Column], asked: str | None) -> Column:
    """Of several time columns, the one with the starts of intervals on the local clock."""

    def rank(column: Column) -> tuple[bool, ...]:
        stamp, marks = parse_stamp(column.cell(0)), marks_in_name(column.name)
        is_utc = UTC_NAME.search(column.name) or (stamp and zone_codes([stamp.zone])[0] == 0)
        return marks == "end", bool(is_utc), marks is None, "local" not in column.name.lower()

    if chosen := next((column for column in columns if column.name == asked), None):
        return chosen
    most = max(len(column.texts) for column in columns)
    chosen = min((column for column in columns if 2 * len(column.texts) > most), key=rank)
    if len(columns) > 1:
        request.notes.append(
            f"Took the times from the column '{chosen.name}'. --time-column overrules."
        )
    return chosen


def _read_stamps(request: Request, table: Table, column: Column) -> tuple[Clock, bool]:
    stamps = [stamp for text in column.texts if (stamp := parse_stamp(text))]
    days = day_numbers(
        request, stamps, column.texts, lambda code: table.lines[(column.codes == code).argmax()]
    )
    after_midnight = np.rint([stamp.seconds or 0 for stamp in stamps]).astype(np.int64)
    has_time_of_day = len(np.unique(after_midnight)) > 1
    range_ends = {stamp.range_end for stamp in stamps} - {""}
    # 13:00-05:00 is no range where every stamp ends alike, but for summer time.
    is_range = len(range_ends) > 2 or (bool(range_ends) and len(stamps) < 4)
    zones = zone_codes([stamp.zone or ("" if is_range else stamp.range_end) for stamp in stamps])
    marks = "start" if is_range and has_time_of_day else marks_in_name(column.name)
    if marks is None and after_midnight.max() == SECONDS_PER_DAY and after_midnight.min() > 0:
        marks = "end"
    clock = Clock(
        seconds=(days * SECONDS_PER_DAY + after_midnight)[column.codes],
        zones=_with_named_utc(zones, column.name)[column.codes],
        marks=marks,
        columns=frozenset(),
        names_intervals=is_range and has_time_of_day,
    )
    return _with_closing_midnights(clock) if has_time_of_day else clock, has_time_of_day


def _with_named_utc(zones: Ints, name: str) -> Ints:
    return np.where(zones >= NO_OFFSET, 0, zones) if UTC_NAME.search(name) else zones


def _add_time_of_day(request: Request, table: Table, clock: Clock, asked: str | None) -> Clock:
    days = clock.seconds // SECONDS_PER_DAY
    if not asked and (with_slots := _with_slots(request, table, clock)):
        return with_slots
    spelled = [spell_out_times(column, column.name == asked) for column in table.columns]
    timed = [column for column in spelled if column.mostly(parse_time_of_day)]
    if timed and asked in (None, *(column.name for column in timed)):
        column = _choose(request, timed, asked)
        times = parse_cells(request, table, column, parse_time_of_day, "a time of day")
        after_midnight = np.rint([seconds for seconds, _ in times]).astype(np.int64)
        is_range = times[0][1]
        marks = "start" if is_range else marks_in_name(column.name)
        closes_days = after_midnight.max() == SECONDS_PER_DAY and after_midnight.min() > 0
        if marks is None and (closes_days or clock.marks == "end"):
            marks = "end"
        timed_clock = Clock(
            seconds=clock.seconds + after_midnight[column.codes],
            zones=_with_named_utc(clock.zones, column.name),
            marks=marks,
            columns=clock.columns | {column.name for column in timed},
            names_intervals=is_range,
        )
        return _with_closing_midnights(timed_clock)
    if counted := (table.named(asked) if asked else period_column(table)):
        seconds, names, from_one = read_periods(request, table, days, counted)
        return Clock(
            seconds=clock.seconds + seconds,
            zones=_with_named_utc(clock.zones, counted.name),
            marks="start",
            columns=clock.columns | names,
            names_intervals=from_one,
        )
    return clock


def _with_slots(request: Request, table: Table, clock: Clock) -> Clock | None:
    slots = find_slots(request, table, clock.seconds // SECONDS_PER_DAY)
    if slots is None:
        return None
    marks: Marks = "start" if slots.are_starts else None
    return replace(
        clock,
        marks=marks,
        names_intervals=slots.are_starts,
        slots=slots.columns,
        slot_seconds=slots.seconds,
    )


def _with_closing_midnights(clock: Clock) -> Clock:
    """In a file of interval ends, 00:00 may close the day whose date stands beside it."""
    firsts = np.flatnonzero(np.diff(clock.seconds, prepend=clock.seconds[0] - 1))
    runs = clock.seconds[firsts]
    rising = np.mean(np.diff(runs) > 0) if len(runs) > 2 else 0.5
    if 0.2 < rising < 0.8 or clock.marks == "start":
        return clock
    in_order = runs if rising > 0.5 else runs[::-1]
    midnights = np.flatnonzero(in_order % SECONDS_PER_DAY == 0)
    if not len(midnights) or midnights[0] == 0:
        return clock
    late = in_order[midnights - 1] - in_order[midnights]
    if np.mean((late > SECONDS_PER_DAY // 2) & (late < SECONDS_PER_DAY)) <= 0.5:
        return clock
    seconds = clock.seconds + SECONDS_PER_DAY * (clock.seconds % SECONDS_PER_DAY == 0)
    return replace(clock, seconds=seconds, marks="end")


def _counted_clock(request: Request, table: Table) -> tuple[Table, Clock]:
    start, step_minutes = request.source.start, request.source.step_minutes
    if start is None or step_minutes is None:
        filled = [c.name for c in table.columns if not all(map(is_missing, c.texts[:3]))]
        raise request.error(
            f"none of its columns ({listed(filled)}) holds dates that can be read. Write them as "
            f"2024-01-31 13:00, or give {request.option('start')} and "
            f"{request.option('step_minutes')}."
        )
    table = table.keep(counted_rows(request, table))
    first, rows = round(start.replace(tzinfo=UTC).timestamp()), np.arange(len(table.lines))
    offset = start.utcoffset()
    zones = np.full(len(rows), NO_OFFSET if offset is None else offset.total_seconds() // 60)
    clock = Clock(first + SECONDS_PER_DAY * rows, zones.astype(np.int16), None, frozenset())
    daily = _with_slots(request, table, clock)
    # Homes can be numbered from 1 to 24 too, so only times of day make a row a day here.
    if daily and parse_time_of_day(daily.slots[0].name):
        return table, daily
    seconds = first + 60 * step_minutes * rows
    counted = replace(clock, seconds=seconds, marks="start", names_intervals=True, is_counted=True)
    return table, counted
