"""Where an episode's days come from: a distribution, a dated series, or an instance."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import ndtr, ndtri

from dsm_envs.core.sources import Source
from dsm_envs.core.splits import in_split
from dsm_envs.parallel_auctions.instance import AuctionInstance, NormalPrices, ScenarioPrices
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import first_test_day, iso_date
from dsm_envs.support.errors import InputError

SYNTHETIC_DAYS = 1461
_WEEK = 7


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

    def __init__(self, settings: AuctionSettings) -> None:
        self._settings = settings
        self._days = settings.earlier_days + settings.days_per_episode

    def draw(self, rng: np.random.Generator, copies: int) -> PriceRun:
        settings = self._settings
        shape = (copies, settings.n_slots)
        shares = rng.random((copies, self._days, settings.n_slots))
        if settings.prices == "uniform":
            mean, std = np.full(shape, 0.5), np.full(shape, np.inf)
        else:
            mean = rng.random(shape)
            std = np.repeat(rng.uniform(*settings.relative_std, (copies, 1)), shape[1], axis=1)
        prices = self._quantiles(shares, mean[:, None], std[:, None])
        return PriceRun(prices, np.tile(np.arange(self._days), (copies, 1)), mean, std)

    def redraw(self, rng: np.random.Generator, state: AuctionState) -> Floats:
        """The days to be played, from the same means and σ."""
        mean, std = state.outlook.normal_mean[:, None], state.outlook.normal_std[:, None]
        return self._quantiles(rng.random(state.future.prices.shape), mean, std)

    def _quantiles(self, shares: Floats, mean: Floats, std: Floats) -> Floats:
        settings = self._settings
        if settings.reserve_price is not None:
            return np.full(shares.shape, settings.reserve_price)
        if settings.prices != "uniform":
            below, within = ndtr(-mean / std), ndtr((1 - mean) / std)
            shares = np.clip(mean + std * ndtri(below + shares * (within - below)), 0.0, 1.0)
        return shares * settings.backup_price


class InstancePrices:
    """An instance's one day: its `day_prices`, or else a draw from what its households know."""

    def __init__(self, instance: AuctionInstance) -> None:
        self._instance, known, scale = instance, instance.prices, instance.backup_price
        self._days = np.empty((0, known.slots))
        self._mean, self._std = np.full(known.slots, 0.5), np.full(known.slots, np.inf)
        if isinstance(known, NormalPrices):
            self._mean, self._std = np.array(known.mean) / scale, np.array(known.std) / scale
        elif isinstance(known, ScenarioPrices):
            self._days, self._mean, self._std = np.array(known.days), np.empty(0), np.empty(0)

    def draw(self, rng: np.random.Generator, copies: int) -> PriceRun:
        prices = np.concatenate([np.tile(self._days, (copies, 1, 1)), self._day(rng, copies)], 1)
        rows = np.arange(prices.shape[1]), self._mean, self._std
        return PriceRun(prices, *(np.tile(row, (copies, 1)) for row in rows))

    def redraw(self, rng: np.random.Generator, state: AuctionState) -> Floats:
        return self._day(rng, len(state))

    def _day(self, rng: np.random.Generator, copies: int) -> Floats:
        instance, mean, std = self._instance, self._mean, self._std
        if instance.day_prices is not None:
            return np.tile(instance.day_prices, (copies, 1, 1))
        if len(self._days):
            return self._days[rng.integers(len(self._days), size=(copies, 1))]
        shares = rng.random((copies, 1, len(mean)))
        if isinstance(instance.prices, NormalPrices):
            # Slow to import, but sound for the means far outside the range that a file may have.
            from scipy.stats import truncnorm

            shares = truncnorm.ppf(shares, -mean / std, (1 - mean) / std, mean, std).clip(0.0, 1.0)
        return shares * instance.backup_price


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

    def redraw(self, rng: np.random.Generator, state: AuctionState) -> Floats:
        """A series has no distribution, so this is a model of one, made of the past alone.

        A day is its `_guess`, plus that guess's error on an earlier day of the same weekday.
        """
        future, copies = state.future, np.arange(len(state))
        first = np.searchsorted(self._dates, future.dates[:, 0])
        today, week = first + state.ledger.days_played, self._week_before(first)
        prices = future.prices.copy()
        for day, dates in enumerate(future.dates.T):
            latest = dates - _WEEK * ((dates - self._dates[today - 1] - 1) // _WEEK + 1)
            weeks = np.maximum((latest - self._dates[1]) // _WEEK + 1, 1)
            earlier = np.searchsorted(self._dates, latest - _WEEK * rng.integers(weeks))
            # In a series' first week, any earlier day must do.
            earlier = np.where(latest < self._dates[1], rng.integers(today), earlier)
            error = self._prices[earlier] - _guess(self._week_before(earlier))
            unknown = copies[day >= state.ledger.days_played]
            prices[unknown, day] = (_guess(week) + error)[unknown]
            week = np.concatenate([week[:, 1:], prices[:, day, None]], axis=1)
        return prices

    def _week_before(self, days: Ints) -> Floats:
        return self._prices[np.maximum(days[:, None] + np.arange(-_WEEK, 0), 0)]

    def _runs(self, starts: Ints) -> PriceRun:
        days, unknown = starts[:, None] + self._offsets, np.empty((len(starts), 0))
        return PriceRun(self._prices[days], self._dates[days], unknown, unknown)


def _guess(week: Floats) -> Floats:
    """Halfway between the last day and the week's mean."""
    return (week[:, -1] + week.mean(axis=1)) / 2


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
