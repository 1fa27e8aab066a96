"""Typical-year weather, which takes each month from another year."""

import calendar

import numpy as np

from dsm_envs.data.reading.request import Request
from dsm_envs.support.arrays import Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY


def in_one_year(request: Request, seconds: Ints) -> Ints:
    """The times moved to one year if they are those of a typical year, and otherwise unchanged."""
    if np.ptp(seconds) <= 300 * SECONDS_PER_DAY:
        return seconds
    # A stamp at midnight may close the month before it.
    for closing in (0, 1):
        day, second = np.divmod(seconds - closing, SECONDS_PER_DAY)
        first = day.min()
        days = first + np.flatnonzero(np.bincount(day - first))
        if (moved := _moved(request, days)) is not None:
            return moved[np.searchsorted(days, day)] * SECONDS_PER_DAY + second + closing
    return seconds


def _moved(request: Request, days: Ints) -> Ints | None:
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    day_of_month = days - months.astype("datetime64[D]").astype(np.int64)
    year, month = np.divmod(months.astype(np.int64), 12)
    present, firsts = np.unique(month, return_index=True)
    if len(present) != len(np.unique(months)) or np.ptp(present) >= len(present):
        return None
    years = year[firsts]
    # A real year from July to June changes its year at the end of a month too.
    if len(present) > 6 and np.ptp(months.astype(np.int64)) < 12:
        return None
    order = np.lexsort((day_of_month, month))
    seams = (np.diff(year[order]) != 0) & (np.diff(day_of_month[order]) <= -27)
    if not seams.any() and np.count_nonzero(np.diff(years)) < 2:
        return None
    chosen, has_leap_day = 1970 + int(years[0]), ((month == 1) & (day_of_month == 28)).any()
    passes_february = has_leap_day or present[0] <= 1 < present[-1]
    while passes_february and calendar.isleap(chosen) != has_leap_day:
        chosen += 1
    request.notes.append(
        f"Its months come from {len(np.unique(years))} years, as in a typical-year file. They were "
        f"all moved to {chosen}."
    )
    firsts_of_months = (np.datetime64(f"{chosen}-01") + month).astype("datetime64[D]")
    return firsts_of_months.astype(np.int64) + day_of_month
