"""Where an episode's days come from: a distribution, or a dated series."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import ndtr, ndtri

from dsm_envs.core.sources import Source
from dsm_envs.core.splits import in_split
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import first_test_day, iso_date
from dsm_envs.support.errors import InputError

SYNTHETIC_DAYS = 1461


@dataclass(frozen=True)
class PriceRun:
    """Consecutive days for each copy: first the earlier ones, then those to be played."""

    prices: Floats
    """`[copies, days, slots]`, per kWh."""
    dates: Ints
    normal_mean: Floats
    normal_std: Floats


class DrawnPrices:
    """Independent prices. Each episode draws its slots' means and one σ."""

    def __init__(self, settings: AuctionSettings, earlier_days: int) -> None:
        self._settings = settings
        self._days = earlier_days + settings.days_per_episode

    def draw(self, rng: np.random.Generator, copies: int) -> PriceRun:
        settings = self._settings
        shape = (copies, settings.n_slots)
        shares = rng.random((copies, self._days, settings.n_slots))
        if settings.prices == "uniform":
            mean, std = np.full(shape, 0.5), np.full(shape, np.inf)
        else:
            mean = rng.random(shape)
            std = np.repeat(rng.uniform(*settings.relative_std, (copies, 1)), shape[1], axis=1)
            below, within = ndtr(-mean / std)[:, None], ndtr((1 - mean) / std)[:, None]
            normal = ndtri(below + shares * (within - below))
            shares = np.clip(mean[:, None] + std[:, None] * normal, 0.0, 1.0)
        prices = shares * settings.backup_price
        if settings.reserve_price is not None:
            prices[:] = settings.reserve_price
        return PriceRun(prices, np.tile(np.arange(self._days), (copies, 1)), mean, std)


class DatedPrices:
    """A real or synthetic series, split by date into training, validation and test days."""

    def __init__(self, settings: AuctionSettings) -> None:
        # Imported here so that drawn prices do not wait for pandas.
        from dsm_envs.data import read_days, synthetic_prices

        if isinstance(settings.prices, Source):
            days = read_days(settings.prices, "prices", settings.n_slots)
        else:
            days = synthetic_prices(SYNTHETIC_DAYS, settings.n_slots)
        own = np.flatnonzero(
            _in_split(days.dates, first_test_day(days.dates, settings.test_from), settings)
        )
        # A split holds nothing of later days. It may look back on the earlier splits' days.
        first, end = (own[0], own[-1] + 1) if len(own) else (0, 0)
        self._prices, self._dates = days.values[:end], days.dates[:end]
        self._offsets = np.arange(-settings.history_days, settings.days_per_episode)
        first = max(first, settings.history_days)
        self._starts = np.arange(first, end - settings.days_per_episode + 1)
        if not len(self._starts):
            raise InputError(
                f"{days.label}: {len(own)} of its {len(days.dates)} whole days are "
                f"{settings.split} days. That leaves no {settings.split} episode of "
                f"{settings.days_per_episode} day(s) after history_days={settings.history_days}. "
                f"Split in the middle, a series needs {_days_needed(settings)} days. Bring more, "
                "lower history_days, or move test_from."
            )
        self._calendar = self._starts[:: settings.days_per_episode]
        self.calendar_episodes = len(self._calendar)
        self.playable_dates = self._dates[self._starts]
        self.notes = (
            *days.notes,
            f"{settings.split.capitalize()} days: {iso_date(self._dates[first])} to "
            f"{iso_date(self._dates[-1])}.",
        )
        if (dear := np.mean(self._prices > settings.backup_price)) > 0.5:
            self.notes += (
                f"{dear:.0%} of the prices are above the backup price, {settings.backup_price:g} "
                "per kWh, and can never be won. Check the unit, or raise backup_price.",
            )

    def draw(self, rng: np.random.Generator, copies: int) -> PriceRun:
        return self._runs(self._starts[rng.integers(len(self._starts), size=copies)])

    def calendar(self) -> PriceRun:
        return self._runs(self._calendar)

    def on(self, dates: Ints) -> PriceRun:
        return self._runs(np.searchsorted(self._dates, dates))

    def _runs(self, starts: Ints) -> PriceRun:
        days, unknown = starts[:, None] + self._offsets, np.empty((len(starts), 0))
        return PriceRun(self._prices[days], self._dates[days], unknown, unknown)


def _in_split(dates: Ints, first_test: int, settings: AuctionSettings) -> Bools:
    # In one run, since a training day shows the weeks before it.
    return in_split(dates, first_test, settings, by_week=False)


def _days_needed(settings: AuctionSettings) -> int:
    """The shortest series that gives an episode to every split in use."""
    training = settings.model_copy(update={"split": "train"})
    validation = settings.model_copy(update={"split": "validation"})
    validates = settings.hold_out_validation or settings.split == "validation"
    least = settings.history_days + settings.days_per_episode

    def suffice(earlier_days: int) -> bool:
        dates = np.arange(earlier_days)
        held = _in_split(dates, earlier_days, validation).sum()
        trains = _in_split(dates, earlier_days, training).sum() >= least
        return bool(trains and (held >= settings.days_per_episode or not validates))

    return 2 * next(filter(suffice, count(least)))
