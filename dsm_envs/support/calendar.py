"""Dates, as days counted from 1 January 1970."""

import datetime

import numpy as np

from dsm_envs.support.arrays import Ints

SECONDS_PER_DAY = 86_400


def day_number(date: datetime.date) -> int:
    return (date - datetime.date(1970, 1, 1)).days


def weekday(days: Ints) -> Ints:
    """0 for Monday."""
    return (days + 3) % 7


def iso_date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def iso_minute(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[m]"))


def first_test_day(days: Ints, test_from: datetime.date | None) -> int:
    """The first day that training may not see: the one given, or else the middle one."""
    if test_from is not None:
        return day_number(test_from)
    distinct = np.unique(days)
    return int(distinct[len(distinct) // 2])
