"""The runs of days on which homes are simulated."""

import numpy as np

from dsm_envs.core.sources import Source
from dsm_envs.core.splits import in_split
from dsm_envs.data import DayPool
from dsm_envs.rebate_game.settings import SLOTS, RebateSettings
from dsm_envs.support.arrays import Floats, Ints

_DAYS_PER_WEEK = 7
RECENT_DAYS = 28
"""How many of the days that are known stand for those to come."""
# The share of a warm or cold spell that is left a day later, in a temperate climate.
_MEMORY = 0.8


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


def weather_to_come(
    rng: np.random.Generator, pool: DayPool, known: Ints, today: Ints, days: int
) -> Floats:
    """`[copies, days, slots]`, from `today` on, out of no later day than that of the `known`.

    Today's spell fades, and the recent days' departures from their mean take its place.
    """
    celsius, last = pool.on(known), np.searchsorted(known, today)
    counts = np.minimum(last + 1, RECENT_DAYS)
    running = np.vstack([np.zeros(SLOTS), celsius.cumsum(axis=0)])
    usual = (running[last + 1] - running[last + 1 - counts]) / counts[:, None]
    spells = [celsius[last] - usual]
    for _ in range(days - 1):
        news = celsius[last - rng.integers(counts)] - usual
        spells.append(_MEMORY * spells[-1] + np.sqrt(1 - _MEMORY**2) * news)
    return usual[:, None] + np.stack(spells, axis=1)
