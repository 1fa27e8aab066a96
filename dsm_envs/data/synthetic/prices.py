"""Day-ahead prices that look like real ones, for working offline."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.data.days import Days, resample
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import weekday

_HOURS = np.arange(24) + 0.5
FIRST_DATE = int(np.datetime64("2021-01-01").astype(np.int64))


def _bump(peak_hour: float, width_hours: float) -> Floats:
    return np.exp(-0.5 * ((_HOURS - peak_hour) / width_hours) ** 2)


# A day is its level, plus morning and evening peaks, less a solar dip around midday.
_SHAPES = np.array([np.ones(24), 0.7 * _bump(8.5, 1.8) + _bump(19.5, 2.2), -_bump(13.8, 2.5)])
_SHAPES[1:] -= _SHAPES[1:].mean(axis=1, keepdims=True)

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class PriceModel:
    """The weights of a day's level, peaks and dip, per kWh, and the noise around them.

    The defaults are `PriceModel.fit` on the German day-ahead prices of 2023 (Bundesnetzagentur,
    SMARD.de, CC BY 4.0).
    """

    mean: Triple = (0.1032, 0.0593, 0.0043)
    weekend: Triple = (-0.0279, -0.0242, 0.0359)
    """Added on Saturdays and Sundays."""
    summer: Triple = (-0.0064, -0.013, 0.053)
    """Added at midsummer, and taken off at midwinter."""
    daily_std: Triple = (0.0333, 0.0324, 0.0324)
    daily_memory: Triple = (0.6609, 0.1752, 0.2377)
    """The correlation of one day's deviation with the next day's."""
    hourly_std: float = 0.0154
    hourly_memory: float = 0.6228

    @classmethod
    def fit(cls, days: Days) -> "PriceModel":
        """Least squares, on a year or more of consecutive days."""
        hourly = resample(days.values, 24)
        weights = np.linalg.lstsq(_SHAPES.T, hourly.T)[0].T
        calendar = _calendar(days.dates)
        effects = np.linalg.lstsq(calendar, weights)[0]
        daily, noise = weights - calendar @ effects, (hourly - weights @ _SHAPES).ravel()
        rows = (*effects, daily.std(axis=0), [_memory(series) for series in daily.T])
        mean, weekend, summer, std, memory = (tuple(np.round(row, 4).tolist()) for row in rows)
        return cls(mean, weekend, summer, std, memory, round(float(noise.std()), 4), _memory(noise))


def synthetic_prices(
    n_days: int = 730, n_slots: int = 24, seed: int = 0, model: PriceModel | None = None
) -> Days:
    """Consecutive days of prices per kWh, with a shared daily level and negative hours."""
    model = model or PriceModel()
    daily_rng, hourly_rng = np.random.default_rng(seed).spawn(2)
    dates = FIRST_DATE + np.arange(n_days)
    weights = _calendar(dates) @ np.array([model.mean, model.weekend, model.summer])
    weights += model.daily_std * persistent_noise(daily_rng, (n_days, 3), model.daily_memory)
    noise = persistent_noise(hourly_rng, (n_days * 24,), model.hourly_memory).reshape(n_days, 24)
    hourly = weights @ _SHAPES + model.hourly_std * noise
    return Days("synthetic prices", dates, np.zeros_like(dates), resample(hourly, n_slots))


def persistent_noise(
    rng: np.random.Generator, shape: tuple[int, ...], memory: float | tuple[float, ...]
) -> Floats:
    """Standard normal noise whose neighbours along the first axis correlate by `memory`."""
    noise, kept = rng.standard_normal(shape), np.asarray(memory)
    fresh = np.sqrt(1 - kept**2)
    for index in range(1, len(noise)):
        noise[index] = kept * noise[index - 1] + fresh * noise[index]
    return noise


def _calendar(dates: Ints) -> Floats:
    midsummer = 171
    season = np.cos(2 * np.pi * (dates - midsummer) / 365.25)
    return np.column_stack([np.ones(len(dates)), weekday(dates) >= 5, season])


def _memory(series: Floats) -> float:
    return round(float(np.corrcoef(series[:-1], series[1:])[0, 1]), 4)
