"""Delimited text as a `Table`."""

import contextlib
import csv
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np
import pandas as pd

from dsm_envs.data.reading.cells import is_number, parse_stamp, trimmed
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.spaces import has_spaces_between_columns, with_tabs
from dsm_envs.data.reading.standards import Records, find_standard
from dsm_envs.data.reading.table import (
    SAMPLE_SIZE,
    Column,
    Head,
    Table,
    check_size,
    find_head,
    name_columns,
)
from dsm_envs.support.text import chunks

MAX_LINE_CHARACTERS = 2_000_000

_CELLS_PER_CHUNK = 2_000_000
# In order of trust: a comma is also a decimal mark.
_SEPARATORS = "\t;|,"


def read_delimited(request: Request, text: TextIO, separator: str | None = None) -> Table:
    line_count = _count_lines(request, text)
    lines = _first_lines(text)
    separator = separator or _find_separator(lines)
    if separator == " ":
        text, separator = with_tabs(request, text, lines), "\t"
        lines = _first_lines(text)
    rows, row_lines = _first_rows(lines, separator)
    check_size(request, 0, max(map(len, rows), default=0))
    if read_standard := find_standard(rows):
        table = read_standard(request, _records(request, text, separator))
        return replace(table, separator=separator)
    head = find_head(rows)
    if head is None:
        raise request.error(
            f"found no rows of numbers in its first {SAMPLE_SIZE} lines. It should be a table "
            "with commas, semicolons, tabs or spaces between the columns."
        )
    skipped = row_lines[head.first_data_row]
    width = max(len(row) for row in [head.names, *rows[head.first_data_row :]])
    check_size(request, line_count, width)
    text.seek(0)
    for _ in range(skipped):
        text.readline()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            columns = _parse_body(text, separator, name_columns(head.names, width))
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        raise request.error(
            "this row has more cells than the rows above it, or a quote that is not closed. "
            "Correct or remove it.",
            int(found[1]) + skipped if found else None,
        ) from None
    return _assemble(request, head, columns, separator, skipped)


def _count_lines(request: Request, text: TextIO) -> int:
    count = unfinished = 0
    for chunk in chunks(text):
        first, last = chunk.find("\n"), chunk.rfind("\n")
        if unfinished + (len(chunk) if first < 0 else first) > MAX_LINE_CHARACTERS:
            raise request.error(
                f"a line of over {MAX_LINE_CHARACTERS:,} characters. It should be a table with a "
                "row in each line.",
                count + 1,
            )
        unfinished = unfinished + len(chunk) if last < 0 else len(chunk) - last - 1
        count += chunk.count("\n")
    text.seek(0)
    return count


def _records(request: Request, text: TextIO, separator: str) -> Records:
    text.seek(0)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [trimmed(cell) for cell in row]):
                yield reader.line_num, cells
    except csv.Error:
        raise request.error("a quote is not closed. Correct it.", reader.line_num) from None


def _parse_body(body: TextIO, separator: str, names: Sequence[str]) -> list[Column]:
    """In chunks, so that only the distinct cells of a long file stay in memory as text."""
    known: dict[str, int] = {}
    parts = []
    with pd.read_csv(
        body,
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
    ) as blocks:
        for block in blocks:
            # All columns at once: a wide file has thousands, and they share most of their cells.
            local, cells = pd.factorize(block.to_numpy().T.ravel())
            found = [known.setdefault(trimmed(cell), len(known)) for cell in cells]
            parts.append(np.array(found, dtype=np.int32)[local].reshape(len(names), -1))
    texts, columns = np.array(list(known), dtype=object), []
    for index, name in enumerate(names):
        codes, used = pd.factorize(np.concatenate([part[index] for part in parts]))
        columns.append(Column(name, texts[used].tolist(), codes.astype(np.int32)))
    return columns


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


def _first_lines(text: TextIO) -> list[str]:
    """Enough lines to hold `SAMPLE_SIZE` that are not blank. Fewer where they are very long."""
    lines: list[str] = []
    filled = characters = 0
    while filled < SAMPLE_SIZE and len(lines) < 100 * SAMPLE_SIZE:
        if characters > 4 * MAX_LINE_CHARACTERS or not (line := text.readline()):
            break
        lines.append(line.rstrip("\n").replace("\ufeff", ""))
        filled += bool(lines[-1].strip(" " + _SEPARATORS))
        characters += len(line)
    return lines


def _first_rows(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and how many lines stand above each. A quoted cell can span several."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, lines_above = [], [0]
    # A quote that never closes ends the sample here, and is reported with the body.
    with contextlib.suppress(csv.Error):
        for row in reader:
            rows.append([trimmed(cell) for cell in row])
            lines_above.append(reader.line_num)
    return rows, lines_above


def _find_separator(lines: Sequence[str]) -> str:
    """The one that cuts the most numbers and dates out of the lines."""
    filled = [line for line in lines if line.strip(" " + _SEPARATORS)]

    def cells_understood(separator: str) -> int:
        rows = (_split(line, separator)[:50] for line in filled[-50:])
        return sum(bool(is_number(cell) or parse_stamp(cell)) for row in rows for cell in row)

    if has_spaces_between_columns(filled[-50:]):
        return " "
    separator = max(_SEPARATORS, key=cells_understood)
    # One column with decimal commas: its header does not split.
    lone = separator == "," and "," not in filled[0] and all(map(is_number, filled[1:]))
    return ";" if lone else separator


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line[:100]]
    return [trimmed(cell) for cell in cells]
