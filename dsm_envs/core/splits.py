"""Which days of a series serve training, validation and testing."""

import numpy as np

from dsm_envs.core.settings import Settings
from dsm_envs.support.arrays import Bools, Ints

_DAYS_PER_WEEK = 7
_VALIDATION_ONE_IN = 4


def in_split(dates: Ints, first_test_day: int, settings: Settings, *, by_week: bool) -> Bools:
    """Which of these dates, which may repeat, belong to `settings.split`.

    A quarter of the days before the test days are for validation. `by_week` takes every fourth
    week of the calendar, so that both parts have every season, and all series agree. Otherwise,
    and in a series of under four weeks, it is the last quarter, which keeps runs of days whole.
    Training keeps them too, unless `hold_out_validation` is set.
    """
    earlier = dates < first_test_day
    if settings.split == "test":
        return ~earlier
    distinct = np.unique(dates[earlier])
    if not len(distinct) or (settings.split == "train" and not settings.hold_out_validation):
        return earlier
    held = earlier & (dates // _DAYS_PER_WEEK % _VALIDATION_ONE_IN == 0)
    has_weeks = len(distinct) >= _DAYS_PER_WEEK * _VALIDATION_ONE_IN
    if not (by_week and has_weeks and 0 < held.sum() <= earlier.sum() / 2):
        held = earlier & (dates >= distinct[-max(1, len(distinct) // _VALIDATION_ONE_IN)])
    return held if settings.split == "validation" else earlier & ~held
