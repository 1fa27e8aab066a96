"""The parts of the observation that are known ahead. They are scaled once for the whole day."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats
from dsm_envs.tcl_game.observation import seen_loads, seen_outdoor, seen_price
from dsm_envs.tcl_game.settings import CommunitySettings
from dsm_envs.tcl_game.state import Communities, is_at_home

LIMIT = 4.0


@dataclass(frozen=True, eq=False)
class Outlook(Batch):
    series: Floats
    """`[copies, slots, 3]`: the forecast, the price and the weather."""
    at_home: Bools
    """`[copies, slots, households]`"""
    homes: Floats
    """`[copies, households, 4]`: its index, and its load's power, step and leak."""

    @classmethod
    def of(cls, data: Communities, forecast_kwh: Floats, settings: CommunitySettings) -> Self:
        forecast = forecast_kwh / even_load_kwh(settings) - 1
        series = [forecast, seen_price(data.tariff.price), seen_outdoor(data.outdoor_c)]
        index = (2 * np.arange(settings.n_households) + 1) / settings.n_households - 1
        homes = np.broadcast_arrays(index, *seen_loads(data, ..., settings.slot_hours).values())
        at_home = is_at_home(data.low_c, data.high_c).transpose(0, 2, 1).copy()
        return cls(_side_by_side(series), at_home, _side_by_side(list(homes)))


def even_load_kwh(settings: CommunitySettings) -> float:
    """The community's load that is observed as 0: 1 kW for each household."""
    return settings.slot_hours * settings.n_households


def _side_by_side(values: list[Floats]) -> Floats:
    return np.stack(values, axis=-1).clip(-LIMIT, LIMIT).astype(np.float32)
