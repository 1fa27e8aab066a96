"""The runs of days on which homes are simulated."""

import numpy as np

from dsm_envs.core.sources import Source
from dsm_envs.core.splits import in_split
from dsm_envs.data import DayPool
from dsm_envs.rebate_game.settings import SLOTS, RebateSettings
from dsm_envs.support.arrays import Ints

_DAYS_PER_WEEK = 7


def weather_runs(settings: RebateSettings, days: int) -> tuple[DayPool, Ints]:
    """The series, and `[runs, days]` of its dates in the split. Too short a one repeats."""
    if isinstance(settings.temperature, Source) or settings.split == "test":
        pool = DayPool(settings.temperature, "temperature", SLOTS, settings, by_week=False)
        places = np.arange(len(pool.dates))
    else:
        earlier = settings.model_copy(update={"split": "train", "hold_out_validation": False})
        pool = DayPool(settings.temperature, "temperature", SLOTS, earlier)
        # Heating decides what can be moved, so each split needs every season. A single week holds
        # no run, so the calendar is slowed until one does.
        slowed = pool.dates // -(-days // _DAYS_PER_WEEK)
        places = np.flatnonzero(in_split(slowed, slowed[-1] + 1, settings, by_week=True))
    starts = np.arange(max(1, len(places) - days + 1))
    runs = places[(starts[:, None] + np.arange(days)) % len(places)]
    unbroken = runs[:, -1] - runs[:, 0] == days - 1
    return pool, pool.dates[runs[unbroken] if unbroken.any() else runs]
