"""The sheet of a workbook that holds the series, as a `Table`."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable
from itertools import islice
from typing import Any

from dsm_envs.data.reading.cells import folded, is_number, parse_stamp, parse_time_of_day
from dsm_envs.data.reading.delimited import read_delimited
from dsm_envs.data.reading.request import Request, listed
from dsm_envs.data.reading.table import SAMPLE_SIZE, Table
from dsm_envs.support.errors import InputError, require_extra, shortened
from dsm_envs.support.text import check_unpacked_size

MAX_WORKBOOK_CELLS = 20_000_000

_EXCEL_ROWS = 2**20


def read_workbook(request: Request, content: bytes) -> Table:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise request.error("a damaged workbook or zip archive. Export it again.") from None
    if "xl/workbook.xml" not in archive.namelist():
        raise request.error("a zip archive, not a table. Unpack it and name the file inside.")
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(request.source.label, len(content), unpacked_bytes)
    openpyxl = require_extra("openpyxl", "files", f"{request.source.label}: reading a workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = _sheet_texts(request, book, len(content))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise request.error(f"a damaged workbook ({error}). Export it again.") from None
    text = sheets[_choose_sheet(request, sheets)]
    return read_delimited(request, io.StringIO(text), separator=",")


def _choose_sheet(request: Request, sheets: dict[str, str]) -> str:
    choose = f"with {request.option('sheet')}."
    if (asked := request.source.sheet) is not None:
        found = [name for name in sheets if folded(asked) == folded(name)]
        found = found or [name for name in sheets if folded(asked) in folded(name)]
        if len(found) != 1:
            cause = f"{len(found)} sheets match" if found else "no sheet matches"
            raise request.error(
                f"{cause} {shortened(asked)}. Choose one of {listed(found or sheets)} {choose}"
            )
        return found[0]
    filled = {name: [r for r in text.split("\n") if r.strip(',"')] for name, text in sheets.items()}
    if not any(filled.values()):
        raise request.error("the workbook is empty. Check that it was saved completely.")
    sizes = {name: _rows_of_series(lines) for name, lines in filled.items() if lines}
    # Times of day tell a series from a table of tariffs or of daily sums, however long that is.
    timed = {name: with_times for name, (with_times, _) in sizes.items() if with_times >= 20}
    rows = timed or {name: with_numbers for name, (_, with_numbers) in sizes.items()}
    longest = max(rows, key=rows.__getitem__)
    if len(rivals := [name for name in rows if 2 * rows[name] > rows[longest]]) > 1:
        raise request.error(f"the sheets {listed(rivals)} each hold a table. Choose one {choose}")
    if others := [name for name in sheets if name != longest]:
        request.notes.append(
            f"Read the sheet '{longest}', and not {listed(others)}. --sheet overrules."
        )
    return longest


def _rows_of_series(lines: list[str]) -> tuple[float, float]:
    """About how many lines have numbers beside a time of day, and how many have numbers."""
    stride = 1 + len(lines) // SAMPLE_SIZE
    rows = [next(csv.reader([line[:10_000]])) for line in islice(lines, 0, None, stride)]
    numeric = [row[:50] for row in rows if any(map(is_number, row[:50]))]
    return stride * sum(map(_has_time_of_day, numeric)), stride * len(numeric)


def _has_time_of_day(row: Iterable[str]) -> bool:
    return any(parse_time_of_day(c) or ((stamp := parse_stamp(c)) and stamp.seconds) for c in row)


def _sheet_texts(request: Request, book: Any, file_bytes: int) -> dict[str, str]:
    """Counted while they are read: one far cell, or one shared text, can stand for millions."""
    texts, cells, characters = {}, 0, 0
    for sheet in book.worksheets:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            cells += max(1, len(row))
            if cells > MAX_WORKBOOK_CELLS or number > _EXCEL_ROWS:
                raise request.error(
                    f"its sheets span over {MAX_WORKBOOK_CELLS:,} cells or {_EXCEL_ROWS:,} rows. "
                    "Save the table as CSV."
                )
            characters += sum(len(cell) for cell in row if cell.__class__ is str)
            check_unpacked_size(request.source.label, file_bytes, characters)
            writer.writerow([cell if cell is None else _cell_text(cell) for cell in row])
        texts[sheet.title] = text.getvalue()
    return texts


def _cell_text(cell: Any) -> str:
    # A spreadsheet keeps the time 24:00 as a duration, or as the first date of its calendar.
    if cell in (datetime.timedelta(days=1), datetime.datetime(1900, 1, 1)):
        return "24:00"
    return " ".join(str(cell).split())
