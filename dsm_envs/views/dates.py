"""The date that `reset` is asked for, and the one being played."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.settings import SPLITS
from dsm_envs.support.arrays import Batch, Ints
from dsm_envs.support.calendar import day_number, iso_date
from dsm_envs.support.errors import InputError, shortened


def chosen_dates(mechanism: AnyMechanism, options: Any, copies: int) -> Ints | None:
    """`[copies]`, from the option `date`: one for all copies, or one for each."""
    wanted = options.get("date") if isinstance(options, Mapping) else None
    if wanted is None:
        return None
    playable = mechanism.playable_dates
    if playable is None:
        raise InputError("date: these settings play no dated series. Give a file of data first.")
    listed = [wanted] * copies if np.ndim(wanted) == 0 else list(wanted)
    if len(listed) != copies:
        raise InputError(f"date: give one date, or one for each of {copies} copies.")
    days = np.array([_day_of(date) for date in listed])
    for day in np.setdiff1d(days, playable):
        nearest = playable[np.abs(playable - day).argmin()]
        raise InputError(
            f"date: no {mechanism.settings.split} episode begins on {iso_date(day)}. They begin "
            f"from {iso_date(playable[0])} to {iso_date(playable[-1])}. "
            + (_other_split(mechanism, day) or f"The nearest is {iso_date(nearest)}.")
        )
    return days


def played_dates(mechanism: AnyMechanism, state: Batch) -> list[datetime.date | None]:
    days = mechanism.dates_of(state)
    return [None] * len(state) if days is None else days.astype("datetime64[D]").tolist()


def _day_of(date: Any) -> int:
    try:
        if isinstance(date, str | np.datetime64):
            date = datetime.datetime.fromisoformat(str(date)[:19])
        return day_number(datetime.date(date.year, date.month, date.day))
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"date: write it as 2024-03-05, not {shortened(date)}.") from None


def _other_split(mechanism: AnyMechanism, day: int) -> str | None:
    for split in SPLITS:
        try:
            dates = mechanism.unwrapped.on_split(split).playable_dates
        except InputError:
            continue
        if dates is not None and day in dates:
            return f"For that date, set split to '{split}'."
    return None
