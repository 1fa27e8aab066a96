"""Units in headers, and conversion to the inside ones: per kWh, kW and °C."""

import re

from dsm_envs.core.arrays import Floats
from dsm_envs.core.sources import Kind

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

_CENTS = {"c", "ct", "cts", "cent", "cents", "centimes", "eurocent", "eurocents", "eurct", "snt"}
_CENTS |= {"¢", "p", "pence", "gbx", "rp", "rappen", "öre", "øre", "ore", "gr"}
_MONEY = {"€", "$", "£", "¥", "eur", "euro", "euros", "usd", "gbp", "chf", "aud", "cad", "nzd"}
_MONEY |= {"dkk", "nok", "sek", "kr", "pln", "czk", "huf", "ron", "jpy", "dollars"}
_PRICE_WORDS = {"price", "prices", "preis", "prix", "precio", "prijs", "tariff", "rate", "cost"}
_DEGREES = re.compile(
    r"(?:[°º]|(?<![a-z])deg(?:rees?)?[\s_.]?|[(\[]\s*(?=[cfk]\s*[)\]])|temp[a-z]*[\s_](?=[cfk]$))"
    r"\s?([cfk])(?![a-z])|(?<![a-z])(celsius|fahrenheit|kelvin)|^([cfk])$"
)


def unit_in(text: str, kind: Kind) -> str | None:
    """The one unit of this kind that a header names, if there is one."""
    text = text.lower().replace("℃", "°c").replace("℉", "°f")
    if kind == "temperature":
        found = {"".join(groups)[0] for groups in _DEGREES.findall(text)}
    else:
        words = re.findall(r"[^\W\d_]+|[€$£¥¢/]", text)
        found = _price_units(words) if kind == "prices" else _energy_units(words)
    return found.pop() if len(found) == 1 else None


def _price_units(words: list[str]) -> set[str]:
    found = set()
    for index, word in enumerate(words):
        before = [earlier for earlier in words[:index] if earlier not in ("/", "per")]
        per = index > 0 and words[index - 1] in ("/", "per")
        if word == "kwh" and _CENTS.intersection(before[-2:]):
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
        unit = {"watt": "w", "watts": "w", "kilowatts": "kw"}.get(word, word)
        price = index > 0 and words[index - 1] in {"/", "per"} | _MONEY | _CENTS
        other = (
            words[index + 1 : index + 3] in (["/", "m"], ["/", "m²"]) or "hours" in words[index:]
        )
        if unit in UNITS_OF["load"] and not price and not (other and unit not in _KILOWATT_HOURS):
            found.add(unit)
    return found


def is_energy(unit: str) -> bool:
    return unit in _KILOWATT_HOURS


def to_inside_unit(values: Floats, unit: str, step_minutes: int) -> Floats:
    """Energy per interval becomes the interval's mean power."""
    if unit in _KILOWATT_HOURS:
        return values * (_KILOWATT_HOURS[unit] * 60 / step_minutes)
    if unit == "f":
        return (values - 32) / 1.8
    if unit == "k":
        return values - 273.15
    return values * {**_PER_KWH, **_KILOWATTS, "c": 1.0}[unit]
