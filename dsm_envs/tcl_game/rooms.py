"""Thermal loads as arrays in the users' terms, and their way into a community."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.tcl_game.backward_pass import Room
from dsm_envs.tcl_game.households import Household, ThermalLoad
from dsm_envs.tcl_game.shield import first_failing_slot, follow_wishes
from dsm_envs.tcl_game.state import AWAY_HIGH_C, AWAY_LOW_C, Communities, first_at_home

_SIGNS = {"heat": 1.0, "cool": -1.0, None: np.nan}


@dataclass(frozen=True, eq=False)
class Rooms(Batch):
    """One in each row. NaN stands for what a household leaves out."""

    sign: Floats
    """1 for a heater and -1 for a cooler."""
    power_kw: Floats
    efficiency: Floats
    resistance_c_per_kw: Floats
    capacitance_kwh_per_c: Floats
    initial_c: Floats
    low_c: Floats
    """`[rows, slots]` or `[rows, 1]`, as is the next: the band while somebody is home."""
    high_c: Floats
    away: Floats
    """`[rows, slots]`: 1 while nobody is."""

    @classmethod
    def of(cls, households: Sequence[Household], slots: int, slot_hours: float) -> Self:
        loads = [household.tcl or ThermalLoad() for household in households]
        sizes = [[t.power, t.efficiency, t.resistance, t.capacitance, t.initial] for t in loads]
        hours, away = np.arange(slots) * slot_hours, np.zeros((len(loads), slots))
        for row, load in enumerate(loads):
            if load.away is None and load.low is None:
                away[row] = np.nan
            for absence in load.away or ():
                away[row, (hours >= absence.leaves) & (hours < absence.returns)] = 1.0
        low_c = by_slot([load.low for load in loads], slots)
        high_c = by_slot([load.high for load in loads], slots)
        signs = np.array([_SIGNS[load.mode] for load in loads])
        columns = [signs, *np.array(sizes, dtype=float).T, low_c, high_c, away]
        return cls(*columns)

    def filled_from(self, drawn: Self) -> Self:
        """A drawn first temperature keeps its place in the band, whichever band that is."""
        filled = type(self)(
            **{n: np.where(np.isnan(own), getattr(drawn, n), own) for n, own in self._items()}
        )
        low_c, high_c = first_at_home(filled.low_c, filled.high_c)
        place = (drawn.initial_c[:, None] - drawn.low_c) / (drawn.high_c - drawn.low_c)
        left_out = np.isnan(self.initial_c)
        filled.initial_c[left_out] = (low_c + place * (high_c - low_c))[left_out, 0]
        return filled

    def install(
        self, into: Communities, copies: Ints, homes: Ints, slot_hours: float
    ) -> tuple[Bools, Bools]:
        """Returns their thermostat schedules, and whether each can hold its band at all."""
        seats, capacitance = (copies, homes), self.capacitance_kwh_per_c
        into.on_kwh[seats] = slot_hours * self.power_kw
        into.retention[seats] = 1 - slot_hours / (capacitance * self.resistance_c_per_kw)
        step_c = slot_hours * self.efficiency * self.power_kw / capacitance
        into.on_step_c[seats], into.initial_c[seats] = self.sign * step_c, self.initial_c
        into.low_c[seats] = np.where(self.away, AWAY_LOW_C, self.low_c)
        into.high_c[seats] = np.where(self.away, AWAY_HIGH_C, self.high_c)
        return follow_wishes(into, copies, homes, np.zeros(self.away.shape, dtype=bool))


def by_slot(rows: Sequence[Sequence[float] | None], slots: int) -> Floats:
    """`[rows, slots]`, with NaN for a row that is left out."""
    return np.array([np.broadcast_to(row or np.nan, slots) for row in rows])


def cannot_hold(index: int, room: Room, when: str = "") -> str:
    """Why a user's household is refused."""
    slot = first_failing_slot(room)
    return (
        f"households[{index}].tcl: household_{index} cannot hold its band in slot {slot} "
        f"({room.low_c[slot]:g} to {room.high_c[slot]:g} °C){when}, whatever its schedule. Widen "
        "the band, or change its power or its initial temperature"
    )
