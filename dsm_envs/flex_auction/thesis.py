"""The four households of Bleij (2018), section 5.

The thesis gives the range of its weather and the peak of its heat gains but not their course. We
take a cosine, and a decay of a fifth a slot. It draws each device's weight from a normal
distribution and does not list the draws. We take their mean.
"""

import numpy as np

from dsm_envs.flex_auction.households import Round
from dsm_envs.flex_auction.settings import THESIS_HOUSEHOLDS, THESIS_SLOTS
from dsm_envs.support.arrays import Floats

_SLOTS = np.arange(THESIS_SLOTS)
_APPLIANCE_KWH, _APPLIANCE_START = (0.1125, 0.2125, 0.3125, 0.0125), (80, 20, 40, 60)
_PUMP_KWH = (2.0, 1.9, 1.8, 2.1)
_PUMP_SLOTS = (np.r_[:16, 84:96], np.r_[16:46], np.r_[46:76], np.r_[38:96:2])
_VEHICLE_KWH, _ARRIVAL, _CHARGES_FROM = (1.5, 1.4, 1.3, 1.6), (72, 72, 72, 60), (72, 0, 20, 60)

WEIGHT_MEAN, WEIGHT_VARIANCE = 1.0, 0.25
# The thesis's are 1.6, 1.2e-7 and 1 for a quarter of an hour. We read its power as kWh.
BATTERY_WEIGHTS = {
    "battery_depth_weight": 4 * 1.6,
    "battery_power_weight": 4 * 1.2e-7 / 4**2,
    "battery_soc_weight": 4 * 1.0,
}


def thesis_wave() -> Floats:
    """The thesis's first signals are the signs of this."""
    return np.sin(np.pi * _SLOTS / 48 + np.pi / 2).round(12)


def thesis_round(weights: Floats | None = None) -> Round:
    """`weights` has a row for each household: of its appliance, heat pump and vehicle."""
    weights = np.full((THESIS_HOUSEHOLDS, 3), WEIGHT_MEAN) if weights is None else weights
    outdoor = 1.5 - 2.5 * np.cos(2 * np.pi * (_SLOTS - 8) / THESIS_SLOTS)
    content = {
        "signals": np.sign(thesis_wave()).astype(int).tolist(),
        "outdoor": outdoor.round(2).tolist(),
        "households": [_household(index, own) for index, own in enumerate(weights.tolist())],
    }
    return Round.checked(content, "the thesis's round")


def _household(index: int, weights: list[float]) -> dict[str, object]:
    charging = np.isin(_SLOTS - _CHARGES_FROM[index], range(12))
    appliance = {"profile": [_APPLIANCE_KWH[index]] * 8, "start": _APPLIANCE_START[index]}
    pump = {
        "energy": _PUMP_KWH[index],
        "original": np.isin(_SLOTS, _PUMP_SLOTS[index]).astype(int).tolist(),
        "gains": np.where(_SLOTS >= 72, 0.5 * 0.8 ** (_SLOTS - 72.0), 0.0).round(4).tolist(),
    }
    house = {"initial": 18, "heating": 0.2, "coupling": 0.01, "low": 15, "high": 25}
    vehicle = {
        "rates": [_VEHICLE_KWH[index]],
        "arrival": _ARRIVAL[index],
        "original": (_VEHICLE_KWH[index] * charging).tolist(),
    }
    trip = {"capacity": 24, "departure": 32, "arrival_soc": 0.2, "min_soc": 0.5}
    return {
        "shiftables": [{**appliance, "earliest": 0, "latest": 88, "weight": weights[0]}],
        "heat_pumps": [{**pump, **house, "weight": weights[1]}],
        "vehicles": [{**vehicle, **trip, "weight": weights[2]}],
    }
