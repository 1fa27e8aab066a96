"""The homes that episodes are drawn from: simulated ahead, or cut from a user's file."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsm_envs.core.sources import Source
from dsm_envs.data import DayPool
from dsm_envs.data.days import resample
from dsm_envs.rebate_game.settings import SLOTS, RebateSettings
from dsm_envs.rebate_game.simulator import simulate
from dsm_envs.rebate_game.weather import weather_runs
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import weekday
from dsm_envs.support.errors import InputError

_SIMULATED_HOMES = 3072
_LEAST_NEIGHBOURS = 64
_FIRST_WEEKEND_DAY = 5
_SEEDS = {"train": 0, "test": 1, "validation": 2}


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """A stay is one home's run of days. A neighbourhood is stays at the same time of year."""

    load_kw: Floats
    """`[days of all homes, slots]`, with no effort."""
    flexible_kw: Floats
    first_days: Ints
    """`[stays]`: the row at which the episode begins."""
    earlier_mean_kw: Floats
    """`[stays, slots]`: the mean of the baseline days before it."""
    stays: Ints
    """`[neighbourhoods, neighbours]`"""
    notes: tuple[str, ...]

    def draw_stays(self, rng: np.random.Generator, neighbourhoods: Ints, homes: int) -> Ints:
        """`[copies, homes]`. A stay repeats only in a neighbourhood with too few."""
        shuffled = rng.permuted(self.stays[neighbourhoods], axis=1)
        return shuffled[:, np.arange(homes) % shuffled.shape[1]]


def daily_profile(values: tuple[float, ...]) -> Floats:
    return resample(np.array(values), SLOTS)


def neighbourhoods_of(settings: RebateSettings) -> Neighbourhoods:
    earlier = 0 if settings.baseline_kw else settings.baseline_days
    days = earlier + settings.days_per_episode
    if isinstance(settings.load, Source):
        return _from_file(settings, earlier, days)
    weather, runs = weather_runs(settings, days)
    neighbours = min(max(_LEAST_NEIGHBOURS, 2 * settings.n_households), _SIMULATED_HOMES)
    dates = runs[
        np.linspace(0, len(runs) - 1, _SIMULATED_HOMES // neighbours + 2)[1:-1].astype(int)
    ]
    load_kw, flexible_kw = _simulated(
        tuple(weather.on(dates.ravel()).ravel().tolist()),
        tuple(map(tuple, dates.tolist())),
        neighbours,
        settings.price,
        settings.split,
    )
    homes, notes = len(load_kw), weather.notes
    if settings.n_households > neighbours:
        notes += (f"The simulator made {homes:,} homes, so some households have the same load.",)
    return Neighbourhoods(
        load_kw=load_kw.reshape(-1, SLOTS),
        flexible_kw=flexible_kw.reshape(-1, SLOTS),
        first_days=np.arange(homes) * days + earlier,
        earlier_mean_kw=load_kw[:, :earlier].sum(axis=1, dtype=float) / max(earlier, 1),
        stays=np.arange(homes).reshape(-1, neighbours),
        notes=notes,
    )


@lru_cache(maxsize=8)
def _simulated(
    celsius: tuple[float, ...],
    dates: tuple[tuple[int, ...], ...],
    neighbours: int,
    price: tuple[float, ...],
    split: str,
) -> tuple[Floats, Floats]:
    """Fixed seeds make this a data set, in which no home serves two splits."""
    days = np.array(dates)
    return simulate(
        np.random.default_rng([_SEEDS[split], neighbours]),
        np.array(celsius, dtype=np.float32).reshape(*days.shape, SLOTS).repeat(neighbours, axis=0),
        (weekday(days) >= _FIRST_WEEKEND_DAY).repeat(neighbours, axis=0),
        daily_profile(price),
    )


def _from_file(settings: RebateSettings, earlier: int, days: int) -> Neighbourhoods:
    """A home's days follow each other in order of date, across any gaps."""
    pool = DayPool(settings.load, "load", SLOTS, settings, by_week=False)
    rows = pool.days.keep(np.lexsort((pool.days.dates, pool.days.series)))
    starts = np.arange(len(rows.dates) - days + 1)
    starts = starts[rows.series[starts] == rows.series[starts + days - 1]]
    if not len(starts):
        # Half of a series is for testing, and a quarter of the rest for validation.
        in_all = days * (8 if settings.hold_out_validation or settings.split == "validation" else 2)
        raise InputError(
            f"{rows.label}: an episode needs {days} days of one home, and no home has more than "
            f"{np.bincount(rows.series).max()} {settings.split} days. Lower baseline_days or "
            f"days_per_episode, or bring about {in_all} days of each home."
        )
    starts = starts[np.argsort(rows.dates[starts + earlier], kind="stable")]
    _, on_one_date = np.unique(rows.dates[starts + earlier], return_counts=True)
    neighbours = min(max(settings.n_households, int(np.median(on_one_date))), len(starts))
    load_kw = np.maximum(rows.values, 0.0)
    running_kw = np.vstack([np.zeros(SLOTS), load_kw.cumsum(axis=0)])
    notes = pool.notes
    if (rows.values < 0).any():
        notes += ("Load: readings below 0 count as 0.",)
    if np.median(on_one_date) < settings.n_households:
        notes += (
            "Load: too few homes share a date, so a group joins runs of days from nearby dates, "
            "and may hold one home more than once.",
        )
    return Neighbourhoods(
        load_kw=load_kw,
        flexible_kw=settings.flexible_share * load_kw,
        first_days=starts + earlier,
        earlier_mean_kw=(running_kw[starts + earlier] - running_kw[starts]) / max(earlier, 1),
        stays=np.arange(len(starts) // neighbours * neighbours).reshape(-1, neighbours),
        notes=notes,
    )
