"""Which columns tell the time, and when each cell's interval is."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from dsm_envs.core.arrays import Bools, Ints
from dsm_envs.core.calendar import SECONDS_PER_DAY
from dsm_envs.core.errors import shortened
from dsm_envs.data.cells import is_missing, parse_stamp, parse_time_of_day
from dsm_envs.data.dates import day_numbers
from dsm_envs.data.request import Request, listed
from dsm_envs.data.table import Column, Table

MIN_SLOT_COLUMNS = 12
MAX_FOOTER_ROWS = 10

_ENDS = re.compile(r"(?<![a-z])(end|ending|ende|bis|to|until|fin|he)(?![a-z])|end(time|date)", re.I)
_STARTS = re.compile(r"(?<![a-z])(start|begin|beginning|beginn|from|von)", re.I)
_TIME_WORDS = re.compile(r"time|date|datum|zeit|epoch", re.I)
_PERIOD_WORDS = re.compile(
    r"(settlement|trading|delivery)?[ _]?(hour|hr|period|slot|interval|stunde|heure|hora|he)"
    r"([ _]?(ending|end|of[ _]day|no|number))?",
    re.I,
)
_NUMBERED_SLOT = re.compile(r"(?:h|hh|he|hr|hour|period|slot|stunde)?[ _]?(\d{1,3})", re.I)
_UTC = ("Z", "UTC", "GMT", "+00:00", "+0000", "+00")


@dataclass(frozen=True)
class Clock:
    """The time of every row, and of every column where a row is a whole day."""

    seconds: Ints
    """`[rows]`, from 1970 on the file's own clock."""
    zones: Ints
    """`[rows]`: a code for the offset or zone that the stamp carried."""
    marks: str | None
    """`start` or `end`, where the file says which."""
    columns: frozenset[str]
    """The names of the columns that hold times."""
    slots: tuple[Column, ...] = ()
    slot_seconds: tuple[int, ...] = (0,)


def read_clock(request: Request, table: Table) -> tuple[Table, Clock]:
    """The table's rows of data, with their times."""
    table = replace(table, columns=[_spelled_out(column) for column in table.columns])
    dated = [column for column in table.columns if column.mostly(parse_stamp)]
    if not dated:
        return table, _counted_clock(request, table)
    if request.source.start or request.source.step_minutes:
        raise request.error(
            f"the column '{dated[0].name}' tells the time. Leave out start and step_minutes."
        )
    date_column = _choose(request, dated)
    table = table.keep(_data_rows(request, table, date_column))
    clock, has_time_of_day = _read_stamps(request, table, _named(table, date_column.name))
    clock = replace(clock, columns=frozenset(column.name for column in dated))
    return table, clock if has_time_of_day else _add_time_of_day(request, table, clock)


def _named(table: Table, name: str) -> Column:
    return next(column for column in table.columns if column.name == name)


def _marks(name: str) -> str | None:
    return "start" if _STARTS.search(name) else "end" if _ENDS.search(name) else None


def _choose(request: Request, columns: Sequence[Column]) -> Column:
    """Of several time columns, the one with the starts of intervals on the local clock."""

    def is_utc(column: Column) -> bool:
        stamp = parse_stamp(column.cell(0))
        return "utc" in column.name.lower() or (stamp is not None and stamp.zone in _UTC)

    detail = {column.name: len(column.texts) for column in columns}
    changing = [column for column in columns if 2 * detail[column.name] > max(detail.values())]
    chosen = min(changing, key=lambda column: (_marks(column.name) == "end", is_utc(column)))
    if len(columns) > 1:
        request.notes.append(f"Took the times from the column '{chosen.name}'.")
    return chosen


def _spelled_out(column: Column) -> Column:
    """Times that a program wrote as numbers: 20240131, Unix time, or a spreadsheet's days."""
    if not _TIME_WORDS.search(column.name) or not column.mostly(_number_as_stamp):
        return column
    texts = [_number_as_stamp(text) or text for text in column.texts]
    return Column(column.name, texts, column.codes)


def _number_as_stamp(text: str) -> str | None:
    if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)[T :]?(?:(\d\d)(\d\d)?(?:00)?)?", text):
        return f"{found[1]}-{found[2]}-{found[3]} {found[4] or '00'}:{found[5] or '00'}"
    if re.fullmatch(r"1\d{9}(000)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC).isoformat()
    if re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return (datetime(1899, 12, 30) + timedelta(minutes=minutes)).isoformat()
    return None


def _data_rows(request: Request, table: Table, column: Column) -> Bools:
    """Leaves out repeated headers, comments and a footer, and refuses any other undated row."""
    dated = column.where(parse_stamp)
    last = len(dated) - 1 - int(dated[::-1].argmax())
    for row in np.flatnonzero(~dated).tolist():
        cell = column.cell(row)
        footer = row > last >= len(dated) - 1 - MAX_FOOTER_ROWS and not cell[:1].isdigit()
        comment = table.columns[0].cell(row).startswith("#")
        if not (footer or comment or (cell and cell.lower() in column.name.lower())):
            raise request.error(
                f"{shortened(cell)} in the column '{column.name}' is not a date. "
                "Correct or remove the row.",
                table.lines[row],
            )
    if not dated.all():
        request.notes.append(f"Header, comment or footer rows skipped: {np.count_nonzero(~dated)}.")
    return dated


def _read_stamps(request: Request, table: Table, column: Column) -> tuple[Clock, bool]:
    stamps = [stamp for text in column.texts if (stamp := parse_stamp(text))]
    first_lines = table.lines[np.unique(column.codes, return_index=True)[1]]
    days = day_numbers(request, stamps, column.texts, first_lines)
    after_midnight = np.rint([stamp.seconds or 0 for stamp in stamps]).astype(np.int64)
    zone_names, zones = np.unique([stamp.zone for stamp in stamps], return_inverse=True)
    if set(zone_names) <= set(_UTC):
        request.notes.append("The stamps are in UTC, so days begin at midnight UTC.")
    marks = "start" if any(stamp.is_range for stamp in stamps) else _marks(column.name)
    seconds = days * SECONDS_PER_DAY + after_midnight
    clock = Clock(seconds[column.codes], zones.astype(np.int16)[column.codes], marks, frozenset())
    return clock, len(np.unique(after_midnight)) > 1


def _add_time_of_day(request: Request, table: Table, clock: Clock) -> Clock:
    if with_slots := _slot_columns(table, clock):
        return with_slots
    timed = [column for column in table.columns if column.mostly(parse_time_of_day)]
    if timed:
        column = _choose(request, timed)
        times = _parse_all(request, table, column, parse_time_of_day, "a time of day")
        after_midnight = np.rint([seconds for seconds, _ in times]).astype(np.int64)[column.codes]
        marks = "start" if times[0][1] else _marks(column.name)
        # In a file of interval ends, 00:00 may close the day that stands beside it.
        closes_day = (after_midnight == 0) & (clock.seconds == np.roll(clock.seconds, 1))
        closes_day &= (np.roll(after_midnight, 1) == after_midnight.max()) & (after_midnight[0] > 0)
        after_midnight[closes_day] = SECONDS_PER_DAY
        names = clock.columns | {column.name for column in timed}
        return replace(clock, seconds=clock.seconds + after_midnight, marks=marks, columns=names)
    for column in table.columns:
        if _PERIOD_WORDS.fullmatch(column.name) and column.mostly(str.isdecimal):
            return _add_periods(request, table, clock, column)
    return clock


def _parse_all(
    request: Request, table: Table, column: Column, parse: Callable[[str], Any], what: str
) -> list[Any]:
    if (faulty := column.where(lambda text: parse(text) is None)).any():
        row = int(faulty.argmax())
        raise request.error(
            f"{shortened(column.cell(row))} in the column '{column.name}' is not {what}. "
            "Correct it.",
            table.lines[row],
        )
    return [parse(text) for text in column.texts]


def _add_periods(request: Request, table: Table, clock: Clock, column: Column) -> Clock:
    """Periods counted through the day, from 0 or 1. A clock change makes the count differ."""

    def parse(text: str) -> int | None:
        return int(text) if text.isdecimal() and len(text) < 5 else None

    periods = np.array(_parse_all(request, table, column, parse, "a period"))[column.codes]
    first = int(periods.min())
    periods -= first
    _, day, rows = np.unique(clock.seconds, return_inverse=True, return_counts=True)
    per_day = np.zeros(len(rows), dtype=np.int64)
    np.maximum.at(per_day, day, periods + 1)
    usual = int(np.bincount(per_day).argmax())
    if first > 1 or usual not in (24, 48, 96, 144, 288):
        raise request.error(
            f"the column '{column.name}' counts {usual} periods a day from {first}, which fits "
            "no clock. Give times of day in its place."
        )
    hour, step = usual // 24, SECONDS_PER_DAY // usual
    # The skipped or repeated hour is taken to be the one from 02:00.
    count = np.bincount(np.unique(day * 10_000 + periods) // 10_000)
    periods[(per_day == usual + hour)[day] & (periods >= 3 * hour)] -= hour
    short = (per_day == usual - hour) & (count == per_day) & (np.arange(len(rows)) < len(rows) - 1)
    periods[short[day] & (periods >= 2 * hour)] += hour
    request.notes.append(f"Read '{column.name}' as {usual} periods a day, counted from {first}.")
    names = clock.columns | {column.name}
    return replace(clock, seconds=clock.seconds + periods * step, marks="start", columns=names)


def _slot_columns(table: Table, clock: Clock) -> Clock | None:
    """A row per day: the headers are times of day, or count the day's slots."""
    times = [(column, time) for column in table.columns if (time := _header_time(column.name))]
    if len(times) >= MIN_SLOT_COLUMNS:
        seconds = [round(time[0]) for _, time in times]
        if seconds[-1] == 0:
            seconds[-1] = SECONDS_PER_DAY
        marks = "start" if times[0][1][1] else None
        slots = tuple(column for column, _ in times)
        return replace(clock, marks=marks, slots=slots, slot_seconds=tuple(seconds))
    numbered = [(c, int(n[1])) for c in table.columns if (n := _NUMBERED_SLOT.fullmatch(c.name))]
    numbers = [number for _, number in numbered]
    if len(numbers) in (24, 48, 96) and numbers[0] < 2 and (np.diff(numbers) == 1).all():
        seconds = list(range(0, SECONDS_PER_DAY, SECONDS_PER_DAY // len(numbers)))
        slots = tuple(column for column, _ in numbered)
        return replace(clock, marks="start", slots=slots, slot_seconds=tuple(seconds))
    return None


def _header_time(name: str) -> tuple[float, bool] | None:
    return parse_time_of_day(re.sub(r"\s*[(\[].*[)\]]$", "", name))


def _counted_clock(request: Request, table: Table) -> Clock:
    start, step_minutes = request.source.start, request.source.step_minutes
    if start is None or step_minutes is None:
        filled = [c.name for c in table.columns if not all(map(is_missing, c.texts[:3]))]
        raise request.error(
            f"none of its columns ({listed(filled)}) holds dates that can be read. Write them as "
            f"2024-01-31 13:00, or give {request.option('start')} and "
            f"{request.option('step_minutes')}."
        )
    rows = len(table.lines)
    # With no stamps, an empty row may stand for a missing value, and would shift all after it.
    gaps = np.diff(table.lines)
    if len(gaps) and len(table.columns) == 1 and gaps.min() != gaps.max():
        raise request.error(
            "an empty line may stand for a missing value. Write '-' there, or remove it.",
            table.lines[int((gaps > gaps.min()).argmax())] + 1,
        )
    first = round(start.replace(tzinfo=UTC).timestamp())
    seconds = first + 60 * step_minutes * np.arange(rows)
    return Clock(seconds, np.zeros(rows, dtype=np.int16), "start", frozenset())
