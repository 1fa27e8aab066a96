"""Time series: one reader for users' files, and synthetic series for working offline."""

from dsm_envs.data.days import Days, read_days
from dsm_envs.data.reader import read_series
from dsm_envs.data.readings import Readings
from dsm_envs.data.synthetic_prices import PriceModel, synthetic_prices

__all__ = ["Days", "PriceModel", "Readings", "read_days", "read_series", "synthetic_prices"]
