"""Household load, temperature, solar and wind output that look real, for working offline.

The parameters are least-squares fits and moments of public data: London households in 2013
(UK Power Networks, Low Carbon London), Munich in 2023 and 2024 (Open-Meteo.com), Austin in 2018
(CityLearn), and Great Britain's solar and wind output in 2019 and 2020 (Open Power System Data).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from dsm_envs.data.days import Days, resample
from dsm_envs.data.synthetic.prices import FIRST_DATE, persistent_noise
from dsm_envs.support.arrays import Floats, Ints

_MEAN_LOAD_KW = 0.367
# The hour, height and width in hours of each rise above the night's load.
_LOAD_PEAKS = ((9.4, 0.57, 2.6), (13.2, 0.29, 1.5), (19.6, 1.08, 3.4))
_NIGHT_LOAD = 0.42
_WINTER_LOAD_RISE = 0.18
# Standard deviations of the logarithm: between homes, between days, and within a day.
_HOME_SPREAD, _DAY_SPREAD, _SPIKE_SPREAD = 0.63, 0.37, 0.71
_SPIKE_MEMORY = 0.59


@dataclass(frozen=True)
class _Climate:
    mean_c: float
    summer_c: float
    weather_std_c: float
    weather_memory: float
    afternoon_c: float
    summer_afternoon_c: float


_CLIMATES = {
    "temperate": _Climate(10.7, 9.1, 3.5, 0.81, 3.4, 1.3),
    "hot": _Climate(20.7, 10.3, 4.0, 0.69, 4.2, 0.8),
}


def synthetic_load(
    n_days: int = 730, n_slots: int = 48, seed: int = 0, homes_per_day: int = 16
) -> Days:
    """kW, with an evening peak and spiky single homes. Every row is another home."""
    rng, rows = np.random.default_rng([seed, 1]), n_days * homes_per_day
    dates = FIRST_DATE + np.arange(rows) // homes_per_day
    hours = _hours(48)
    shape = _NIGHT_LOAD + sum(
        height * np.exp(-0.5 * (((hours - peak + 12) % 24 - 12) / width) ** 2)
        for peak, height, width in _LOAD_PEAKS
    )
    # Clipped, because the tails of a log-normal hold homes that no fuse would carry.
    size = np.clip(rng.standard_normal(rows), -2.5, 2.5)
    level = _MEAN_LOAD_KW * (1 + _WINTER_LOAD_RISE * _season(dates, peak_day=15))
    level *= _mean_one(size, float(np.hypot(_HOME_SPREAD, _DAY_SPREAD)))
    noise = np.clip(persistent_noise(rng, (48, rows), _SPIKE_MEMORY).T, -3.0, 3.0)
    kilowatts = level[:, None] * shape * _mean_one(noise, _SPIKE_SPREAD)
    return Days("synthetic load", dates, np.arange(rows), resample(kilowatts, n_slots))


def synthetic_temperature(
    n_days: int = 730,
    n_slots: int = 24,
    seed: int = 0,
    climate: Literal["temperate", "hot"] = "temperate",
) -> Days:
    """°C: the season, weather that lasts for days, and a peak in the afternoon."""
    model, dates = _CLIMATES[climate], FIRST_DATE + np.arange(n_days)
    summer = _season(dates, peak_day=200)
    weather = persistent_noise(np.random.default_rng([seed, 2]), (n_days,), model.weather_memory)
    means = model.mean_c + model.summer_c * summer + model.weather_std_c * weather
    times = np.arange(n_days)[:, None] + _hours(n_slots) / 24
    swing = model.afternoon_c + model.summer_afternoon_c * summer
    celsius = np.interp(times, np.arange(n_days) + 0.5, means)
    celsius += swing[:, None] * np.cos(2 * np.pi * (_hours(n_slots) - 15.5) / 24)
    return Days(f"synthetic {climate} temperature", dates, np.zeros_like(dates), celsius)


def synthetic_solar(n_days: int = 730, n_slots: int = 24, seed: int = 0) -> Days:
    """kW for each kW of peak output, at 52° north, under clouds that last a day or two."""
    dates, latitude = FIRST_DATE + np.arange(n_days), np.radians(52.0)
    declination = np.radians(23.44) * _season(dates, peak_day=171)[:, None]
    hour_angle = 2 * np.pi * (_hours(96) - 13.0) / 24
    height = np.sin(latitude) * np.sin(declination)
    height = height + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    clear = 0.2 + 0.8 * ndtr(persistent_noise(np.random.default_rng([seed, 3]), (n_days,), 0.5))
    output = clear[:, None] * np.maximum(height / height.max(), 0.0) ** 1.15
    return Days("synthetic solar", dates, np.zeros_like(dates), resample(output, n_slots))


def synthetic_wind(n_days: int = 730, n_slots: int = 24, seed: int = 0) -> Days:
    """kW for each kW of peak output, stronger in winter."""
    dates = FIRST_DATE + np.arange(n_days)
    weather = persistent_noise(np.random.default_rng([seed, 4]), (24 * n_days,), 0.97)
    winter = _season(dates, peak_day=30)[:, None]
    output = ndtr(-0.25 + 0.4 * winter + 0.7 * weather.reshape(n_days, 24))
    return Days("synthetic wind", dates, np.zeros_like(dates), resample(output, n_slots))


def _hours(n_slots: int) -> Floats:
    return (np.arange(n_slots) + 0.5) * 24 / n_slots


def _season(dates: Ints, peak_day: int) -> Floats:
    return np.cos(2 * np.pi * (dates - peak_day) / 365.25)


def _mean_one(normal: Floats, spread: float) -> Floats:
    return np.exp(spread * normal - spread**2 / 2)
