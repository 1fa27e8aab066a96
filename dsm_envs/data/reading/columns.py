"""Which rows and columns hold the values asked for, whose they are, and in what unit."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dsm_envs.data.reading.cells import UNIT_SUFFIX, folded, is_number
from dsm_envs.data.reading.clock import Clock
from dsm_envs.data.reading.mixtures import NO_HOME_NAME, registers_among, taking_turns
from dsm_envs.data.reading.numbers import units_in_cells
from dsm_envs.data.reading.request import Request, listed
from dsm_envs.data.reading.table import (
    MAX_WORDING_CHARACTERS,
    Column,
    Table,
    columns_like,
    match_columns,
)
from dsm_envs.data.reading.units import UNITS_OF, factor_in, names_a_unit, unit_in, unit_in_prose
from dsm_envs.support.calendar import SECONDS_PER_DAY

_ID_NAME = re.compile(
    r"((customer|client|consumer|household|home|house|building|site|meter|user|kunde|haushalt"
    r"|zähler|mpan|mprn|nmi|cups|ean|prm|pod|icp)"
    r"[ _-]?(id|no|nr|number|name|key)?|.*(?<!val)(?<!gr)(?<!he)id)",
    re.I,
)
_ROW_NUMBER_NAME = re.compile(r"column 1|unnamed.*|index|row|#|no\.?|nr\.?|id", re.I)
_UNIT_NAME = re.compile(
    r"units?|einheit|uom|unit[ _]of[ _]measure(ment)?|eenheid|unit[éeà]|unidad|enhe[dt]|yksikkö",
    re.I,
)
_SIDE_QUANTITY = re.compile(r"dew|feels|apparent|chill|export|feed|fee\b|forecast|\bgas\b", re.I)
_KIND_WORDS = {
    "prices": re.compile(r"price|preis|prix|precio|prezzo|prijs|pris|cena|lmp|rrp", re.I),
    "load": re.compile(
        r"load|consum|verbr|usage|demand|import|bezug|forbru|förbruk|ele[ck]tr", re.I
    ),
    "generation": re.compile(r"gener|produ|erzeug|solar|wind|yield|\bpv", re.I),
    "temperature": re.compile(r"temp|bulb", re.I),
}


def select_rows(request: Request, table: Table) -> tuple[Table, str | None]:
    """The rows that `select` keeps, and the name of the column whose values are added up."""
    selected = None
    if request.source.select is not None:
        table, selected = _select(request, table, request.source.select)
    name, _, values = table.select.partition("=")
    if name and name != selected:
        present = [text for text in table.named(name).texts if text in values.split(",")]
        table, selected = _select(request, table, f"{name}={','.join(present) or values}")
    return table, selected


def _select(request: Request, table: Table, choice: str) -> tuple[Table, str]:
    name, equals, values = choice.partition("=")
    if not equals:
        raise request.error(f"write {request.option('select')} as COLUMN=A,B.")
    (column,) = match_columns(request, table.columns, name, "select")
    wanted = {folded(value.strip()) for value in values.split(",")}
    if absent := wanted - set(map(folded, column.texts)):
        raise request.error(
            f"the column '{column.name}' has no {listed(sorted(absent))}. "
            f"Choose from {listed(filter(None, column.texts))} with {request.option('select')}."
        )
    if len(wanted) > 1 and not request.per_home:
        raise request.error(
            f"{request.kind} cannot be added up. Keep one value with {request.option('select')}."
        )
    if others := [text for text in column.texts if folded(text) not in wanted]:
        request.notes.append(f"Left out the rows whose '{column.name}' is {listed(others)}.")
    kept = [text for text in column.texts if folded(text) in wanted]
    if rest := taking_turns(request, table, column, kept):
        request.notes.append(
            f"This may be only part of the {request.kind}: the rows of {listed(rest)} lie in its "
            f"gaps. --select '{column.name}={','.join(kept + rest)}' adds them."
        )
    return table.keep(column.where(lambda text: folded(text) in wanted)), column.name


def id_column(request: Request, table: Table, clock: Clock, selected: str | None) -> Column | None:
    """The column that names each row's home, if there is one."""
    if request.source.id_column and not request.per_home:
        raise request.error(
            f"{request.kind} are one series. Keep one with {request.option('select')}, "
            "in place of id_column."
        )
    if request.source.id_column:
        return match_columns(request, table.columns, request.source.id_column, "id_column")[0]
    if not request.per_home:
        return None
    rows = len(table.lines)
    named = [
        column
        for column in table.columns
        if _ID_NAME.fullmatch(column.name)
        and column.name not in clock.columns | {selected}
        # Homes' ids repeat and are whole; row numbers and readings are not.
        and (2 * len(column.texts) <= rows or (clock.slots and not _counts_rows(column)))
        and not column.mostly(lambda text: is_number(text) and not text.isdigit())
        and column.name != request.source.column
        and _may_name_homes(column, clock)
    ]
    if len(named) == 1 and len(value_candidates(table, clock, {selected, named[0].name})) == 0:
        return None
    if len({len(column.texts) for column in named}) > 1:
        raise request.error(
            f"each of {listed(column.name for column in named)} may name the homes. "
            f"Choose one with {request.option('id_column')}."
        )
    return named[0] if named else None


def _may_name_homes(column: Column, clock: Clock) -> bool:
    """Homes share times or follow each other. A status or a reading changes to and fro."""
    if clock.slots or clock.is_counted or len(column.texts) == 1:
        return True
    if 20 * len(pd.unique(clock.seconds)) < 19 * len(clock.seconds):
        return True
    in_time = column.codes[np.argsort(clock.seconds, kind="stable")]
    changes = np.flatnonzero(np.diff(in_time))
    # Homes' whole days can take turns too.
    return len(changes) < len(column.texts) + np.ptp(clock.seconds) / SECONDS_PER_DAY


def value_candidates(table: Table, clock: Clock, taken: set[str | None]) -> list[Column]:
    return [
        column
        for column in table.columns
        if column.name not in clock.columns | taken
        and column.mostly(is_number)
        and not _counts_rows(column)
        # 5 kW in every row is the size of something.
        and not (len(column.texts) == 1 and UNIT_SUFFIX.search(column.texts[0]))
    ]


def value_columns(
    request: Request, table: Table, clock: Clock, taken: set[str | None]
) -> tuple[Sequence[Column], bool]:
    """One column, a column per home or per slot of the day, or else (True) columns to add up."""
    wanted = request.source.column
    if clock.slots and wanted is None:
        return clock.slots, False
    if clock.slots:
        raise request.error("each row is a day, with a column per slot. Leave out the column.")
    numeric = value_candidates(table, clock, taken)
    if wanted is not None:
        others = [column for column in table.columns if column.name not in clock.columns | taken]
        columns, are_added = _named(request, table, numeric if "*" in wanted else others, wanted)
    elif not numeric:
        raise request.error("no column holds numbers. Check that the export has values.")
    else:
        columns, are_added = _unnamed(request, numeric), False
    if request.per_home and len(columns) == 1 and len(numeric) > 1:
        registers = registers_among(numeric)
        if any(column is columns[0] for column in registers):
            request.notes.append(f"This may be only part of the {request.kind}. {_add(registers)}")
    return columns, are_added


def _add(registers: Sequence[Column]) -> str:
    names = [column.name for column in registers]
    return (
        f"{listed(names)} count in turn, as tariff registers do: --column '{'+'.join(names)}' adds "
        "them."
    )


def _named(
    request: Request, table: Table, choices: Sequence[Column], wanted: str
) -> tuple[list[Column], bool]:
    def one(name: str) -> list[Column]:
        place = re.search(r"(?:^| )column (\d{1,5})$", name.strip(), re.I)
        if place and len(columns_like(choices, name)) != 1:
            at_place = table.columns[int(place[1]) - 1 : int(place[1])]
            if found := [c for c in choices if any(c is other for other in at_place)]:
                return found
        return match_columns(request, choices, name, "column")

    # A name can have a plus of its own, as in "A+ (kWh)".
    first, *pieces = wanted.split("+")
    names = [first]
    for piece in pieces:
        if names[-1].strip() and not columns_like(choices, f"{names[-1]}+{piece}"):
            names.append(piece)
        else:
            names[-1] += f"+{piece}"
    if len(names) == 1:
        return one(wanted), False
    columns = [column for name in names for column in one(name)]
    if request.kind == "temperature" or len({c.name for c in columns}) < len(columns):
        cause = "temperatures" if request.kind == "temperature" else "a column and itself"
        raise request.error(f"{cause} cannot be added up. Change {request.option('column')}.")
    request.notes.append(f"Added up the columns {listed(column.name for column in columns)}.")
    return columns, True


def _unnamed(request: Request, numeric: list[Column]) -> list[Column]:
    # A meter's number is the same in every row, but so is the load of an empty home.
    readings = [c for c in numeric if len(c.texts) > 1 or not _ID_NAME.fullmatch(c.name)]
    if len(readings) == 1 and all(len(c.texts[0]) > 6 for c in numeric if c is not readings[0]):
        return readings
    candidates = [column for column in numeric if unit_in(column.name, request.kind)] or numeric
    says_kind = _KIND_WORDS[request.kind].search
    if len(candidates) == 1 and _SIDE_QUANTITY.search(candidates[0].name):
        # A unit alone does not put the dew point ahead of a column that is called temperature.
        rivals = [c for c in numeric if says_kind(c.name) and not names_a_unit(c.name)]
        candidates = [c for c in numeric if c is candidates[0] or any(c is r for r in rivals)]
    if len(candidates) == 1:
        if len(numeric) > 1:
            request.notes.append(
                f"Took the column '{candidates[0].name}', the only one with a unit of "
                f"{request.kind}. --column overrules."
            )
        return candidates
    patterns = {re.sub(r"\d+", "", column.name.casefold()) for column in candidates}
    numbered = len(patterns) == 1 and not NO_HOME_NAME.match(min(patterns))
    registers = registers_among(candidates) if request.per_home else []
    if request.per_home and numbered and len(registers) < len(candidates):
        request.notes.append(f"Read {len(candidates)} numbered columns as one home each.")
        return candidates
    every = ", add parts of one home with 'A+B', or take each as a home with '*'"
    raise request.error(
        f"{len(candidates)} columns could hold the {request.kind}: "
        f"{listed(column.name for column in candidates)}. "
        f"Choose one with {request.option('column')}{every if request.per_home else ''}."
        + (f" {_add(registers)}" if registers else "")
    )


def find_unit(request: Request, table: Table, columns: Sequence[Column]) -> str:
    """From the option, the values' own header and cells, a column of units, or other text."""
    kind, given = request.kind, request.source.unit
    choices = f"Choose {', '.join(UNITS_OF[kind])} with {request.option('unit')}."
    if given and given not in UNITS_OF[kind]:
        raise request.error(f"'{given}' is no unit of {kind}. {choices}")
    texts = [column.name for column in columns if unit_in(column.name, kind)]
    texts += units_in_cells(columns)
    for column in table.columns:
        if not texts and _UNIT_NAME.fullmatch(column.name):
            texts = [text[:MAX_WORDING_CHARACTERS] for text in column.texts if text]
    stated = {unit_in(text, kind) or text for text in texts}
    if len(stated) > 1:
        raise request.error(
            f"the values come in several units ({listed(sorted(stated))}). "
            f"Keep one with {request.option('column')} or {request.option('select')}."
        )
    unit = next((unit for unit in stated if unit in UNITS_OF[kind]), None)
    if given and unit and unit != given:
        request.notes.append(f"Read the values as {given}, as asked. The file says {unit}.")
    if not (stated or names_a_unit(columns[0].name)):
        remarks = {"the text above the header": table.title}
        # One letter, such as W or F, is more likely a flag.
        remarks |= {
            f"the column '{column.name}'": column.texts[0]
            for column in table.columns
            if len(column.texts) == 1 and 1 < len(column.texts[0]) <= MAX_WORDING_CHARACTERS
        }
        texts = list(remarks.values())
        for place, text in remarks.items():
            if unit is None and (unit := unit_in_prose(text, kind)) and not given:
                request.notes.append(f"Took the unit, {unit}, from {place}.")
    unit = given or unit
    if unit is None:
        raise request.error(f"'{columns[0].name}' names no unit of {kind}. {choices}")
    if request.source.scale is None and (factor := factor_in("\n".join(texts), kind, unit)):
        raise request.error(
            f"it gives the unit as '{factor}'. Say what to multiply the values by, to have them "
            f"in {unit}, with {request.option('scale')}."
        )
    return unit


def _counts_rows(column: Column) -> bool:
    return (
        _ROW_NUMBER_NAME.fullmatch(column.name) is not None
        and len(column.texts) == len(column.codes) > 1
        and column.mostly(str.isdecimal)
        and np.ptp(
            [int(text) for text in column.texts if text.isdecimal() and len(text) < 19] or [0]
        )
        < 100 * len(column.codes)
    )
