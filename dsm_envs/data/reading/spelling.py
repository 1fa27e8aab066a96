"""Dates and times that a file gives as bare numbers, written out so that they read like others."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from dsm_envs.data.reading.cells import parse_stamp
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Column, Table

_TIME_WORDS = re.compile(r"time|date|datum|zeit|epoch", re.I)
_TIME_OF_DAY_WORDS = re.compile(
    r"time|zeit|hour|heure|hhmm|stunde|tijd|\b(h?ora|aika|klo|tid|klokkeslett|godzina|uur)", re.I
)
_DATE_PARTS = [
    re.compile(rf"#? ?({names})", re.I)
    for names in (
        "year|yr|yyyy|yy|jahr|año|ano|anno|année|annee|jaar|år|vuosi|rok",
        "month|mo|mon|mm|m|monat|mes|mês|mese|mois|maand|månad|måned|kuukausi|kk|miesiąc",
        "day|dy|dd|d|tag|día|dia|giorno|jour|dag|päivä|pv|dzień",
    )
]
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0\d|1[012])([0-3]\d)[T :_]?(?:([012]\d):?([0-5]\d)?(?::?00)?)?(Z?)", re.I
)


def spell_out_dates(request: Request, table: Table) -> tuple[Table, set[str]]:
    """Also gives the names of the columns that were joined into one of dates."""
    named = request.source.time_column

    def spelled(column: Column) -> Column:
        asked = named is not None and named.casefold() in column.name.casefold()
        wanted = (asked or _TIME_WORDS.search(column.name)) and column.mostly(_number_as_stamp)
        return column.rewritten(_number_as_stamp) if wanted else column

    table = replace(table, columns=[spelled(column) for column in table.columns])
    if request.source.start or any(column.mostly(parse_stamp) for column in table.columns):
        return table, set()
    if candidates := [column for column in table.columns if column.mostly(_compact)]:
        compact = max(candidates, key=lambda column: len(column.texts))
        columns = [c.rewritten(_compact) if c is compact else c for c in table.columns]
        return replace(table, columns=columns), set()
    parts = [next((c for c in table.columns if p.fullmatch(c.name)), None) for p in _DATE_PARTS]
    if not all(parts):
        return table, set()
    found = [part for part in parts if part]
    return replace(table, columns=[*table.columns, _joined(found)]), {c.name for c in found}


def spell_out_times(column: Column, asked: bool) -> Column:
    """13.30 and 1330 are times of day only under a header that says so."""
    if len(column.texts) >= 23 and all(map(_hour_range, column.texts)):
        return column.rewritten(_hour_range)
    if asked or _TIME_OF_DAY_WORDS.search(column.name):
        for spell in (_dotted, _hour_range, _four_digits):
            fits = all(spell(text) for text in column.texts if text) and any(column.texts)
            if fits and (spell is not _four_digits or "2300" in column.texts):
                return column.rewritten(spell)
    return column


def _joined(parts: list[Column]) -> Column:
    key = np.ravel_multi_index([part.codes for part in parts], [len(part.texts) for part in parts])
    _, rows, codes = np.unique(key, return_index=True, return_inverse=True)
    texts = ["-".join(part.cell(row) for part in parts) for row in rows]
    return Column("-".join(part.name for part in parts), texts, codes.astype(np.int32))


def _compact(text: str) -> str | None:
    found = _COMPACT.fullmatch(text)
    return found and "{}-{}-{} {}:{}{}".format(*found.groups("00"))


def _number_as_stamp(text: str) -> str | None:
    """20240131, Unix time, or a spreadsheet's days."""
    if compact := _compact(text):
        return compact
    if re.fullmatch(r"1\d{9}(000)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC).isoformat()
    if re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return (datetime(1899, 12, 30) + timedelta(minutes=minutes)).isoformat()
    return None


def _dotted(text: str) -> str | None:
    found = re.fullmatch(r"([012]?\d)\.([0-5]\d)(\.00)?", text)
    return found and f"{found[1]}:{found[2]}"


def _hour_range(text: str) -> str | None:
    found = re.fullmatch(r"([012]?\d)h?\s*[-–]\s*([012]?\d)h?", text)
    return found and f"{found[1]}:00 - {found[2]}:00"


def _four_digits(text: str) -> str | None:
    found = re.fullmatch(r"([012]\d)([0-5]\d)", text.zfill(4))
    return found and f"{found[1]}:{found[2]}"
