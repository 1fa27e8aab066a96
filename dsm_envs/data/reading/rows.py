"""Which rows are readings, and not a repeated header, a comment, a total or a footer."""

import re
from collections.abc import Iterable

import numpy as np

from dsm_envs.data.reading.cells import is_missing, is_number, names_a_summary, parse_stamp
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.runs import same_as_previous
from dsm_envs.data.reading.table import SAMPLE_SIZE, Column, Table
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import shortened

MAX_FOOTER_ROWS = 10

_CALENDAR_WORDS = re.compile(
    r"\b((mon|tues|wednes|thurs|fri|satur|sun)day|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?\b"
)
_COUNTER_NAME = re.compile(r"month|day|hour|monat|tag|stunde|mm|dd|hh|period|interval", re.I)


def dated_rows(request: Request, table: Table, column: Column) -> Bools:
    """The rows with a date in `column`. Any other that could be a reading is refused."""
    dated = column.where(parse_stamp)
    last = len(dated) - 1 - int(dated[::-1].argmax())
    # A file in blocks repeats its title above each, with other dates.
    titles = {_wording(line.split("\t")) for line in table.title.splitlines()} - {""}
    for row in map(int, np.flatnonzero(~dated)):
        cell, cells = column.cell(row), [other.cell(row) for other in table.columns]
        footer = row > last >= len(dated) - 1 - MAX_FOOTER_ROWS and not cell[:1].isdigit()
        is_rule = not re.search(r"\w", "".join(cells).replace("_", ""))
        is_remark = cells[0].startswith("#") or names_a_summary(cell or cells[0])
        if footer or is_rule or is_remark or _wording(cells) in titles:
            continue
        if not (cell and cell.lower() in column.name.lower()):
            raise request.error(
                f"{shortened(cell)} in the column '{column.name}' is not a date. "
                "Correct or remove the row.",
                table.lines[row],
            )
        _check_same_header(request, table, row)
    request.count("Header, comment or footer rows skipped: {:,}.", ~dated)
    return dated


def counted_rows(request: Request, table: Table) -> Bools:
    """The readings of a table with no dates, in which each row that stays takes an interval."""
    rows = len(table.lines)
    skipped = np.zeros(rows, dtype=bool)
    labels = [column for column in table.columns if column.numbers is None]
    for column in labels if len(table.columns) > 1 else ():
        named = column.where(names_a_summary)
        # In many rows, or in one after another, it names a home or a kind of reading.
        in_a_row = named & same_as_previous(column.codes)
        if 12 * np.count_nonzero(named) < rows and not in_a_row.any():
            skipped |= named
    first = table.columns[0]
    if len(table.columns) > 1 and first.mostly(str.isdecimal) and _counts_time(first):
        # Whatever its language, a footer has no number where the rows above count the time.
        last = rows - 1 - int(first.where(str.isdecimal)[::-1].argmax())
        skipped[last + 1 :] |= last >= rows - 1 - MAX_FOOTER_ROWS
    if skipped.any():
        request.notes.append(
            f"Rows of totals or remarks skipped, such as line {table.lines[skipped.argmax()]}: "
            f"{np.count_nonzero(skipped):,}."
        )
    _note_empty_rows(request, table, np.flatnonzero(~skipped))
    return ~skipped


def ends_in_a_sum(values: Floats) -> bool:
    """Whether the last row of `[rows, columns]` adds up the others, to within their rounding."""
    above, last = np.nan_to_num(values[:-1]), np.nan_to_num(values[-1])
    stands_out = len(above) >= 24 and np.abs(last).max() > 3 * np.abs(above).max()
    return bool(stands_out and np.allclose(above.sum(axis=0), last, rtol=2e-3))


def _counts_time(column: Column) -> bool:
    """By its name, or since it goes up by one, stays or starts again, as no reading does."""
    if _COUNTER_NAME.fullmatch(column.name):
        return True
    cells = map(column.cell, range(min(len(column.codes), SAMPLE_SIZE)))
    counts = np.array([int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10])
    steps = np.diff(counts)
    return bool((steps == 1).any() and ((steps == 0) | (steps == 1) | (counts[1:] <= 1)).all())


def _wording(cells: Iterable[str]) -> str:
    words = " ".join(cell for cell in cells if not (is_number(cell) or parse_stamp(cell)))
    return " ".join(re.findall(r"[^\W\d]+", _CALENDAR_WORDS.sub("", words.casefold())))


def _note_empty_rows(request: Request, table: Table, kept: Ints) -> None:
    # With no stamps, an empty row may stand for a missing value, and would shift all after it.
    followed = kept[:-1][np.diff(kept) == 1]
    gaps = np.diff(table.lines)[followed]
    if len(gaps) and gaps.min() != gaps.max() and not request.source.select:
        line = table.lines[followed[(gaps > gaps.min()).argmax()]] + 1
        if len(table.columns) == 1:
            raise request.error(
                "an empty line may stand for a missing value. Write '-' there, or remove it.", line
            )
        request.notes.append(
            f"Empty rows, such as line {line}, take no time. Write '-' in them if they stand for "
            "missing values."
        )
    if table.separator and all(is_missing(column.cell(0)) for column in table.columns):
        request.notes.append(
            f"Line {table.lines[0]} has no value, and counts as the first interval. Remove it if "
            "it belongs to the header."
        )


def _check_same_header(request: Request, table: Table, row: int) -> None:
    """Two exports joined end to end may differ in their units or the order of their columns."""
    for column in table.columns:
        cell = " ".join(column.cell(row).split())
        if cell.casefold() not in column.name.casefold() and column.numbers is None:
            raise request.error(
                f"a second header has {shortened(cell)} where the first has '{column.name}'. "
                "Make the two parts alike, or save each as its own file.",
                table.lines[row],
            )
