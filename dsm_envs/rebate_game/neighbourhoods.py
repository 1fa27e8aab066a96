"""The homes that episodes are drawn from: simulated ahead, or cut from a user's file.

A stay is one home's run of days. A neighbourhood is stays at the same time of year.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsm_envs.core.sources import Source
from dsm_envs.data import DayPool
from dsm_envs.data.days import resample
from dsm_envs.rebate_game.loads import NO_ROW, Loads
from dsm_envs.rebate_game.settings import SLOTS, RebateSettings
from dsm_envs.rebate_game.simulator import Homes, simulate
from dsm_envs.rebate_game.state import Origins
from dsm_envs.rebate_game.weather import RECENT_DAYS, weather_runs, weather_to_come
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import weekday
from dsm_envs.support.errors import InputError

_SIMULATED_HOMES = 3072
_LEAST_NEIGHBOURS = 64
_FIRST_WEEKEND_DAY = 5
_SEEDS = {"train": 0, "test": 1, "validation": 2}


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    dates: Ints
    """`[neighbourhoods, days]`"""
    stays: Ints
    """`[neighbourhoods, neighbours]`"""

    def take(self, which: Ints) -> "Neighbourhoods":
        return Neighbourhoods(self.dates[which], self.stays[which])

    def draw_stays(self, rng: np.random.Generator, homes: int) -> Ints:
        """`[neighbourhoods, homes]`. A stay repeats only in a neighbourhood with too few."""
        return rng.permuted(self.stays, axis=1)[:, np.arange(homes) % self.stays.shape[1]]


class HomePool:
    """This one has no load and no dates. It serves households that bring all their own."""

    notes: tuple[str, ...] = ()
    playable_dates: Ints | None = None
    calendar_episodes: int | None = None

    def __init__(self, settings: RebateSettings) -> None:
        self._settings, self._days = settings, settings.days_per_episode
        self._earlier = 0 if settings.baseline_kw else settings.baseline_days
        self._all = Neighbourhoods(
            np.zeros((1, self._days), dtype=int), np.zeros((1, 1), dtype=int)
        )

    def draw(self, rng: np.random.Generator, copies: int) -> Neighbourhoods:
        return self._all.take(rng.integers(len(self._all.stays), size=copies))

    def each_once(self) -> Neighbourhoods:
        return self._all

    def on(self, dates: Ints) -> Neighbourhoods:
        raise InputError("date: these households bring their own load, which has no dates.")

    def loads(self, origins: Origins) -> tuple[Loads, Floats, Ints]:
        """Also a table of the baseline days' means, and each household's row in it."""
        nothing, (copies, homes) = np.zeros((1, SLOTS)), origins.stays.shape
        rows = np.full((copies, self._days, homes), NO_ROW)
        return Loads(nothing, nothing, rows), nothing, origins.stays

    def loads_anew(self, rng: np.random.Generator, origins: Origins, today: Ints) -> Loads:
        """Other days of the same homes, from each copy's `today` on. They read no later day."""
        return self.loads(origins)[0]


class SimulatedHomes(HomePool):
    """Fixed seeds make them a data set, in which no home serves two splits."""

    def __init__(self, settings: RebateSettings) -> None:
        super().__init__(settings)
        self._weather, self._runs = weather_runs(settings, self._earlier + self._days)
        self.playable_dates, firsts = np.unique(self._runs[:, self._earlier], return_index=True)
        self._run_on = self._runs[firsts]
        neighbours = min(max(_LEAST_NEIGHBOURS, 2 * settings.n_households), _SIMULATED_HOMES)
        count, self._seed = _SIMULATED_HOMES // neighbours, (_SEEDS[settings.split], neighbours)
        runs = self._runs[np.linspace(0, len(self._runs) - 1, count + 2)[1:-1].astype(int)]
        stays = np.arange(count * neighbours).reshape(count, neighbours)
        self._all = Neighbourhoods(runs[:, self._earlier :], stays)
        self._homes, self._load_kw, self._flexible_kw = _simulated(
            self._weather.on(runs.ravel()).astype(np.float32).tobytes(),
            tuple(map(tuple, runs.tolist())),
            self._seed,
            settings.price,
        )
        self._earlier_mean_kw = self._mean_before(self._load_kw)
        self.notes = self._weather.notes
        if settings.n_households > neighbours:
            made = f"The simulator made {stays.size:,} homes"
            self.notes += (f"{made}, so some households have the same load.",)

    def on(self, dates: Ints) -> Neighbourhoods:
        nearest = np.abs(dates[:, None] - self._all.dates[:, 0]).argmin(axis=1)
        return Neighbourhoods(self._runs_on(dates)[:, self._earlier :], self._all.stays[nearest])

    def loads(self, origins: Origins) -> tuple[Loads, Floats, Ints]:
        stays, dates, neighbours = origins.stays, origins.dates[:, 0], self._all.stays.shape[1]
        groups = stays[:, 0] // neighbours
        if np.array_equal(self._all.dates[groups, 0], dates):
            loads = _as_loads(self._load_kw, self._flexible_kw, stays, self._earlier, self._days)
            return loads, self._earlier_mean_kw, stays
        wanted, which = np.unique(np.stack([groups, dates], axis=1), axis=0, return_inverse=True)
        lived = [self._lived(group, date) for group, date in wanted]
        load_kw, flexible_kw = map(np.concatenate, zip(*lived, strict=True))
        stays = which.reshape(-1, 1) * neighbours + stays % neighbours
        loads = _as_loads(load_kw, flexible_kw, stays, self._earlier, self._days)
        return loads, self._mean_before(load_kw), stays

    def loads_anew(self, rng: np.random.Generator, origins: Origins, today: Ints) -> Loads:
        stays, copies = origins.stays, np.arange(len(origins))
        known, date = np.unique(self._runs), origins.dates[copies, today]
        coming = weather_to_come(rng, self._weather, known, date, self._days)
        celsius = coming[copies[:, None], np.maximum(np.arange(self._days) - today[:, None], 0)]
        homes = self._homes.take(stays.ravel())
        lived = _live(rng, homes, celsius, origins.dates, self._settings.price)
        return _as_loads(*lived, np.arange(stays.size).reshape(stays.shape), 0, self._days)

    def _runs_on(self, dates: Ints) -> Ints:
        return self._run_on[np.searchsorted(self._run_on[:, self._earlier], dates)]

    def _lived(self, group: int, date: int) -> tuple[Floats, Floats]:
        """A neighbourhood's days from a chosen date, which are the same whenever they are asked."""
        stays, run = self._all.stays[group], self._runs_on(np.array([date]))
        if self._all.dates[group, 0] == date:
            return self._load_kw[stays], self._flexible_kw[stays]
        rng = np.random.default_rng([*self._seed, int(date) % 2**32])
        celsius = self._weather.on(run[0])[None]
        return _live(rng, self._homes.take(stays), celsius, run, self._settings.price)

    def _mean_before(self, load_kw: Floats) -> Floats:
        return load_kw[:, : self._earlier].sum(axis=1, dtype=float) / max(self._earlier, 1)


class MeteredHomes(HomePool):
    """A home's days follow each other in order of date, across any gaps."""

    def __init__(self, settings: RebateSettings) -> None:
        super().__init__(settings)
        earlier, days = self._earlier, self._earlier + self._days
        pool = DayPool(settings.load, "load", SLOTS, settings, by_week=False)
        rows = self._rows = pool.days.keep(np.lexsort((pool.days.dates, pool.days.series)))
        starts = np.arange(len(rows.dates) - days + 1)
        starts = starts[rows.series[starts] == rows.series[starts + days - 1]]
        if not len(starts):
            # Half of a series is for testing, and a quarter of the rest for validation.
            parts = 8 if settings.hold_out_validation or settings.split == "validation" else 2
            raise InputError(
                f"{rows.label}: an episode needs {days} days of one home, and no home has more "
                f"than {np.bincount(rows.series).max()} {settings.split} days. Lower "
                f"baseline_days or days_per_episode, or bring about {parts * days} days of a home."
            )
        starts = starts[np.argsort(rows.dates[starts + earlier], kind="stable")]
        self._first_days = starts + earlier
        self.playable_dates, on_one_date = np.unique(
            rows.dates[self._first_days], False, False, True
        )
        neighbours = min(max(settings.n_households, int(np.median(on_one_date))), len(starts))
        stays = np.arange(len(starts) // neighbours * neighbours).reshape(-1, neighbours)
        self._all = Neighbourhoods(self._dates_of(stays[:, 0]), stays)
        self.calendar_episodes = len(stays)
        self._load_kw = np.maximum(rows.values, 0.0)
        self._flexible_kw = settings.flexible_share * self._load_kw
        running_kw = np.vstack([np.zeros(SLOTS), self._load_kw.cumsum(axis=0)])
        self._earlier_mean_kw = (running_kw[starts + earlier] - running_kw[starts]) / max(
            earlier, 1
        )
        self.notes = pool.notes
        if (rows.values < 0).any():
            self.notes += ("Load: readings below 0 count as 0.",)
        if np.median(on_one_date) < settings.n_households:
            self.notes += (
                "Load: too few homes share a date, so a group joins runs of days from nearby "
                "dates, and may hold one home more than once.",
            )

    def on(self, dates: Ints) -> Neighbourhoods:
        """The stays that begin on each date, and as many of the following as a group needs."""
        firsts = np.searchsorted(self._rows.dates[self._first_days], dates)
        neighbours = self._all.stays.shape[1]
        lowest = np.minimum(firsts, len(self._first_days) - neighbours)
        return Neighbourhoods(self._dates_of(firsts), lowest[:, None] + np.arange(neighbours))

    def loads(self, origins: Origins) -> tuple[Loads, Floats, Ints]:
        rows = self._first_days[origins.stays][:, None] + np.arange(self._days)[:, None]
        return Loads(self._load_kw, self._flexible_kw, rows), self._earlier_mean_kw, origins.stays

    def loads_anew(self, rng: np.random.Generator, origins: Origins, today: Ints) -> Loads:
        """Each day is one of the home's recent ones, and the same one for a whole group."""
        series = self._rows.series
        now = (self._first_days[origins.stays] + today[:, None])[:, None]
        known = np.minimum(now - np.searchsorted(series, series[now]), RECENT_DAYS)
        rows = now - 1 - (rng.random((len(today), self._days, 1)) * known).astype(int)
        # On its first day in the file, all that is known of a home is that it is like the others.
        rows = np.where(known > 0, rows, rng.integers(len(series), size=rows.shape))
        return Loads(self._load_kw, self._flexible_kw, rows)

    def _dates_of(self, stays: Ints) -> Ints:
        return self._rows.dates[self._first_days[stays][:, None] + np.arange(self._days)]


def daily_profile(values: tuple[float, ...]) -> Floats:
    return resample(np.array(values), SLOTS)


def home_pool(settings: RebateSettings) -> HomePool:
    if settings.listed and all(household.consumption for household in settings.listed):
        return HomePool(settings)
    return MeteredHomes(settings) if isinstance(settings.load, Source) else SimulatedHomes(settings)


@lru_cache(maxsize=8)
def _simulated(
    celsius: bytes,
    dates: tuple[tuple[int, ...], ...],
    seed: tuple[int, int],
    price: tuple[float, ...],
) -> tuple[Homes, Floats, Floats]:
    rng, days, (_, neighbours) = np.random.default_rng(seed), np.array(dates), seed
    homes = Homes.draw(rng, len(days) * neighbours)
    weather = np.frombuffer(celsius, dtype=np.float32).reshape(*days.shape, SLOTS)
    return homes, *_live(rng, homes, weather, days, price)


def _live(
    rng: np.random.Generator, homes: Homes, celsius: Floats, dates: Ints, price: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """The homes are equal groups, one for each row of `celsius` and `dates`."""
    each = homes.kw.shape[1] // len(dates)
    weekend = (weekday(dates) >= _FIRST_WEEKEND_DAY).repeat(each, axis=0)
    return simulate(rng, homes, celsius.repeat(each, axis=0), weekend, daily_profile(price))


def _as_loads(load_kw: Floats, flexible_kw: Floats, stays: Ints, earlier: int, days: int) -> Loads:
    """From `[stays, earlier + days, slots]`."""
    rows = (stays * (earlier + days) + earlier)[:, None] + np.arange(days)[:, None]
    return Loads(load_kw.reshape(-1, SLOTS), flexible_kw.reshape(-1, SLOTS), rows)
