"""Days told by position: periods counted down a column, and a column for each slot."""

import re
from dataclasses import dataclass

import numpy as np

from dsm_envs.data.reading.cells import is_missing, parse_time_of_day
from dsm_envs.data.reading.clock_changes import changed_hour, may_go_forward
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Column, Table, parse_cells
from dsm_envs.support.arrays import Bools, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY

MIN_SLOT_COLUMNS = 12
# In place of a time, for the cells that only a longer day fills.
NO_SLOT = -1

_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_PERIOD_WORDS = re.compile(
    r"(settlement|trading|delivery|opr)?[ _]?(hour|hr|hh|he|period|slot|interval|sp|tp|time"
    r"|stunde|heure|h?ora|per[ií]odo|godzina|hodina|uur|timme|tunti|時刻コード|時)"
    r"([ _]?(ending|end|of[ _]day|no|number))?( ?[(\[].*[)\]])?",
    re.I,
)
_MINUTE_WORDS = re.compile(r"min|mi|mn|minutes?|minuto", re.I)
_PART_WORDS = re.compile(r"(delivery|opr)?[ _]?(interval|quarter)", re.I)
_NUMBERED_SLOT = re.compile(
    r"(?:h|hh|he|hr|hour|period|slot|stunde|hora|ora)?[ _]?(\d{1,3})\s?([ab]?)", re.I
)


@dataclass(frozen=True)
class Slots:
    """The columns of a table with a row per day."""

    columns: tuple[Column, ...]
    seconds: Ints
    """After midnight: `[1, columns]`, or `[rows, columns]` where clock changes move them."""
    are_starts: bool


def period_column(table: Table) -> Column | None:
    named = (column for column in table.columns if _PERIOD_WORDS.fullmatch(column.name))
    return next((c for c in named if len(c.texts) > 12 and c.mostly(str.isdecimal)), None)


def read_periods(
    request: Request, table: Table, days: Ints, column: Column
) -> tuple[Ints, set[str], bool]:
    """Each row's seconds after midnight, the columns used, and whether the count is from 1."""
    periods = _whole_numbers(request, table, column)
    first = int(periods.min())
    periods -= first
    dates, day = np.unique(days, return_inverse=True)
    per_day = np.zeros(len(dates), dtype=np.int64)
    np.maximum.at(per_day, day, periods + 1)
    counts = [np.count_nonzero(per_day == usual) for usual in _PERIODS_A_DAY]
    usual = _PERIODS_A_DAY[int(np.argmax(counts))]
    if first > 1 or 3 * max(counts) < len(dates) or per_day.max() > usual + usual // 24:
        raise request.error(
            f"the column '{column.name}' counts from {first} to {first + per_day.max() - 1}, which "
            "fits no clock. Give times of day in its place."
        )
    request.notes.append(f"Read '{column.name}' as {usual} periods a day, counted from {first}.")
    # Some operators leave out the skipped hour's number. Their days need no shift.
    gapless = np.bincount(np.unique(day * 10_000 + periods) // 10_000) == per_day
    seconds = _on_the_clock(request, dates, np.where(gapless, per_day, 0), usual, day, periods)
    names = {column.name}
    for finer in table.columns if usual == 24 else ():
        if finer is not column and _MINUTE_WORDS.fullmatch(finer.name) and first == 0:
            seconds += 60 * _whole_numbers(request, table, finer)
        elif _PART_WORDS.fullmatch(finer.name) and _counts_parts_of_an_hour(finer):
            seconds += (_whole_numbers(request, table, finer) - 1) * (3600 // len(finer.texts))
        else:
            continue
        names.add(finer.name)
    return seconds, names, first == 1


def find_slots(request: Request, table: Table, days: Ints) -> Slots | None:
    """A row per day: the headers are times of day, or count the day's slots."""
    times = [(column, time) for column in table.columns if (time := _header_time(column.name))]
    if len(times) >= MIN_SLOT_COLUMNS:
        seconds = np.rint([time[0] for _, time in times]).astype(np.int64)
        if seconds[-1] == 0 and seconds[1] > seconds[0]:
            seconds[-1] = SECONDS_PER_DAY
        elif seconds[0] == 0 and seconds[2] < seconds[1]:
            seconds[0] = SECONDS_PER_DAY
        if (falls := np.diff(seconds) < -SECONDS_PER_DAY // 2).any():
            raise request.error(
                f"its rows run past midnight at the column '{times[falls.argmax() + 1][0].name}', "
                "so either part may belong to the date beside them. Give each day its own row."
            )
        return Slots(tuple(column for column, _ in times), seconds[None], times[0][1][1])
    numbered = [(c, n) for c in table.columns if (n := _NUMBERED_SLOT.fullmatch(c.name))]
    if len(numbered) < min(_PERIODS_A_DAY):
        return None
    columns = tuple(column for column, _ in numbered)
    places = np.array([int(n[1]) for _, n in numbered]) - (first := int(numbered[0][1][1]))
    # Hour 3A and Hour 3B are the repeated hour.
    rises = [n[2].lower() != "b" for _, n in numbered[1:]]
    if first > 1 or not np.array_equal(np.diff(places), rises):
        return None
    count = int(places[-1]) + 1
    usual = next((n for n in _PERIODS_A_DAY if count in (n, n + n // 24)), None)
    if usual is None:
        return None
    if not all(rises):
        return Slots(columns, places[None] * (SECONDS_PER_DAY // usual), True)
    filled = np.column_stack([~column.where(is_missing) for column in columns])
    lengths = count - filled[:, ::-1].argmax(axis=1)
    if count > usual and 2 * np.count_nonzero(lengths == count) > max(len(days), 2):
        return None
    # Empty cells in the place of the skipped hour mean that the others are where they belong.
    lengths = np.where(filled.sum(axis=1) == lengths, lengths, 0)
    rows = np.arange(len(days))[:, None]
    seconds = _on_the_clock(request, days, lengths, usual, rows, np.tile(places, (len(days), 1)))
    if (stray := filled & (seconds >= SECONDS_PER_DAY)).any():
        raise request.error(
            f"this day has gaps and more than {usual} slots, so its times are open. Remove it.",
            table.lines[stray.any(axis=1).argmax()],
        )
    return Slots(columns, np.where(seconds < SECONDS_PER_DAY, seconds, NO_SLOT), True)


def _on_the_clock(
    request: Request, dates: Ints, lengths: Ints, usual: int, day: Ints, periods: Ints
) -> Ints:
    """Seconds after midnight. A day that is an hour longer or shorter had a clock change."""
    hour, timezone = usual // 24, request.source.timezone
    long: Bools = lengths == usual + hour
    short: Bools = (lengths == usual - hour) & may_go_forward(dates)
    changed = np.zeros(len(dates), dtype=np.int64)
    for date in np.unique(dates[long | short]).tolist():
        changed[dates == date] = hour * changed_hour(date, timezone)
    if (long | short).any() and timezone is None:
        request.notes.append(
            "Took the hour that a clock change skips or repeats to be the one from 02:00. "
            "--timezone tells the true one."
        )
    back = long[day] & (periods >= changed[day] + hour)
    forward = short[day] & (periods >= changed[day])
    return (periods + hour * forward - hour * back) * (SECONDS_PER_DAY // usual)


def _whole_numbers(request: Request, table: Table, column: Column) -> Ints:
    def parse(text: str) -> int | None:
        return int(text) if text.isdecimal() and len(text) < 5 else None

    return np.array(parse_cells(request, table, column, parse, "a period"))[column.codes]


def _counts_parts_of_an_hour(column: Column) -> bool:
    parts = len(column.texts)
    return parts in (2, 4, 6, 12) and set(column.texts) == {str(n + 1) for n in range(parts)}


def _header_time(name: str) -> tuple[float, bool] | None:
    return parse_time_of_day(re.sub(r"\s*[(\[].*[)\]]$| column \d+$", "", name[:100]))
