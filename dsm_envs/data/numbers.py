"""Columns of text as numbers, under the one decimal mark that fits them all."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from dsm_envs.core.arrays import Floats
from dsm_envs.core.errors import shortened
from dsm_envs.data.cells import is_missing, is_number
from dsm_envs.data.request import Request
from dsm_envs.data.table import SAMPLE_SIZE, Column, Table

MAX_MAGNITUDE = 1e12

_PLAIN = str.maketrans({"−": "-", "–": "-", "€": None, "$": None, "£": None})
_SPELLINGS = {
    name: re.compile(
        rf"\s?([-+]?)\s?([1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+|\d*)(?:[{mark}](\d*))?(e[-+]?\d+)?\s?",
        re.I | re.ASCII,
    )
    for name, mark, group in (("point", ".", ",\u00a0\u202f"), ("comma", ",", ".\u00a0\u202f"))
}


def read_numbers(request: Request, table: Table, columns: Sequence[Column]) -> Floats:
    """`[rows, columns]`, with NaN for a missing value."""
    texts = {text for column in columns if column.numbers is None for text in column.texts}
    marks = [request.source.decimal] if request.source.decimal else list(_SPELLINGS)
    readings = {mark: {text: _parse(text, mark) for text in texts} for mark in marks}
    faults = {mark: sum(v is None for v in read.values()) for mark, read in readings.items()}
    mark = min(faults, key=faults.__getitem__)
    if len(marks) == 2 and not any(faults.values()):
        mark = _settle(request, table, readings["point"], readings["comma"])

    values = np.empty((len(table.lines), len(columns)))
    for index, column in enumerate(columns):
        parsed = column.numbers
        if parsed is None:
            found = (readings[mark][text] for text in column.texts)
            parsed = np.array([np.inf if number is None else number for number in found])
        values[:, index] = parsed[column.codes]
        if (unreadable := np.abs(values[:, index]) > MAX_MAGNITUDE).any():
            row = int(unreadable.argmax())
            raise request.error(
                f"{shortened(column.cell(row))} in the column '{column.name}' is not a finite "
                f"number with a decimal {mark}. Correct it, or leave the cell empty.",
                table.lines[row],
            )
    return values


def _parse(text: str, mark: str) -> float | None:
    if is_missing(text):
        return np.nan
    found = _SPELLINGS[mark].fullmatch(text.translate(_PLAIN)) if len(text) < 60 else None
    if found is None or not (found[2] or found[3]):
        return None
    whole = "".join(filter(str.isdigit, found[2]))
    return float(f"{found[1]}{whole}.{found[3] or 0}{found[4] or ''}")


def _settle(
    request: Request, table: Table, point: dict[str, float | None], comma: dict[str, float | None]
) -> str:
    """Both marks fit, as with 1.234. The rest of the table may still tell."""
    differing = [text for text in point if not is_missing(text) and point[text] != comma[text]]
    if not differing or (table.separator == "," and "." in differing[0]):
        return "point"
    others = [
        text
        for column in table.columns
        if column.numbers is None
        for text in column.texts[:SAMPLE_SIZE]
        if is_number(text)
    ]
    fitting = [mark for mark in _SPELLINGS if _all_fit(others, mark)]
    if len(fitting) == 1:
        return fitting[0]
    text = min(differing)
    raise request.error(
        f"'{text}' can be {point[text]:g} or {comma[text]:g}, and no other number tells. "
        f"Choose point or comma with {request.option('decimal')}."
    )


def _all_fit(texts: Iterable[str], mark: str) -> bool:
    return all(_parse(text, mark) is not None for text in texts)
