"""Days to draw episodes from, out of series that may cover different dates."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from dsm_envs.core.settings import Settings
from dsm_envs.core.sources import Kind, Source
from dsm_envs.core.splits import in_split
from dsm_envs.data.days import Days, read_days
from dsm_envs.data.synthetic.homes_and_weather import (
    synthetic_load,
    synthetic_solar,
    synthetic_temperature,
    synthetic_wind,
)
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import day_number, first_test_day, iso_date
from dsm_envs.support.errors import InputError

_DAYS_PER_YEAR = 365.25
_MAX_NEIGHBOURS = 64
_NEAR_DAYS = 7


class DayPool:
    """One series' days in the settings' split. `origin` is a user's source or a built-in name:

    `synthetic` for load; `temperate` or `hot` for temperature; `solar` or `wind` for generation.

    Each series is split at `test_from` if that falls inside it, and otherwise in its middle, so
    no day of any series serves both training and testing. The validation days are among the
    earlier ones. `where` then picks the days of use.
    """

    def __init__(
        self,
        origin: str | Source,
        kind: Kind,
        n_slots: int,
        settings: Settings,
        where: Callable[[Floats], Bools] | None = None,
        wanted: str = "",
        by_week: bool = True,
    ) -> None:
        """`wanted` describes the days that pass `where`, for the error if there are none.

        Without `by_week` the validation days are the last before the test days, in one run.
        """
        self._is_file = isinstance(origin, Source)
        days = (
            read_days(origin, kind, n_slots)
            if isinstance(origin, Source)
            else _built_in(origin, n_slots)
        )
        usable = days.keep(where(days.values)) if where else days
        whole_days, needed = len(np.unique(usable.dates)), 4 if settings.hold_out_validation else 2
        if whole_days < needed:
            uses = "training, validation" if settings.hold_out_validation else "training"
            raise InputError(
                f"{days.label}: {uses} and testing each need a whole day {wanted or 'of ' + kind}, "
                f"and it has {whole_days}. Bring a series with {needed} or more."
            )
        test_from = settings.test_from
        if test_from and not usable.dates[0] < day_number(test_from) <= usable.dates[-1]:
            test_from = None
        boundary = first_test_day(usable.dates, test_from)
        self.days = usable.keep(in_split(usable.dates, boundary, settings, by_week=by_week))
        if not len(self.days.dates):
            raise InputError(
                f"{days.label}: the one day before test_from cannot serve both training and "
                "validation. Move test_from to a later day."
            )
        self.dates, self._firsts, counts = np.unique(self.days.dates, True, False, True)
        self._neighbours = int(min(np.median(counts), _MAX_NEIGHBOURS))
        self._counts = counts
        self._means = np.add.reduceat(self.days.values, self._firsts) / counts[:, None]
        span = f"{settings.split} days {iso_date(self.dates[0])} to {iso_date(self.dates[-1])}"
        notes = (*days.notes, f"{len(self.dates)} {span}.") if self._is_file else ()
        self.notes = tuple(f"{kind.capitalize()}: {note}" for note in notes)

    def draw_dates(self, rng: np.random.Generator, copies: int) -> Ints:
        """For the series that leads: the others follow its dates."""
        return self.dates[rng.integers(len(self.dates), size=copies)]

    def on(self, dates: Ints) -> Floats:
        """`[copies, slots]`: the mean over this series' homes, on the days that match `dates`."""
        return self._means[self._matching(dates)]

    def homes_on(self, rng: np.random.Generator, dates: Ints, homes: int) -> Floats:
        """`[copies, homes, slots]`: different homes' days, from the day that matches each date.

        Where that day has too few, the days around it add theirs. Only a series with too few in
        all repeats any.
        """
        day, rows = self._matching(dates), len(self.days.dates)
        width = min(max(homes, self._neighbours), rows)
        spare = self._counts[day] - width
        first = self._firsts[day] + np.where(
            spare < 0, spare // 2, rng.random(len(day)) * (spare + 1)
        )
        shuffled = np.argsort(rng.random((len(day), width)), axis=1)[:, np.arange(homes) % width]
        return self.days.values[np.clip(first.astype(int), 0, rows - width)[:, None] + shuffled]

    def _matching(self, dates: Ints) -> Ints:
        """The same date where this series has it, or else its nearest in the time of year.

        A file can lack whole seasons, whose dates would all get its first or last day. So a date
        that lies `n` days from any of the file's, for `n` over a week, passes over `n` of them.
        """
        same = np.searchsorted(self.dates[:-1], dates)
        if np.array_equal(self.dates[same], dates):
            return same
        distinct, inverse = np.unique(dates, return_inverse=True)
        apart = distinct[:, None] - self.dates
        in_season = np.abs((apart + _DAYS_PER_YEAR / 2) % _DAYS_PER_YEAR - _DAYS_PER_YEAR / 2)
        days = np.where(apart == 0, -1.0, in_season).argmin(axis=1)
        if self._is_file:
            gaps = np.rint(in_season.min(axis=1)).astype(int)
            far = np.flatnonzero(gaps > _NEAR_DAYS)
            nearest_first = np.argsort(in_season[far], axis=1, kind="stable")
            days[far] = nearest_first[np.arange(len(far)), gaps[far] % len(self.dates)]
        return days[inverse]


@lru_cache(maxsize=8)
def _built_in(name: str, n_slots: int) -> Days:
    generators: dict[str, Callable[..., Days]] = {
        "synthetic": synthetic_load,
        "temperate": synthetic_temperature,
        "hot": partial(synthetic_temperature, climate="hot"),
        "solar": synthetic_solar,
        "wind": synthetic_wind,
    }
    return generators[name](n_slots=n_slots)
