"""The nights on which clocks change, and moving times from one clock to another."""

import re

import numpy as np
import pandas as pd

from dsm_envs.support.arrays import Bools, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, weekday

# A zone is its offset in minutes, or from here on a code for a name whose offset is not known.
NO_OFFSET = 10_000

_SUNDAY = 6
# As month, first day and last day: Europe, the Americas, Australia and New Zealand.
_FORWARD = ((3, 8, 14), (3, 24, 31), (4, 1, 7), (9, 2, 8), (9, 24, 30), (10, 1, 7))
_BACK = ((2, 15, 26), (3, 24, 31), (4, 1, 8), (9, 24, 30), (10, 24, 31), (11, 1, 7))
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0}


def may_go_forward(days: Ints) -> Bools:
    return _is_sunday_in(days, _FORWARD)


def may_be_repeated(seconds: Ints) -> Bools:
    """From Saturday 23:00, as in Chile, to Sunday 04:00, as in Finland."""
    days, second = np.divmod(seconds + 3600, SECONDS_PER_DAY)
    return _is_sunday_in(days, _BACK) & (second < 5 * 3600)


def skips_an_hour(seconds: Ints, absent_seconds: Ints, zones: Ints, next_zones: Ints) -> Bools:
    """Whether the time that is absent after these readings is the hour that the clocks skip."""
    skips = (absent_seconds == 3600) & ((seconds + 3600) % SECONDS_PER_DAY < 4 * 3600)
    skips &= (zones != next_zones) | (zones >= NO_OFFSET)
    skips[skips] = may_go_forward((seconds[skips] + 3600) // SECONDS_PER_DAY)
    return skips


def changed_hour(day: int, timezone: str | None) -> int:
    """The hour that this day skips or repeats. Without a zone, that from 02:00."""
    if timezone is None:
        return 2
    hours = day * SECONDS_PER_DAY + 3600 * np.arange(24)
    local = pd.to_datetime(hours, unit="s").tz_localize(
        timezone, ambiguous="NaT", nonexistent="NaT"
    )
    return int(local.isna().argmax()) if local.hasnans else 2


def zone_codes(names: list[str]) -> Ints:
    distinct, indices = np.unique(names, return_inverse=True)
    codes = [_offset_minutes(str(name), NO_OFFSET + i) for i, name in enumerate(distinct)]
    return np.array(codes).clip(max=np.iinfo(np.int16).max).astype(np.int16)[indices]


def on_clock_of(timezone: str, utc_seconds: Ints) -> Ints:
    local = pd.to_datetime(utc_seconds, unit="s", utc=True).tz_convert(timezone).tz_localize(None)
    return local.to_numpy().astype("datetime64[s]").astype(np.int64)


def _offset_minutes(name: str, unknown: int) -> int:
    if found := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", name):
        return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
    return _NAMED_OFFSETS.get(name, unknown)


def _is_sunday_in(days: Ints, windows: tuple[tuple[int, int, int], ...]) -> Bools:
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (dates - months).astype(np.int64) + 1
    inside = [(month == number) & (first <= day) & (day <= last) for number, first, last in windows]
    return np.logical_or.reduce(inside) & (weekday(days) == _SUNDAY)
