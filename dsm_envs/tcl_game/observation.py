"""What a household sees: the community's total load, its own data and the tariff."""

from typing import Any

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.settings import ThermalSettings
from dsm_envs.tcl_game.state import AWAY_HIGH_C, AWAY_LOW_C, Communities, ThermalState

_ROOM_C, _ROOM_SPREAD_C, _OUTDOOR_SPREAD_C = 22.0, 4.0, 20.0
_USUAL_PRICE, USUAL_POWER_KW, _USUAL_STEP_C = 0.16, 2.5, 2.0
_OWN = ("power", "on_step", "leak", "low", "high", "initial", "share")
_SCALARS = Layout(*(Part(name, 1, -3.0, 3.0) for name in _OWN), Part("rounds"))


class Observer:
    """Lays out and fills the observations and the global view for one set of settings."""

    def __init__(self, settings: ThermalSettings) -> None:
        self._settings, slots = settings, settings.n_slots
        by_slot = ("rest_load", "peak_rise", "marginal_price", "outdoor")
        self.layout = Layout(
            *(Part(name, slots, -3.0, 3.0, per_action=True) for name in by_slot),
            *(Part(name, slots, per_action=True) for name in ("at_home", "schedule")),
            *_SCALARS.parts,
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
        packed = np.empty((len(copies), self.layout.size), dtype=np.float32)
        low_c, high_c = _fill_slots(
            packed,
            (np.ascontiguousarray(copies), np.ascontiguousarray(homes)),
            (rest_kwh, _mean_size(rest_kwh), communities.on_kwh[seats]),
            (tariff.price, tariff.square, communities.outdoor_c),
            (communities.low_c, communities.high_c, state.schedules),
            USUAL_POWER_KW * self._settings.slot_hours,
        )
        values = {
            "low": (low_c - _ROOM_C) / _ROOM_SPREAD_C,
            "high": (high_c - _ROOM_C) / _ROOM_SPREAD_C,
            "initial": (communities.initial_c[seats][:, None] - _ROOM_C) / _ROOM_SPREAD_C,
            "share": self._settings.n_households * state.thermostat.shares[seats][:, None] - 1,
            "rounds": self._rounds(state)[copies],
        }
        values |= seen_loads(communities, (copies, homes, None), self._settings.slot_hours)
        packed[:, -_SCALARS.size :] = _SCALARS.pack((len(copies),), values)
        return packed

    def global_view(self, state: ThermalState) -> Floats:
        values = {
            "load": state.load_kwh / _mean_size(state.load_kwh) - 1,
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


def _mean_size(load_kwh: Floats) -> Floats:
    scale = np.abs(load_kwh).mean(axis=1, keepdims=True)
    return np.where(scale > 0, scale, 1.0)


@compiled
def _fill_slots(
    packed: Floats,
    seats: tuple[Ints, Ints],
    by_row: tuple[Floats, Floats, Floats],
    by_copy: tuple[Floats, Floats, Floats],
    by_seat: tuple[Floats, Floats, Bools],
    usual_kwh: float,
) -> tuple[Floats, Floats]:
    """The six parts with an entry for each slot. Returns the band when somebody is first home."""
    (rest_kwh, mean_kwh, on_kwh), (price, square, outdoor_c) = by_row, by_copy
    (low_c, high_c, schedules), (rows, slots) = by_seat, rest_kwh.shape
    first_low_c, first_high_c = np.empty((rows, 1)), np.empty((rows, 1))
    for row in range(rows):
        copy, home, own_kwh, seen = seats[0][row], seats[1][row], on_kwh[row], packed[row]
        peak_kwh, unit_kwh, first = -np.inf, own_kwh if own_kwh > 0 else usual_kwh, 0
        for slot in range(slots):
            peak_kwh = max(peak_kwh, rest_kwh[row, slot])
        for slot in range(slots):
            seen[slot] = rest_kwh[row, slot] / mean_kwh[row, 0] - 1
        part = seen[slots:]
        for slot in range(slots):
            part[slot] = (rest_kwh[row, slot] + own_kwh - peak_kwh) / unit_kwh
        part = seen[2 * slots :]
        for slot in range(slots):
            marginal = price[copy, slot] + square[copy, slot] * (2 * rest_kwh[row, slot] + own_kwh)
            part[slot] = 2 * (marginal / _USUAL_PRICE - 1)
        part = seen[3 * slots :]
        for slot in range(slots):
            part[slot] = (outdoor_c[copy, slot] - _ROOM_C) / _OUTDOOR_SPREAD_C
        for entry in range(4 * slots):
            seen[entry] = min(max(seen[entry], np.float32(-3)), np.float32(3))
        at_home, part = seen[4 * slots :], seen[5 * slots :]
        for slot in range(slots):
            low, high = low_c[copy, home, slot], high_c[copy, home, slot]
            at_home[slot] = 2 * ((low > AWAY_LOW_C) | (high < AWAY_HIGH_C)) - 1
            part[slot] = 2 * schedules[copy, home, slot] - 1
        while first < slots and at_home[first] < 0:
            first += 1
        first_low_c[row, 0] = low_c[copy, home, first % slots]
        first_high_c[row, 0] = high_c[copy, home, first % slots]
    return first_low_c, first_high_c
