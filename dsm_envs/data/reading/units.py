"""Units in headers, and conversion to the inside ones: per kWh, kW and °C."""

import re

from dsm_envs.core.sources import Kind
from dsm_envs.support.arrays import Floats, Ints

INSIDE_UNITS: dict[Kind, str] = {
    "prices": "per kWh",
    "load": "kW",
    "generation": "kW",
    "temperature": "°C",
}

_PER_KWH = {"per_mwh": 1e-3, "per_kwh": 1.0, "cents_per_kwh": 1e-2}
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_KILOWATT_HOURS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}

UNITS_OF: dict[Kind, tuple[str, ...]] = {
    "prices": tuple(_PER_KWH),
    "load": (*_KILOWATTS, *_KILOWATT_HOURS),
    "generation": (*_KILOWATTS, *_KILOWATT_HOURS),
    "temperature": ("c", "f", "k"),
}

_CENTS = {"ct", "cts", "cent", "cents", "centimes", "eurocent", "eurocents", "eurct", "snt", "¢"}
_CENTS |= {"pence", "gbx", "rappen", "öre", "øre", "ore", "céntimos", "centesimi"}
# Also the names of tariffs, phases and countries, so they count only right beside the kWh.
_SHORT_CENTS = {"c", "p", "rp", "gr"}
_MONEY = {"€", "$", "£", "¥", "eur", "euro", "euros", "usd", "gbp", "chf", "aud", "cad", "nzd"}
_MONEY |= {"dkk", "nok", "sek", "kr", "pln", "zł", "czk", "kč", "huf", "ron", "jpy", "円", "yen"}
_MONEY |= {"dollars", "inr", "krw", "원", "cny", "元", "brl", "mxn", "zar", "sgd"}
_PRICE_WORDS = {"price", "prices", "preis", "prix", "precio", "prijs", "tariff", "rate", "cost"}
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        ("℃", "°c"),
        ("℉", "°f"),
        (r"(?<![a-z])c(?:€|eur|\$)", "cent"),
        (r"(?<![a-z])kilo-?watts?", "kw"),
        (r"(?<![a-z])k (?=wh?(?![a-z]))", "k"),
        # The second byte of an East Asian letter that was read in the wrong code page.
        (r"[\u201aƒ…†‡\u02c6‰\u2039œ’”•\u02dc™\u203a\ufffd]w", "?"),
        (r"(?<![a-z])mega-?watts?", "mw"),
        (r"(?<![a-z])watts?", "w"),
        (r"квт", "kw"),
        (r"мвт", "mw"),
        (r"(?<![a-z])([km]?w)[-·⋅*._ ]?(?:hrs?|h|hours?|stunden?|heures?|ч)(?![a-z])", r"\1h"),
        # Energy per hour is power, whatever the step.
        (r"(?<![a-z])([km]?w)h\s?/\s?h(?:r|our)?(?![a-z])", r"\1"),
    )
]
_UNIT = r"(?:[°º℃]|deg|grad|celsius|[km]?wh?(?![a-z])|[€$£]|eur)"
_FACTOR = re.compile(
    rf"(?:(?<![\d.,])0[.,]0*1|(?<![\d/])1/10+|(?:[(\[]|\bin |(?<![a-z])[x×*] ?)1[,.' ]?0+|'000"
    rf"|[万千百]|(?:tenths|thousands?)(?: of(?: an?)?)?)\s*{_UNIT}\w*"
    rf"|{_UNIT}[cf]?[)\]]?\s*[x×*/]\s*(?:10+|0[.,]0*1)(?![\d\w]| ?m)",
    re.I,
)
# "Connection: 11 kW" and "Connection (kW): 11" are facts about the site.
_QUANTITY = re.compile(
    r"(?<![\w/.:-])(?!(?:19|20)\d\d\b|0[.,]1\b)\d[\d.,]*\s*(?:[°º]\s?)?[^\W\d]\S*"
    r"|^.*[:\t]\s*(?!(?:19|20)\d\d$)\d+(?:[.,]\d+)?$",
    re.M,
)
_DATES = re.compile(r"\d/\d")
_DEGREES = re.compile(
    r"(?:[°º]|(?<![a-z])deg(?:rees?)?[\s_.]?|[(\[]\s*(?=[cfk]\s*[)\]])|temp[a-z]*[\s_](?=[cfk]$))"
    r"\s?([cfk])(?![a-z])|(?<![a-z])(celsius|fahrenheit|kelvin)|^([cfk])$"
)


def unit_in(text: str, kind: Kind) -> str | None:
    """The one unit of this kind that a header names, if there is one."""
    text = text.lower()
    for spelling, plain in _SPELLINGS:
        text = spelling.sub(plain, text)
    if kind == "temperature":
        found = {"".join(groups)[0] for groups in _DEGREES.findall(text)}
    else:
        words = re.findall(r"[a-zà-ž]+|[€$£¥¢/円원元]", _DATES.sub(" ", text))
        found = _price_units(words) if kind == "prices" else _energy_units(words)
    return found.pop() if len(found) == 1 else None


def names_a_unit(text: str) -> bool:
    return any(unit_in(text[:200], kind) for kind in UNITS_OF)


def unit_in_prose(text: str, kind: Kind) -> str | None:
    """As `unit_in`, for a title or a remark, where a unit can also belong to one quantity."""
    return unit_in(_QUANTITY.sub(" ", text), kind)


def factor_in(text: str, kind: Kind, unit: str) -> str | None:
    """The words that make this unit a tenth or a thousand of itself, such as `0.1 °C`."""
    for line in text.splitlines():
        if (found := _FACTOR.search(line)) and unit_in(line, kind) == unit:
            return found[0].lstrip("([")
    return None


def _price_units(words: list[str]) -> set[str]:
    found = set()
    for index, word in enumerate(words):
        if word not in ("kwh", "mwh"):
            continue
        before = [w for w in words[max(0, index - 30) : index] if w not in ("/", "per")]
        cents = _CENTS.intersection(before[-2:]) or _SHORT_CENTS.intersection(before[-1:])
        per = index > 0 and words[index - 1] in ("/", "per")
        if word == "kwh" and cents:
            found.add("cents_per_kwh")
        elif word == "kwh" and _MONEY.intersection(before[-2:]):
            # "Price per kWh" alone is as often in cents.
            found.add("per_kwh")
        elif word == "mwh" and (per or (_MONEY | _PRICE_WORDS).intersection(before)):
            found.add("per_mwh")
    return found


def _energy_units(words: list[str]) -> set[str]:
    found = set()
    for index, word in enumerate(words):
        if word not in UNITS_OF["load"]:
            continue
        price = index > 0 and words[index - 1] in {"/", "per"} | _MONEY | _CENTS
        per_area = words[index + 1 : index + 3] in (["/", "m"], ["/", "sq"], ["/", "sqm"])
        in_doubt = word in _KILOWATTS and "hours" in words[index : index + 30]
        if not (price or per_area or in_doubt):
            found.add(word)
    return found


def is_energy(unit: str) -> bool:
    return unit in _KILOWATT_HOURS


def to_inside_unit(values: Floats, unit: str, step_minutes: int | Ints | Floats) -> Floats:
    """Energy per interval becomes the interval's mean power."""
    if unit in _KILOWATT_HOURS:
        return values * (_KILOWATT_HOURS[unit] * 60 / step_minutes)
    if unit == "f":
        return (values - 32) / 1.8
    if unit == "k":
        return values - 273.15
    return values * {**_PER_KWH, **_KILOWATTS, "c": 1.0}[unit]
