"""What the text of one cell can be: a number, nothing, a date or a time of day."""

import re
import unicodedata
from typing import NamedTuple

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "null", "none", "nan", "nat", "<na>", "na", "n/a", "n.a."}
    | {"n/e", "n/d", "nd", "n.d.", "mq", "#n/a", "#nv", "#n/d", "#n/b"}
    | {"unavailable", "unknown"}
)

UNIT_SUFFIX = re.compile(r"\s?([°º]\s?[cf]|℃|℉|[km]?wh?)$", re.I)
_SIGN = r"[-+−–]?"
_AMOUNT = rf"{_SIGN}[€$£]?\s?{_SIGN}[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?\s?[€$£]?"
_NUMBER = re.compile(
    rf"{_AMOUNT}(?:{UNIT_SUFFIX.pattern})?|\([€$£]?\d*[.,]\d+\)|[\d.,]+[.,]\d+-", re.I
)
_SUMMARY = re.compile(
    r"((grand|sub|daily|monthly|annual|yearly)[- ]?)?(totals?|totaal|totale|totalt|sum|summe|summa"
    r"|somme|suma|gesamt\w*|yhteensä|razem|合計|mean|average|avg|mittel\w*|moyenne|min|minimum"
    r"|max|maximum)\b.{0,40}",
    re.I,
)
_FORMULA_TEXT = re.compile(r'="(.*)"')

# English, German, French, Spanish, Italian, Portuguese, Dutch and the Nordic languages.
_MONTHS = {
    name: month
    for month, names in enumerate(
        [
            "jan jän ene gen tamm",
            "feb fév fev helm",
            "mar mär mrz mrt maa",
            "apr avr abr huht",
            "may mai mag mei maj touk",
            "jun juin giu kesä",
            "jul juil lug hein",
            "aug aoû ago elok",
            "sep set syys",
            "oct okt ott out loka",
            "nov marr",
            "dec dez déc dic des joul",
        ],
        start=1,
    )
    for name in names.split()
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?P<half>[ap]\.?m\.?)?"
)
_ZONE = r"(?:\s?(?:utc|gmt)?(?P<offset>z|[-+]\d\d(?::?\d\d)?))?\s*(?:\(?(?P<zone>[a-z]{2,5})\)?)?"
_WORD = r"[^\W\d_]{3,12}\.?"
_STAMP = re.compile(
    rf"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,?\s+)?"
    rf"(?:(?P<a>\d{{1,4}})(?P<mark>[-./])\s?(?P<b>\d{{1,2}})(?P=mark)\s?(?P<c>\d{{4}}|\d{{1,2}})\.?"
    rf"|(?P<day>\d{{1,2}})\.?[-\s/]?(?P<month>{_WORD})[-\s/,]*(?P<year>\d{{4}}|\d\d)"
    rf"|(?P<month2>{_WORD})\s(?P<day2>\d{{1,2}}),?\s(?P<year2>\d{{4}}))"
    rf"(?:(?:t|,?\s+(?:klo?\.?\s)?){_CLOCK}{_ZONE})?(?P<range>\s+(?:-|–|to|bis)\s+\d.*|\s?[-–/]\s?\d.*:.*)?",
    re.I,
)
_TIME_OF_DAY = re.compile(rf"{_CLOCK}{_ZONE}(?P<range>\s*(?:-|–|to|bis)\s*\d.*)?", re.I)
_EAST_ASIAN_DATE = re.compile(r"(\d{4})[年년]\s?(\d+)[月월]\s?(\d+)[日일]\s?(?:(\d+)[時时시]$)?")
_SHORT_RANGE = re.compile(r"(\d?\d:\d\d)-(\d?\d:\d\d)$")


class Stamp(NamedTuple):
    """A date as written, with its time of day. Of a `start - end` range, the start."""

    date: tuple[int, int, int]
    order: str
    """`year_first`, or what may be read either way: `year_last`, or `open` (01/02/03)."""
    seconds: float | None
    zone: str
    range_end: str


def trimmed(cell: str) -> str:
    """Without padding, invisible marks, or the `="…"` that keeps a spreadsheet from converting."""
    cell = cell.replace("\u200b", "").replace("\ufeff", "").rstrip("\x1a").strip()
    found = _FORMULA_TEXT.fullmatch(cell) if cell.startswith("=") else None
    return found[1] if found else cell


def folded(text: str) -> str:
    """For comparing names, whatever their letter case and the way that accents are stored."""
    return unicodedata.normalize("NFKC", text).casefold()


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def names_a_summary(text: str) -> bool:
    """Whether it labels a row of totals, means or extremes."""
    return _SUMMARY.fullmatch(text) is not None


def is_number(text: str) -> bool:
    return len(text) < 100 and _NUMBER.fullmatch(text) is not None and parse_stamp(text) is None


def parse_stamp(text: str) -> Stamp | None:
    """None if the text is no date."""
    if not 6 <= len(text) <= 80:
        return None
    if east := _EAST_ASIAN_DATE.match(text):
        hour = f"{east[4]}:00" if east[4] else text[east.end() :]
        text = f"{east[1]}-{east[2]}-{east[3]} {hour}".strip()
    # 00:00-01:00 is a range, where 00:00:00-01:00 and T00:00-01:00 carry an offset.
    if (short := _SHORT_RANGE.search(text)) and text[short.start() - 1] == " ":
        text = f"{text[: short.start()]}{short[1]} - {short[2]}"
    found = _STAMP.fullmatch(text)
    if found is None:
        return None
    if found["a"]:
        date = (int(found["a"]), int(found["b"]), int(found["c"]))
        order = "year_first" if len(found["a"]) > 2 else "open"
        order = "year_last" if len(found["c"]) > 2 else order
    else:
        name = (found["month"] or found["month2"]).lower()
        month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])
        if month is None:
            return None
        date = (int(found["year"] or found["year2"]), month, int(found["day"] or found["day2"]))
        order = "year_first"
    seconds = _seconds(found) if found["hour"] else None
    if found["hour"] and seconds is None:
        return None
    zone = (found["offset"] or found["zone"] or "").upper()
    return Stamp(date, order, seconds, zone, (found["range"] or "").replace(" ", ""))


def parse_time_of_day(text: str) -> tuple[float, bool] | None:
    """Seconds after midnight and whether they begin a range. None if the text is no time."""
    found = _TIME_OF_DAY.fullmatch(_SHORT_RANGE.sub(r"\1 - \2", text)) if len(text) <= 40 else None
    # 12.30 is a number.
    if found is None or _NUMBER.fullmatch(text) or (seconds := _seconds(found)) is None:
        return None
    return seconds, bool(found["range"])


def _seconds(found: re.Match[str]) -> float | None:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"][0] in "pP" else 0)
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 61 and seconds <= 86_400 else None
