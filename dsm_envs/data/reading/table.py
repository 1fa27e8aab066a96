"""A table as named columns, and how its header is found among the rows above the data."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from dsm_envs.data.reading.cells import folded, is_missing, is_number, parse_stamp
from dsm_envs.data.reading.request import Request, listed
from dsm_envs.data.reading.units import names_a_unit
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import shortened

MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
SAMPLE_SIZE = 200
# Names and titles are searched with patterns, which must not meet a megabyte of brackets.
MAX_WORDING_CHARACTERS = 500

_MAX_HEADER_ROWS = 8


@dataclass(frozen=True)
class Column:
    """Each distinct cell is kept, and so parsed, once."""

    name: str
    texts: Sequence[str]
    codes: Ints
    """For each row, its index into `texts`."""
    numbers: Floats | None = None
    """The value of each text, where the source had typed numbers."""

    def where(self, holds: Callable[[str], Any]) -> Bools:
        """The rows whose cell passes the test."""
        return np.array([bool(holds(text)) for text in self.texts], dtype=bool)[self.codes]

    def mostly(self, holds: Callable[[str], Any]) -> bool:
        """Whether most filled cells pass the test, judging by a sample. False if none is filled."""
        for codes in (self.codes[:: 1 + len(self.codes) // SAMPLE_SIZE], range(len(self.texts))):
            sample = [self.texts[code] for code in codes[:SAMPLE_SIZE]]
            if filled := [text for text in sample if not is_missing(text)]:
                return 2 * sum(bool(holds(text)) for text in filled) > len(filled)
        return False

    def rewritten(self, rewrite: Callable[[str], str | None]) -> "Column":
        """Cells for which `rewrite` gives None stay as they are."""
        return Column(self.name, [rewrite(text) or text for text in self.texts], self.codes)

    def cell(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def keep(self, rows: Bools) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = [text for text, is_used in zip(self.texts, used, strict=True) if is_used]
        numbers = None if self.numbers is None else self.numbers[used]
        return Column(self.name, texts, (np.cumsum(used, dtype=np.int32) - 1)[codes], numbers)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    lines: Ints
    """Where each row stands in the file, from 1."""
    title: str = ""
    """The text above the header, with tabs between its cells."""
    separator: str = ""
    """Empty for a pandas object or a Parquet file."""
    select: str = ""
    """The rows to keep and add up, as `COLUMN=A,B`, where the file's standard says which."""

    def named(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def keep(self, rows: Bools) -> "Table":
        if rows.all():
            return self
        columns = [column.keep(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])


@dataclass(frozen=True)
class Head:
    """What stands above the data."""

    first_data_row: int
    names: list[str]
    """Empty for a table with no header."""
    title: str


def check_size(request: Request, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        size = f"{columns:,} columns" if columns > MAX_COLUMNS else f"{rows * columns:,} cells"
        raise request.error(
            f"it has {size}, and the limit is {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Cut it to the homes and dates that you need."
        )


def columns_like(columns: Sequence[Column], wanted: str) -> list[Column]:
    part = folded(" ".join(wanted.split()))
    if "*" in part:
        pattern = re.sub(r"[\[?]", r"[\g<0>]", part)
        return [column for column in columns if fnmatchcase(folded(column.name), pattern)]
    found = [column for column in columns if part == folded(column.name)]
    if not found and _is_bare_unit(part):
        # The kW under a stacked name is not the beginning of another column's kWh.
        found = [column for column in columns if folded(column.name).endswith(f" {part}")]
    return found or [column for column in columns if part in folded(column.name)]


def match_columns(
    request: Request, columns: Sequence[Column], wanted: str, option: str
) -> list[Column]:
    """The column with that name or part of a name, or all that fit a pattern with `*`."""
    found = columns_like(columns, wanted)
    if len(found) == 1 or (found and "*" in wanted and option == "column" and request.per_home):
        return found
    cause = f"{len(found)} columns match" if found else "no column matches"
    raise request.error(
        f"{cause} {shortened(wanted)}. Choose one of {listed(c.name for c in found or columns)} "
        f"with {request.option(option)}."
    )


def parse_cells(
    request: Request, table: Table, column: Column, parse: Callable[[str], Any], what: str
) -> list[Any]:
    """Each distinct cell's value. One for which `parse` gives None is refused."""
    parsed = [parse(text) for text in column.texts]
    if None in parsed:
        row = int(np.array([value is None for value in parsed])[column.codes].argmax())
        raise request.error(
            f"{shortened(column.cell(row))} in the column '{column.name}' is not {what}. "
            "Correct it.",
            table.lines[row],
        )
    return parsed


def find_head(rows: Sequence[Sequence[str]]) -> Head | None:
    """Split the first rows of a table into title, header and data. None if there is no data."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    first = _first_data_row([rows[index] for index in filled])
    if first is None:
        return None
    above = [list(rows[index]) for index in filled[:first]]
    data_width = _width(rows[filled[first]])
    # A comment or a rule of dashes may stand between the header and the data.
    wide = [i for i, row in enumerate(above) if 2 * _width(row) > data_width and _has_words(row)]
    if not wide:
        return Head(filled[first], [], _joined(above))
    header, names = wide[-1], above[wide[-1]]
    if header - 1 in wide and _continues(above[header - 1], names):
        header -= 1
        padded = names + [""] * len(above[header])
        names = [
            f"{top} {below}".strip() for top, below in zip(above[header], padded, strict=False)
        ]
    names = _stacked(names, above[:header])
    return Head(filled[first], names, _joined(above[:header] + above[wide[-1] + 1 :]))


def name_columns(names: Sequence[str], width: int) -> list[str]:
    """A distinct name for each of `width` columns."""
    padded = [" ".join(name.split())[:MAX_WORDING_CHARACTERS] for name in names] + [""] * width
    counts = Counter(padded[:width])
    return [
        name if name and counts[name] == 1 else f"{name} column {index + 1}".strip()
        for index, name in enumerate(padded[:width])
    ]


def _first_data_row(rows: Sequence[Sequence[str]]) -> int | None:
    dated = [{i for i, cell in enumerate(row[:20]) if parse_stamp(cell)} for row in rows]
    numeric = [any(map(is_number, row)) for row in rows]
    counts = Counter(i for row, places in enumerate(dated) if numeric[row] for i in places)
    if counts and 2 * counts.most_common(1)[0][1] >= sum(numeric):
        date_column = counts.most_common(1)[0][0]
        fits = [date_column in places for places in dated]
    else:
        # A row whose reading is blank still has the flags that stand beside readings.
        flags = {cell for index, row in enumerate(rows) if numeric[index] for cell in row[:20]}
        fits = [
            numeric[index] or all(is_missing(cell) or cell in flags for cell in row)
            for index, row in enumerate(rows)
        ]
        # Without dates, metadata can hold numbers too: data has them where most rows do.
        shapes = [tuple(is_number(cell) or is_missing(cell) for cell in row[:20]) for row in rows]
        usual = Counter(shapes).most_common(1)[0][0] if shapes else ()
        fits = [fit and shape == usual for fit, shape in zip(fits, shapes, strict=True)]
    for index in range(len(rows)):
        if fits[index] and numeric[index] and all(fits[index + 1 : index + 2]):
            while index and fits[index - 1]:
                index -= 1
            # A damaged first row must be reported as one, not taken for the header.
            under_header = index > 1 and not numeric[index - 2]
            if (
                under_header
                and numeric[index - 1]
                and _width(rows[index - 2]) >= _width(rows[index])
            ):
                index -= 1
            return index
    return None


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _has_words(row: Sequence[str]) -> bool:
    return any(character.isalnum() for cell in row for character in cell)


def _continues(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether `lower` is a row of units under the names in `upper`."""
    if _width(upper) < _width(lower) or not upper[0]:
        return False
    bracketed = all(cell[0] in "[(" for cell in lower if cell)
    bare_units = [names_a_unit(cell) and len(cell.split()) == 1 for cell in lower if cell]
    alike = _width(upper) == _width(lower) and not any(map(is_number, upper))
    return not lower[0] or bracketed or (alike and 2 * sum(bare_units) > len(bare_units))


def _stacked(names: list[str], above: Sequence[Sequence[str]]) -> list[str]:
    """Names that repeat, or are only a unit, with the rows above that tell their columns apart."""
    counts = Counter(names)
    repeated = {place for place, name in enumerate(names[: _width(names)]) if counts[name] > 1}
    units = {place for place, name in enumerate(names) if _is_bare_unit(name)}
    if not units and not any(names[place] for place in repeated):
        return names
    for row in above[:-_MAX_HEADER_ROWS:-1]:
        if not 1 < _width(row) <= _width(names):
            break
        # A cell over several columns stands in the first of them.
        longer, over = list(names), ""
        for place, name in enumerate(names):
            over = "".join(row[place : place + 1]) or over
            longer[place] = (
                f"{over} {name}".strip() if place in repeated or place in units else name
            )
        # A fact about the site has a label in its first cell, and a row of the header need not.
        is_heading = units and not row[0] and not any(map(names_a_unit, row))
        if is_heading or len(set(longer)) > len(set(names)):
            names = longer
    return names


def _is_bare_unit(text: str) -> bool:
    return len(text.split()) == 1 and len(text.strip("[]()")) <= 8 and names_a_unit(text)


def _joined(rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("\t".join(filter(None, row))[:MAX_WORDING_CHARACTERS] for row in rows)
