"""Columns of text as numbers, under the one decimal mark that fits them all."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from dsm_envs.data.reading.cells import UNIT_SUFFIX, is_missing, is_number
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import SAMPLE_SIZE, Column, Table
from dsm_envs.support.arrays import Floats
from dsm_envs.support.errors import shortened

MAX_MAGNITUDE = 1e12

_PLAIN = str.maketrans({"−": "-", "–": "-", "€": None, "$": None, "£": None})
_SPELLINGS = {
    name: re.compile(
        rf"\s?([-+]?)\s?([1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+|\d*)(?:[{mark}](\d*))?(e[-+]?\d+)?\s?",
        re.I | re.ASCII,
    )
    for name, mark, group in (("point", ".", ",\u00a0\u202f"), ("comma", ",", ".\u00a0\u202f"))
}
_BARE = {
    "point": re.compile(r"-?[0-9]+(?:\.[0-9]*)?"),
    "comma": re.compile(r"-?[0-9]+(?:,[0-9]*)?"),
}
_UNREADABLE = np.inf


def read_numbers(
    request: Request, table: Table, columns: Sequence[Column], time_names: Collection[str]
) -> Floats:
    """`[rows, columns]`, with NaN for a missing value."""
    written = [column for column in columns if column.numbers is None]
    markers = {text.strip().casefold() for text in (request.source.missing or "").split("|")}
    if request.source.missing:
        written = [c.rewritten(lambda t: "-" if t.casefold() in markers else None) for c in written]
    mark = request.source.decimal or _find_mark(request, table, written, time_names)
    parsed = {column.name: _parse_all(column.texts, mark) for column in written}
    marked = [_parse(marker, mark) for marker in markers]

    values = np.empty((len(table.lines), len(columns)), order="F")
    for index, column in enumerate(columns):
        numbers = parsed.pop(column.name) if column.numbers is None else column.numbers
        numbers = np.where(np.isin(numbers, marked) & np.isfinite(numbers), np.nan, numbers)
        values[:, index] = numbers[column.codes]
        if (unreadable := np.abs(values[:, index]) > MAX_MAGNITUDE).any():
            row = int(unreadable.argmax())
            raise request.error(
                f"{shortened(column.cell(row))} in the column '{column.name}' is not a finite "
                f"number with a decimal {mark}. Correct it, or if it stands for a missing value "
                f"give it with {request.option('missing')}.",
                table.lines[row],
            )
    return values


def units_in_cells(columns: Sequence[Column]) -> set[str]:
    """Such as the °C of `12.5 °C`."""
    texts = (text for column in columns if column.numbers is None for text in column.texts)
    ends = (UNIT_SUFFIX.search(t) for t in texts if not t[-1:].isdigit() and is_number(t))
    return {end[1] for end in ends if end}


def _parse_all(texts: Sequence[str], mark: str) -> Floats:
    return np.array([_parse(text, mark) for text in texts], dtype=float)


def _parse(text: str, mark: str) -> float:
    if _BARE[mark].fullmatch(text):
        return float(text.replace(",", "."))
    if is_missing(text):
        return np.nan
    if len(text) >= 60:
        return _UNREADABLE
    # Accounts write a negative amount in brackets, or with the sign behind it.
    text = f"-{text[:-1]}" if text[-1] == "-" else text
    text = f"-{text[1:-1]}" if text[0] + text[-1] == "()" else text
    found = _SPELLINGS[mark].fullmatch(UNIT_SUFFIX.sub("", text).translate(_PLAIN))
    if found is None or not (found[2] or found[3]):
        return _UNREADABLE
    whole = "".join(filter(str.isdigit, found[2]))
    return float(f"{found[1]}{whole}.{found[3] or 0}{found[4] or ''}")


def _find_mark(
    request: Request, table: Table, columns: Sequence[Column], time_names: Collection[str]
) -> str:
    """The mark of most of the first cells that tell. A cell with the other is refused later."""
    votes, both_ways = dict.fromkeys(_SPELLINGS, 0), None
    for text in (text for column in columns for text in column.texts if "." in text or "," in text):
        fitting = [mark for mark in _SPELLINGS if _all_fit([text], mark)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
            if votes[fitting[0]] == SAMPLE_SIZE:
                break
        elif fitting and not is_missing(text) and _parse(text, "point") != _parse(text, "comma"):
            both_ways = min(text, both_ways or text)
    if any(votes.values()) or both_ways is None or (table.separator == "," and "." in both_ways):
        return max(votes, key=votes.__getitem__)
    # Both marks fit, as with 1.234. The rest of the table may still tell.
    others = [
        text
        for column in table.columns
        if column.numbers is None and column.name not in time_names
        for text in column.texts[:SAMPLE_SIZE]
        if is_number(text)
    ]
    fitting = [mark for mark in _SPELLINGS if _all_fit(others, mark)]
    if len(fitting) != 1:
        raise request.error(
            f"'{both_ways}' can be {_parse(both_ways, 'point'):g} or "
            f"{_parse(both_ways, 'comma'):g}, and no other number tells. "
            f"Choose point or comma with {request.option('decimal')}."
        )
    request.notes.append(
        f"Read '{both_ways}' as {_parse(both_ways, fitting[0]):g}, with the decimal {fitting[0]} "
        "of the other columns."
    )
    return fitting[0]


def _all_fit(texts: Iterable[str], mark: str) -> bool:
    return all(_parse(text, mark) != _UNREADABLE for text in texts)
