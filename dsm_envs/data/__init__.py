"""Time series: one reader for users' files, and synthetic series for working offline."""

from dsm_envs.data.days import Days, read_days
from dsm_envs.data.pool import DayPool
from dsm_envs.data.reading.reader import read_series
from dsm_envs.data.reading.readings import Readings
from dsm_envs.data.synthetic.homes_and_weather import (
    synthetic_load,
    synthetic_solar,
    synthetic_temperature,
    synthetic_wind,
)
from dsm_envs.data.synthetic.prices import PriceModel, synthetic_prices

__all__ = [
    "DayPool",
    "Days",
    "PriceModel",
    "Readings",
    "read_days",
    "read_series",
    "synthetic_load",
    "synthetic_prices",
    "synthetic_solar",
    "synthetic_temperature",
    "synthetic_wind",
]
