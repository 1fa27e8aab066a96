"""Delimited text, workbooks, Parquet files and pandas objects, each as a `Table`."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsm_envs.data.reading.cells import trimmed
from dsm_envs.data.reading.delimited import read_delimited
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Column, Table, check_size, name_columns
from dsm_envs.support.errors import InputError, require_extra
from dsm_envs.support.text import check_unpacked_size, open_text, read_bytes

MAX_WORKBOOK_CELLS = 20_000_000

_EXCEL_ROWS = 2**20


def read_table(request: Request) -> Table:
    """The source's cells, without empty rows."""
    path = request.source.path
    if path is None:
        table = _from_frame(request, request.source.table)
    else:
        content = read_bytes(path)
        if content.startswith(b"PAR1"):
            table = _from_parquet(request, content)
        elif content.startswith(b"PK\x03\x04"):
            table = _from_workbook(request, content)
        else:
            text = open_text(content, path, request.notes, request.source.encoding)
            table = read_delimited(request, text)
    filled = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns:
        if not filled.all():
            filled |= column.where(bool)
    if not filled.any():
        raise request.error("there are no rows of data. Check that it was saved completely.")
    # Where a frame's rows are counted off from a start, an empty one is a missing value.
    return table if request.source.start and not table.separator else table.keep(filled)


def _from_frame(request: Request, frame: Any) -> Table:
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    check_size(request, *frame.shape)
    index = frame.index
    levels = [
        (name or "time", index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name or not pd.api.types.is_integer_dtype(index.get_level_values(level))
    ]
    named = levels + [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    names = name_columns([str(name) for name, _ in named], len(named))
    columns = [_typed(request, name, cells) for name, (_, cells) in zip(names, named, strict=True)]
    return Table(columns, np.arange(len(frame), dtype=np.int32) + 1)


class _NumberTexts(Sequence[str]):
    """Numbers written out only when asked, since a float column can hold millions."""

    def __init__(self, numbers: Any) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        number = self._numbers[index]
        return "" if number != number else f"{number:.15g}"


def _typed(request: Request, name: str, cells: Any) -> Column:
    try:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        raise request.error(f"the column '{name}' holds lists or objects. Drop it.") from None
    codes = codes.astype(np.int32)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        numbers = distinct.to_numpy(dtype=float, na_value=np.nan)
        return Column(name, _NumberTexts(numbers), codes, numbers)
    return Column(name, ["" if pd.isna(cell) else trimmed(str(cell)) for cell in distinct], codes)


def _from_parquet(request: Request, content: bytes) -> Table:
    parquet = require_extra("pyarrow.parquet", "files", f"{request.source.label}: reading Parquet")
    try:
        facts = parquet.read_metadata(io.BytesIO(content))
        groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
        parts = [group.column(i) for group in groups for i in range(group.num_columns)]
        check_size(request, facts.num_rows, facts.num_columns)
        # A cell can hold a list.
        check_size(request, sum(part.num_values for part in parts), 1)
        unpacked_bytes = sum(part.total_uncompressed_size for part in parts)
        check_unpacked_size(request.source.label, len(content), unpacked_bytes)
        # As dictionaries, so that a text which stands in every row is held once.
        texts = {part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=sorted(texts))
        frame = file.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # pyarrow has no common base for what a damaged file raises
        raise request.error(f"a damaged Parquet file ({error}). Export it again.") from None
    return _from_frame(request, frame)


def _from_workbook(request: Request, content: bytes) -> Table:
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
    # Cover sheets are short; two long ones would be a guess.
    rows = {name: text.count("\n") for name, text in sheets.items()}
    if not any(text.strip(',"\n') for text in sheets.values()):
        raise request.error("the workbook is empty. Check that it was saved completely.")
    longest = max(rows, key=rows.__getitem__)
    if rivals := [name for name in rows if name != longest and 2 * rows[name] > rows[longest]]:
        raise request.error(
            f"the sheets '{longest}' and '{rivals[0]}' both hold a table. Save one as its own file."
        )
    if len(sheets) > 1:
        request.notes.append(f"Read the sheet '{longest}', the only long one.")
    return read_delimited(request, io.StringIO(sheets[longest]), separator=",")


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
