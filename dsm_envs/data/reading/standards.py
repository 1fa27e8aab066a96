"""Two standards that have no header: EnergyPlus weather (EPW) and Australia's NEM12 meter data."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from dsm_envs.data.reading.request import Request, listed
from dsm_envs.data.reading.table import Column, Table, check_size

Records = Iterable[tuple[int, list[str]]]
"""Each row with the number of its line."""

_EPW_DRY_BULB = 6
_EPW_MISSING = re.compile(r"99[.,]90*")
_NEM12_FLAG = re.compile(r"[AEFNSV]\d{0,2}", re.I)
_NEM12_CHANNELS = {"load": "E", "generation": "B"}


def find_standard(rows: Sequence[Sequence[str]]) -> Callable[[Request, Records], Table] | None:
    """The reader for a file that begins with these rows, if they follow a standard."""
    filled = [row for row in rows if any(row)]
    if {"LOCATION", "DATA PERIODS"} <= {row[0].upper() for row in filled}:
        return _read_epw
    has_meter = any(row[0] == "200" and len(row) > 8 and row[7].isalpha() for row in filled)
    has_day = any(row[0] == "300" and len(row) > 24 for row in filled)
    return _read_nem12 if has_meter and has_day else None


class _Rows:
    """Collects a table, and keeps each distinct cell once."""

    def __init__(self, *names: str) -> None:
        self._known: dict[str, dict[str, int]] = {name: {} for name in names}
        self._codes, self._lines = array("i"), array("i")

    def add(self, line: int, *cells: str) -> None:
        self._lines.append(line)
        for known, cell in zip(self._known.values(), cells, strict=True):
            self._codes.append(known.setdefault(cell, len(known)))

    def table(self) -> Table:
        codes = np.array(self._codes, dtype=np.int32).reshape(-1, len(self._known)).T
        columns = [
            Column(name, list(known), own)
            for (name, known), own in zip(self._known.items(), codes, strict=True)
        ]
        return Table(columns, np.array(self._lines, dtype=np.int32))


def _read_epw(request: Request, records: Records) -> Table:
    """Hours count from 1 to 24 and name the hour that ends then, in local standard time."""
    if request.kind != "temperature":
        raise request.error(
            f"an EnergyPlus weather file, which has no {request.kind}. Give it as temperature."
        )
    rows, offset, per_hour = _Rows("Start", "Dry bulb temperature (°C)"), "", 0
    for line, row in records:
        if row[0].upper() == "LOCATION":
            offset = _offset_text(row[8] if len(row) > 8 else "")
        elif row[0].upper() == "DATA PERIODS":
            per_hour = max(1, _whole(request, line, row, 2, "the records per hour"))
        elif per_hour:
            year, month, day, hour, minute = (
                _whole(request, line, row, place, what)
                for place, what in enumerate(("a year", "a month", "a day", "an hour", "a minute"))
            )
            if len(row) <= _EPW_DRY_BULB or not 1 <= hour <= 24:
                raise request.error("this is no whole row of EPW weather. Correct it.", line)
            begins = 0 if per_hour == 1 else ((minute or 60) - 60 // per_hour) % 60
            # Made-up weather may have any number for a year.
            date = f"{year if 1900 <= year < 2200 else 2001}-{month:02}-{day:02}"
            celsius = "" if _EPW_MISSING.fullmatch(row[_EPW_DRY_BULB]) else row[_EPW_DRY_BULB]
            rows.add(line, f"{date}T{hour - 1:02}:{begins:02}{offset}", celsius)
    request.notes.append("Read the dry-bulb temperature of an EnergyPlus weather file.")
    return rows.table()


def _offset_text(hours: str) -> str:
    if not re.fullmatch(r"[-+]?1?\d([.,]\d*)?", hours):
        return ""
    minutes = round(60 * float(hours.replace(",", ".")))
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _read_nem12(request: Request, records: Records) -> Table:
    """A 200 record names a meter's channel, each 300 has a day of it, and a 400 flags part of that
    day. The clock is UTC+10 all year. E channels are drawn from the grid, and B channels fed in."""
    letter = _NEM12_CHANNELS.get(request.kind)
    if letter is None:
        raise request.error(f"NEM12 meter data, which has no {request.kind}. Give it as load.")
    rows, nulls = _Rows("NMI", "Channel", "Unit", "Start", "Value"), []
    meter: list[str] = []
    minutes = count = day_begins = 0
    steps: dict[tuple[str, str, str], int] = {}
    for line, row in records:
        if row[0] == "200":
            minutes = _whole(request, line, row, 8, "the minutes of an interval")
            meter = [row[1], row[4].upper(), row[7]]
        elif row[0] == "300" and meter:
            values = _nem12_day(request, line, row, minutes)
            if steps.setdefault((meter[0], meter[1][:1], row[1]), minutes) != minutes:
                raise request.error("this meter's channels differ in step. Remove one.", line)
            day_begins, count = count, count + len(values)
            check_size(request, count, 5)
            date = f"{row[1][:4]}-{row[1][4:6]}-{row[1][6:]}"
            for start, value in zip(range(0, 1440, minutes), values, strict=True):
                rows.add(line, *meter, f"{date}T{start // 60:02}:{start % 60:02}+10:00", value)
            if row[2 + len(values)].upper() == "N":
                nulls.append(slice(day_begins, count))
        elif row[0] == "400" and "".join(row[3:4]).upper() == "N":
            first, last = (_whole(request, line, row, place, "an interval") for place in (1, 2))
            nulls.append(slice(day_begins + max(first, 1) - 1, min(day_begins + last, count)))
        elif meter and row[0] not in ("100", "400", "500", "900"):
            raise request.error("this is no record of NEM12. Correct or remove it.", line)
    table = rows.table()
    *labels, written = table.columns
    for null in nulls:
        written.codes[null] = len(written.texts)
    channels = [name for name in table.named("Channel").texts if name.startswith(letter)]
    if not channels and not request.source.select:
        raise request.error(
            f"no channel begins with {letter}, as those of {request.kind} do. Choose from "
            f"{listed(table.named('Channel').texts)} with {request.option('select')}, as Channel=A."
        )
    request.notes.append(
        "Read NEM12 meter data, whose clock is UTC+10 all year. Its E channels are drawn from the "
        "grid, and its B channels are fed in."
    )
    columns = [*labels, replace(written, texts=[*written.texts, ""])]
    select = f"Channel={','.join(channels)}" if channels else ""
    return replace(table, columns=columns, select=select)


def _nem12_day(request: Request, line: int, row: list[str], minutes: int) -> list[str]:
    flag = next((place for place in range(2, len(row)) if _NEM12_FLAG.fullmatch(row[place])), 0)
    if not re.fullmatch(r"\d{8}", "".join(row[1:2])) or (flag - 2) * minutes != 1440:
        raise request.error(
            f"a 300 record has a date such as 20240131, a value for every {minutes} minutes of the "
            "day, and a quality flag. Correct or remove this one.",
            line,
        )
    return row[2:flag]


def _whole(request: Request, line: int, row: list[str], place: int, what: str) -> int:
    if place >= len(row) or not re.fullmatch(r"[0-9]{1,4}", row[place]):
        raise request.error(f"cell {place + 1} should be {what}. Correct or remove the row.", line)
    return int(row[place])
