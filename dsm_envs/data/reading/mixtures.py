"""Rows and columns that are easily mistaken: other meters for homes, a part for the whole."""

import re
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from dsm_envs.data.reading.cells import (
    folded,
    is_missing,
    is_number,
    parse_stamp,
    parse_time_of_day,
)
from dsm_envs.data.reading.request import MAX_CHOICES_SHOWN, Request, listed
from dsm_envs.data.reading.table import SAMPLE_SIZE, Column, Table
from dsm_envs.support.arrays import Bools, Ints

# Numbered too, but parts of one home or no homes at all.
NO_HOME_NAME = re.compile(
    r".*(\bcolumn $|\bl\b|phase|sub_?meter|tarif|regist|channel|kanal|string|fascia|\.\."
    r"|(?<![a-z])min(ute)?s?\b)|column ",
    re.I,
)

_OTHER_FUEL = re.compile(
    r"(?<![a-z])((aard|erd|natur|natural )?gas|gaz|gass|kaasu|plyn|water|wasser|eau|agua|acqua"
    r"|vatten|vand|(fern|stads|fj[eä]r+n)?(wärme|warmte|värme|varme)|(district )?heat|m3|therms?)"
    r"(?![a-z])"
)
_ELECTRICITY = re.compile(r"[eé]l[eé][ckt]|stroo?m|strøm|power|energy|sähkö|prąd|luz|luce|^el$")
_FED_IN = re.compile(
    r"export|feed|inje[ck]|einspeis|teruglever|produ[ckz]|gener|erzeug|opwek|solar|\bpv|return"
    r"|(?<![\d.])2\.(8|29)\.\d"
)
_DRAWN = re.compile(r"import|consum|conso|afname|bezug|verbr|usage|load|f[oö]rbru|soutir")
_TARIFF = re.compile(
    r"tarif|rate|peak|day|night|dag|tag|nacht|jour|nuit|low|high|normal|\b(dal|[hn]t|h[pc]|t?\d)\b"
)
# The fuel that a home heats with is a fact about the home.
_ABOUT_THE_HOME = re.compile(r"heat|heiz|verwarm|chauff|cook|stove|boiler|addr|street|city", re.I)
_NOT_ZERO = re.compile("[1-9]")
_PART_ID_NAME = re.compile(r"entity|statistic|channel|register|circuit|appliance", re.I)


def check_homes_are_homes(request: Request, table: Table, homes: Column, taken: set[str]) -> None:
    """A gas meter, or the meter of a solar roof, has an id of its own too."""
    if len(homes.texts) == 1:
        return
    for column in _labels(table, taken):
        wanted = None if _ABOUT_THE_HOME.search(column.name) else _the_wanted_kind(request, column)
        if wanted and not request.source.id_column:
            raise request.error(
                f"the column '{column.name}' has {listed(column.texts)}, so not every "
                f"'{homes.name}' is a home's {request.kind}. Keep one kind of row, such as "
                f"'{column.name}={wanted}', with {request.option('select')}. If they are all "
                f"homes, insist with --id-column."
            )
        if wanted or (len(homes.texts) <= 4 and _splits(column, homes)):
            request.notes.append(
                f"Read each '{homes.name}' as a home, though they differ in '{column.name}': "
                f"{listed(column.texts)}. --select keeps one kind."
            )
    if _PART_ID_NAME.search(homes.name) and not request.source.id_column:
        patterns = {re.sub(r"\d+", "", text) for text in homes.texts}
        if len(patterns) > 1 or NO_HOME_NAME.match(min(patterns)):
            raise _several_sensors(request, homes, " If they are homes, insist with --id-column.")


def check_one_sensor(request: Request, table: Table, taken: set[str]) -> None:
    """With uneven stamps no two rows share a time, so nothing else would show a second sensor."""
    for column in table.columns:
        names_things = not column.mostly(is_number) or column.name.lower().endswith("id")
        if column.name not in taken and names_things and _is_label(column, 10 * SAMPLE_SIZE):
            raise _several_sensors(request, column, " If it is only a remark, delete the column.")


def rows_to_select(request: Request, table: Table, column: Column, one: str) -> str:
    """`COLUMN=A,B` for one kind of row, with those that take turns with it."""
    if request.per_home:
        one = _the_wanted_kind(request, column) or one
    return f"{column.name}={','.join([one, *taking_turns(request, table, column, [one])])}"


def taking_turns(
    request: Request, table: Table, column: Column, kept: Collection[str]
) -> list[str]:
    """The other values of `column` whose rows lie in the gaps of the kept ones, on the same days:
    the day register beside the night's."""
    if not request.per_home or not len(kept) < len(column.texts) <= MAX_CHOICES_SHOWN:
        return []
    dated = [c for c in table.columns if c.mostly(parse_stamp)]
    if not dated:
        return []
    times = _combined([*dated, *(c for c in table.columns if c.mostly(parse_time_of_day))])
    dates = [str(stamp and stamp.date) for stamp in map(parse_stamp, dated[0].texts)]
    days = pd.factorize(np.array(dates))[0][dated[0].codes]
    # The register of the other tariff may have a row with 0, in place of none.
    are_tariffs = all(_TARIFF.search(folded(text)) for text in kept)
    counting = _rows_that_count(table, column) if are_tariffs else True
    taken, found, first = column.where(kept.__contains__) & counting, [], min(kept)
    likeness = {t: SequenceMatcher(None, first[:100], t[:100]).ratio() for t in column.texts}
    for text in sorted(set(column.texts) - set(kept), key=lambda text: (-likeness[text], text)):
        rows = column.where(text.__eq__) & counting
        if (
            rows.any()
            and bool(_FED_IN.search(folded(text))) == bool(_FED_IN.search(folded(first)))
            and np.isin(times[rows], times[taken]).mean() < 0.1
            and np.isin(days[rows], days[taken]).mean() > 0.5
        ):
            taken |= rows
            found.append(text)
    return found


def registers_among(columns: Sequence[Column]) -> list[Column]:
    """Two or three columns of which one at a time counts, as tariff registers do."""
    if len(columns) > MAX_CHOICES_SHOWN:
        return []
    rows = np.linspace(0, len(columns[0].codes) - 1, SAMPLE_SIZE).astype(int)
    counts = {
        column.name: np.array([bool(_NOT_ZERO.search(column.cell(row))) for row in rows])
        for column in columns
    }
    in_part = [column for column in columns if 0.05 < counts[column.name].mean() < 0.95]
    for group in (*combinations(in_part, 2), *combinations(in_part, 3)):
        one_way = len({bool(_FED_IN.search(folded(column.name))) for column in group}) == 1
        if one_way and np.mean(sum(counts[column.name].astype(int) for column in group) == 1) > 0.9:
            return list(group)
    return []


def _rows_that_count(table: Table, labels: Column) -> Bools | bool:
    numeric = [c for c in table.columns if c is not labels and c.mostly(is_number)]
    if not numeric:
        return True
    values = max(numeric, key=lambda column: len(column.texts))
    if values.numbers is None:
        return values.where(_NOT_ZERO.search)
    return np.nan_to_num(values.numbers)[values.codes] != 0


def _the_wanted_kind(request: Request, column: Column) -> str | None:
    """Where the cells name several things that meters measure, the one of this kind of series."""
    words = {text: folded(text[:100]) for text in column.texts if not is_missing(text)}
    if sorted(words.values()) == ["e", "g"]:
        return min(words, key=words.__getitem__)
    fuels = [text for text, word in words.items() if _OTHER_FUEL.search(word)]
    others = [text for text in words if text not in fuels]
    fed_in = [text for text in others if _FED_IN.search(words[text])]
    drawn = [text for text in others if _DRAWN.search(words[text]) and text not in fed_in]
    if fed_in and drawn:
        return (drawn if request.kind == "load" else fed_in)[0]
    electric = [text for text in others if _ELECTRICITY.search(words[text])]
    if fuels and (electric or any(_OTHER_FUEL.fullmatch(words[text]) for text in fuels)):
        return next(iter(electric + others), None)
    return None


def _labels(table: Table, taken: set[str]) -> list[Column]:
    return [
        column
        for column in table.columns
        if column.name not in taken and _is_label(column) and not column.mostly(is_number)
    ]


def _is_label(column: Column, most: int = MAX_CHOICES_SHOWN) -> bool:
    return len(column.texts) <= most and sum(not is_missing(text) for text in column.texts) > 1


def _splits(column: Column, homes: Column) -> bool:
    return column.name != homes.name and _combined([column, homes]).max() < len(homes.texts)


def _combined(columns: Sequence[Column]) -> Ints:
    codes = np.zeros(len(columns[0].codes), dtype=np.int64)
    for column in columns:
        codes = pd.factorize(codes * len(column.texts) + column.codes)[0]
    return codes


def _several_sensors(request: Request, column: Column, otherwise: str) -> Exception:
    return request.error(
        f"the column '{column.name}' names several things: {listed(column.texts)}. Keep one, as in "
        f"'{column.name}={column.texts[0]}', with {request.option('select')}.{otherwise}"
    )
