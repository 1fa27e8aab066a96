"""Which rows and columns hold the values asked for, whose they are, and in what unit."""

import re
from collections.abc import Sequence

import numpy as np

from dsm_envs.core.errors import shortened
from dsm_envs.data.cells import is_number
from dsm_envs.data.clock import Clock
from dsm_envs.data.request import Request, listed
from dsm_envs.data.table import Column, Table
from dsm_envs.data.units import UNITS_OF, unit_in

_ID_NAME = re.compile(
    r"((customer|client|consumer|household|home|house|building|site|meter|user|kunde|haushalt"
    r"|zähler|mpan|nmi)[ _-]?(id|no|nr|number|name|key)?|.*(?<!val)(?<!gr)id)",
    re.I,
)
_ROW_NUMBER_NAME = re.compile(r"column 1|unnamed.*|index|row|#|no\.?|nr\.?|id", re.I)
_UNIT_NAME = re.compile(r"units?|einheit|uom|unit[ _]of[ _]measure(ment)?", re.I)


def match_columns(
    request: Request, columns: Sequence[Column], wanted: str, option: str
) -> list[Column]:
    """The column with that name or part of a name, or all that fit a pattern with `*`."""
    part = " ".join(wanted.split()).casefold()
    if "*" in part:
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", part)[:6])))
        found = [column for column in columns if pattern.fullmatch(column.name.casefold())]
    else:
        found = [column for column in columns if part == column.name.casefold()]
        found = found or [column for column in columns if part in column.name.casefold()]
    if len(found) == 1 or (found and "*" in part and option == "column" and request.per_home):
        return found
    cause = f"{len(found)} columns match" if found else "no column matches"
    raise request.error(
        f"{cause} {shortened(wanted)}. Choose one of {listed(c.name for c in found or columns)} "
        f"with {request.option(option)}."
    )


def select_rows(request: Request, table: Table) -> tuple[Table, str | None]:
    """The rows that `select` keeps, and the name of the column that it looked at."""
    if request.source.select is None:
        return table, None
    name, equals, values = request.source.select.partition("=")
    if not equals:
        raise request.error(f"write {request.option('select')} as COLUMN=A,B.")
    (column,) = match_columns(request, table.columns, name, "select")
    wanted = {value.strip().casefold() for value in values.split(",")}
    if absent := wanted - {text.casefold() for text in column.texts}:
        raise request.error(
            f"the column '{column.name}' has no {listed(sorted(absent))}. "
            f"Choose from {listed(filter(None, column.texts))} with {request.option('select')}."
        )
    if len(wanted) > 1 and not request.per_home:
        raise request.error(
            f"{request.kind} cannot be added up. Keep one value with {request.option('select')}."
        )
    return table.keep(column.where(lambda text: text.casefold() in wanted)), column.name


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
    ]
    if len(named) == 1 and len(value_candidates(table, clock, {selected, named[0].name})) == 0:
        return None
    if len({len(column.texts) for column in named}) > 1:
        raise request.error(
            f"each of {listed(column.name for column in named)} may name the homes. "
            f"Choose one with {request.option('id_column')}."
        )
    return named[0] if named else None


def value_candidates(table: Table, clock: Clock, taken: set[str | None]) -> list[Column]:
    return [
        column
        for column in table.columns
        if column.name not in clock.columns | taken
        and column.mostly(is_number)
        and not _counts_rows(column)
    ]


def value_columns(
    request: Request, table: Table, clock: Clock, taken: set[str | None]
) -> Sequence[Column]:
    """One column, a column per home, or a column per slot of the day."""
    wanted = request.source.column
    if clock.slots and wanted is None:
        return clock.slots
    if clock.slots:
        raise request.error("each row is a day, with a column per slot. Leave out the column.")
    numeric = value_candidates(table, clock, taken)
    if wanted is not None:
        others = [column for column in table.columns if column.name not in clock.columns | taken]
        return match_columns(request, numeric if "*" in wanted else others, wanted, "column")
    if not numeric:
        raise request.error("no column holds numbers. Check that the export has values.")
    candidates = [column for column in numeric if unit_in(column.name, request.kind)] or numeric
    if len(candidates) == 1:
        return candidates
    patterns = {re.sub(r"\d+", "", column.name.casefold()) for column in candidates}
    # Headerless columns, or phases L1 to L3, are numbered too but need not be homes.
    numbered = len(patterns) == 1 and not re.match(
        r"column |.*(\bl\b|phase|sub_?meter)", min(patterns)
    )
    if request.per_home and numbered:
        request.notes.append(f"Read {len(candidates)} numbered columns as one home each.")
        return candidates
    every = ", or take each as a home with '*'" if request.per_home else ""
    raise request.error(
        f"{len(candidates)} columns could hold the {request.kind}: "
        f"{listed(column.name for column in candidates)}. "
        f"Choose one with {request.option('column')}{every}."
    )


def find_unit(request: Request, table: Table, columns: Sequence[Column]) -> str:
    """From the option, the header, a column of units or the title, in that order."""
    kind, given = request.kind, request.source.unit
    choices = f"Choose {', '.join(UNITS_OF[kind])} with {request.option('unit')}."
    if given and given not in UNITS_OF[kind]:
        raise request.error(f"'{given}' is no unit of {kind}. {choices}")
    stated = {unit_in(column.name, kind) for column in columns} - {None}
    for column in table.columns:
        if not stated and _UNIT_NAME.fullmatch(column.name):
            stated = {unit_in(text, kind) or text for text in column.texts if text}
    if len(stated) > 1:
        raise request.error(
            f"the values come in several units ({listed(sorted(map(str, stated)))}). "
            f"Keep one with {request.option('column')} or {request.option('select')}."
        )
    unit = next((unit for unit in stated if unit in UNITS_OF[kind]), None)
    if given:
        if unit and unit != given:
            request.notes.append(f"Read the values as {given}, as asked. The file says {unit}.")
        return given
    other_kind = any(unit_in(columns[0].name, other) for other in UNITS_OF)
    if not (unit or stated or other_kind) and (unit := unit_in(table.title, kind)):
        request.notes.append(f"Took the unit, {unit}, from the text above the header.")
    if unit is None:
        raise request.error(f"'{columns[0].name}' names no unit of {kind}. {choices}")
    return unit


def _counts_rows(column: Column) -> bool:
    return (
        _ROW_NUMBER_NAME.fullmatch(column.name) is not None
        and len(column.texts) == len(column.codes) > 1
        and column.mostly(str.isdigit)
        and np.ptp([int(text) for text in column.texts if text.isdecimal()])
        < 100 * len(column.codes)
    )
