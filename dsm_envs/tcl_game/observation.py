"""What a household sees: the community's total load, its own data and the tariff."""

from typing import Any

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.tcl_game.settings import ThermalSettings
from dsm_envs.tcl_game.state import Communities, ThermalState, first_at_home, is_at_home

_ROOM_C, _ROOM_SPREAD_C, _OUTDOOR_SPREAD_C = 22.0, 4.0, 20.0
_USUAL_PRICE, USUAL_POWER_KW, _USUAL_STEP_C = 0.16, 2.5, 2.0


class Observer:
    """Lays out and fills the observations and the global view for one set of settings."""

    def __init__(self, settings: ThermalSettings) -> None:
        self._settings, slots = settings, settings.n_slots
        by_slot = ("rest_load", "peak_rise", "marginal_price", "outdoor")
        scalars = ("power", "on_step", "leak", "low", "high", "initial", "share")
        self.layout = Layout(
            *(Part(name, slots, -3.0, 3.0, per_action=True) for name in by_slot),
            *(Part(name, slots, per_action=True) for name in ("at_home", "schedule")),
            *(Part(name, 1, -3.0, 3.0) for name in scalars),
            Part("rounds"),
        )
        self.state_layout = Layout(
            *(Part(name, slots, -3.0, 3.0) for name in ("load", "price", "outdoor")),
            *(
                Part(name, settings.n_households, -3.0, 3.0)
                for name in ("power", "on_step", "leak")
            ),
            Part("schedules", settings.n_households * slots),
            Part("turn"),
            Part("rounds"),
        )

    def observe(self, state: ThermalState, copies: Ints, homes: Ints) -> Floats:
        communities, seats = state.communities, (copies, homes)
        tariff, rest_kwh = communities.tariff, state.rest_kwh(copies, homes)
        on_kwh = communities.on_kwh[seats][:, None]
        band_c = communities.low_c[seats], communities.high_c[seats]
        low_c, high_c = first_at_home(*band_c)
        usual_kwh = USUAL_POWER_KW * self._settings.slot_hours
        rise_kwh = rest_kwh + on_kwh - rest_kwh.max(axis=1, keepdims=True)
        price = tariff.price[copies] + tariff.square[copies] * (2 * rest_kwh + on_kwh)
        values = {
            "rest_load": _about_its_mean(rest_kwh),
            "peak_rise": rise_kwh / np.where(on_kwh > 0, on_kwh, usual_kwh),
            "marginal_price": seen_price(price),
            "outdoor": seen_outdoor(communities.outdoor_c[copies]),
            "at_home": _signs(is_at_home(*band_c)),
            "schedule": _signs(state.schedules[seats]),
            "low": (low_c - _ROOM_C) / _ROOM_SPREAD_C,
            "high": (high_c - _ROOM_C) / _ROOM_SPREAD_C,
            "initial": (communities.initial_c[seats][:, None] - _ROOM_C) / _ROOM_SPREAD_C,
            "share": self._settings.n_households * state.thermostat.shares[seats][:, None] - 1,
            "rounds": self._rounds(state)[copies],
        }
        values |= seen_loads(communities, (copies, homes, None), self._settings.slot_hours)
        return self.layout.pack((len(copies),), values)

    def global_view(self, state: ThermalState) -> Floats:
        values = {
            "load": _about_its_mean(state.load_kwh),
            "price": seen_price(state.communities.tariff.price),
            "outdoor": seen_outdoor(state.communities.outdoor_c),
            "schedules": _signs(state.schedules).reshape(len(state), -1),
            "turn": 2 * state.turn[:, None] / self._settings.tcl_count - 1,
            "rounds": self._rounds(state),
        }
        values |= seen_loads(state.communities, ..., self._settings.slot_hours)
        return self.state_layout.pack((len(state),), values)

    def _rounds(self, state: ThermalState) -> Floats:
        return 2 * state.rounds[:, None] / self._settings.max_rounds - 1


def seen_loads(communities: Communities, index: Any, slot_hours: float) -> dict[str, Floats]:
    """Of the households at this index into `[copies, households]`."""
    return {
        "power": communities.on_kwh[index] / slot_hours / USUAL_POWER_KW - 1,
        "on_step": communities.on_step_c[index] / _USUAL_STEP_C,
        # An hourly loss of a tenth of the difference to the outside is 0.
        "leak": 10 * (1 - communities.retention[index]) / slot_hours - 1,
    }


def seen_price(price: Floats) -> Floats:
    return 2 * (price / _USUAL_PRICE - 1)


def seen_outdoor(outdoor_c: Floats) -> Floats:
    return (outdoor_c - _ROOM_C) / _OUTDOOR_SPREAD_C


def _signs(marked: Bools) -> Ints:
    return 2 * marked.view(np.int8) - 1


def _about_its_mean(load_kwh: Floats) -> Floats:
    scale = np.abs(load_kwh).mean(axis=1, keepdims=True)
    return load_kwh / np.where(scale > 0, scale, 1.0) - 1
