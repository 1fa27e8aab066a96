"""Delimited text, workbooks, Parquet files and pandas objects, each as a `Table`."""

import contextlib
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsm_envs.core.errors import require_extra
from dsm_envs.core.text import MAX_FILE_BYTES, decode_text, read_bytes
from dsm_envs.data.cells import is_number, parse_stamp
from dsm_envs.data.request import Request
from dsm_envs.data.table import SAMPLE_SIZE, Column, Head, Table, find_head, name_columns

MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000

_CELLS_PER_CHUNK = 4_000_000
# In order of trust: a comma is also a decimal mark.
_SEPARATORS = "\t;|,"
_FORMULA_TEXT = re.compile(r'="(.*)"')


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
            table = _from_text(request, decode_text(content, path, request.notes))
    filled = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns:
        filled |= column.where(bool)
    if not filled.any():
        raise request.error("there are no rows of data. Check that it was saved completely.")
    return table.keep(filled)


def _from_text(request: Request, text: str, separator: str | None = None) -> Table:
    lines = _first_lines(text)
    separator = separator or _find_separator(lines)
    rows, row_lines = _first_rows(lines, separator)
    head = find_head(rows)
    if head is None:
        raise request.error(
            f"found no rows of numbers in its first {SAMPLE_SIZE} lines. It should be a table "
            "with commas, semicolons or tabs between the columns."
        )
    skipped = row_lines[head.first_data_row]
    width = max(len(row) for row in [head.names, *rows[head.first_data_row :]])
    _check_size(request, text.count("\n"), width)
    body = text[sum(len(line) + 1 for line in lines[:skipped]) :].encode()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            columns = _parse_body(body, separator, name_columns(head.names, width))
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        raise request.error(
            "this row has more cells than the rows above it, or a quote that is not closed. "
            "Correct or remove it.",
            int(found[1]) + skipped if found else None,
        ) from None
    return _assemble(request, head, columns, separator, skipped)


def _parse_body(body: bytes, separator: str, names: Sequence[str]) -> list[Column]:
    """In chunks, so that only the distinct cells of a long file stay in memory as text."""
    distinct: list[dict[str, int]] = [{} for _ in names]
    codes: list[list[Any]] = [[] for _ in names]
    with pd.read_csv(
        io.BytesIO(body),
        sep=separator,
        header=None,
        names=range(len(names)),
        index_col=False,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=1 + _CELLS_PER_CHUNK // len(names),
    ) as chunks:
        for chunk in chunks:
            for index, known in enumerate(distinct):
                local, texts = pd.factorize(chunk[index].to_numpy())
                found = [known.setdefault(_trimmed(text), len(known)) for text in texts]
                codes[index].append(np.array(found, dtype=np.int32)[local])
    return [
        Column(name, list(known), np.concatenate(parts))
        for name, known, parts in zip(names, distinct, codes, strict=True)
    ]


def _assemble(
    request: Request, head: Head, columns: list[Column], separator: str, skipped_lines: int
) -> Table:
    lines = np.arange(len(columns[0].codes), dtype=np.int32) + skipped_lines + 1
    for column in columns[len(head.names) :] if head.names else ():
        if (overflowing := column.where(bool)).any():
            raise request.error(
                f"this row has more cells than the header's {len(head.names)}. If the numbers have "
                "a decimal comma, quote them or put semicolons between the columns.",
                lines[overflowing.argmax()],
            )
    return Table(columns, lines, head.title, separator)


def _first_lines(text: str) -> list[str]:
    """Enough lines to hold `SAMPLE_SIZE` that are not blank."""
    lines: list[str] = []
    start = filled = 0
    while start < len(text) and filled < SAMPLE_SIZE and len(lines) < 100 * SAMPLE_SIZE:
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        lines.append(text[start:end])
        filled += bool(lines[-1].strip(" " + _SEPARATORS))
        start = end + 1
    return lines


def _first_rows(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and how many lines stand above each. A quoted cell can span several."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, lines_above = [], [0]
    # A quote that never closes ends the sample here, and is reported with the body.
    with contextlib.suppress(csv.Error):
        for row in reader:
            rows.append([_trimmed(cell) for cell in row])
            lines_above.append(reader.line_num)
    return rows, lines_above


def _find_separator(lines: Sequence[str]) -> str:
    """The one that cuts the most numbers and dates out of the lines."""
    filled = [line for line in lines if line.strip(" " + _SEPARATORS)]

    def cells_understood(separator: str) -> int:
        rows = (_split(line, separator)[:50] for line in filled[-50:])
        return sum(bool(is_number(cell) or parse_stamp(cell)) for row in rows for cell in row)

    separator = max(_SEPARATORS, key=cells_understood)
    # One column with decimal commas: its header does not split.
    lone = separator == "," and "," not in filled[0] and all(map(is_number, filled[1:]))
    return ";" if lone else separator


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line[:100]]
    return [_trimmed(cell) for cell in cells]


def _trimmed(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    found = _FORMULA_TEXT.fullmatch(cell) if cell.startswith("=") else None
    return found[1] if found else cell


def _check_size(request: Request, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise request.error(
            f"{rows:,} rows of {columns:,} columns is over the limit of {MAX_COLUMNS:,} columns "
            f"and {MAX_CELLS:,} cells. Cut it to the homes and dates that you need."
        )


def _from_frame(request: Request, frame: Any) -> Table:
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    _check_size(request, *frame.shape)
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
    return Column(name, ["" if pd.isna(cell) else _trimmed(str(cell)) for cell in distinct], codes)


def _from_parquet(request: Request, content: bytes) -> Table:
    parquet = require_extra("pyarrow.parquet", "files", f"{request.source.label}: reading Parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        size = file.metadata.num_rows, file.metadata.num_columns
        frame = file.read().to_pandas() if size[0] * size[1] <= MAX_CELLS else None
    except Exception as error:  # pyarrow has no common base for what a damaged file raises
        raise request.error(f"a damaged Parquet file ({error}). Export it again.") from None
    _check_size(request, *size)
    return _from_frame(request, frame)


def _from_workbook(request: Request, content: bytes) -> Table:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise request.error("a damaged workbook or zip archive. Export it again.") from None
    if "xl/workbook.xml" not in archive.namelist():
        raise request.error("a zip archive, not a table. Unpack it and name the file inside.")
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise request.error(f"unpacks to over {MAX_FILE_BYTES // 2**20} MB. Save it as CSV.")
    openpyxl = require_extra("openpyxl", "files", f"{request.source.label}: reading a workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise request.error(f"a damaged workbook ({error}). Export it again.") from None
    # Cover sheets are short; two long ones would be a guess.
    rows = {name: text.count("\n") for name, text in sheets.items()}
    longest = max(rows, key=rows.__getitem__)
    if rivals := [name for name in rows if name != longest and 2 * rows[name] > rows[longest]]:
        raise request.error(
            f"the sheets '{longest}' and '{rivals[0]}' both hold a table. Save one as its own file."
        )
    if len(sheets) > 1:
        request.notes.append(f"Read the sheet '{longest}', the only long one.")
    return _from_text(request, sheets[longest], separator=",")


def _sheet_text(sheet: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    sheet.reset_dimensions()
    for row in sheet.iter_rows(values_only=True):
        writer.writerow(" ".join(str(cell).split()) if cell is not None else "" for cell in row)
    return text.getvalue()
