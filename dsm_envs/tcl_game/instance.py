"""The instance format: one whole day of one community, for `dsm solve` and `instance=`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_envs.core.settings import Celsius, Model, NonNegative, Number
from dsm_envs.support.arrays import Bools
from dsm_envs.tcl_game.households import (
    MAX_SLOTS,
    BySlot,
    Household,
    NonNegativeBySlot,
    check_by_slot,
)
from dsm_envs.tcl_game.rooms import Rooms, by_slot, cannot_hold
from dsm_envs.tcl_game.state import Communities, Tariff

MAX_INSTANCE_HOUSEHOLDS = 10_000
# A room keeps only the products that matter, so any efficiency gives the same game.
_WRITTEN_EFFICIENCY = 3.1


class PeakCost(Model):
    kind: Literal["peak"]
    energy_price: BySlot
    peak_charge: NonNegative


class QuadraticCost(Model):
    kind: Literal["quadratic"]
    a: NonNegativeBySlot
    b: BySlot
    c: BySlot


class ThermalInstance(Model):
    slot_hours: Annotated[Number, Field(ge=1e-3, le=24)]
    outdoor: Annotated[tuple[Celsius, ...], Field(min_length=1, max_length=MAX_SLOTS)]
    cost: Annotated[PeakCost | QuadraticCost, Field(discriminator="kind")]
    households: Annotated[
        tuple[Household, ...], Field(min_length=1, max_length=MAX_INSTANCE_HOUSEHOLDS)
    ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots = len(self.outdoor)
        for name, values in self.cost:
            if isinstance(values, tuple):
                check_by_slot(f"cost.{name}", values, slots, "slots of outdoor")
        for index, household in enumerate(self.households):
            needed = {f"tcl.{key}": value for key, value in household.tcl or () if key != "away"}
            for path, value in {"base_load": household.base_load, **needed}.items():
                if value is None:
                    key = path.removeprefix("tcl.")
                    raise ValueError(f"households[{index}].{path}: missing. Add '{key}'")
            household.check(index, slots, self.slot_hours)
        self.day()
        return self

    def day(self) -> tuple[Communities, Bools]:
        """A batch of one, with its thermostat schedules."""
        slots = len(self.outdoor)
        base_kw = by_slot([household.base_load for household in self.households], slots)
        data = Communities.without_loads(
            np.array([self.outdoor]), self.slot_hours * base_kw[None], self._tariff(), 0.0
        )
        homes = np.flatnonzero([household.tcl is not None for household in self.households])
        rooms = Rooms.of(self.households, slots, self.slot_hours).take(homes)
        schedules = np.zeros(data.base_kwh.shape, dtype=bool)
        schedules[0, homes], held = rooms.install(data, 0 * homes, homes, self.slot_hours)
        for home in homes[~held].tolist():
            raise ValueError(cannot_hold(home, data.room(0, home)))
        return data, schedules

    def _tariff(self) -> Tariff:
        ones, cost, zero = np.ones((1, len(self.outdoor))), self.cost, np.zeros(1)
        if isinstance(cost, PeakCost):
            return Tariff(
                0 * ones, ones * cost.energy_price, zero, zero + cost.peak_charge / self.slot_hours
            )
        return Tariff(ones * cost.a, ones * cost.b, (ones * cost.c).sum(axis=1), zero)


def as_instance(data: Communities, slot_hours: float) -> dict[str, Any]:
    """The first copy, as the content of an instance file."""
    households: list[dict[str, Any]] = []
    for home, on_kwh in enumerate(data.on_kwh[0].tolist()):
        households.append({"base_load": (data.base_kwh[0, home] / slot_hours).tolist()})
        if on_kwh:
            room = data.room(0, home)
            capacitance = on_kwh * _WRITTEN_EFFICIENCY / abs(room.on_step_c)
            households[-1]["tcl"] = {
                "mode": "heat" if room.on_step_c > 0 else "cool",
                "power": on_kwh / slot_hours,
                "efficiency": _WRITTEN_EFFICIENCY,
                "resistance": slot_hours / max(1 - room.retention, 1e-16) / capacitance,
                "capacitance": capacitance,
                "initial": room.initial_c,
                "low": room.low_c.tolist(),
                "high": room.high_c.tolist(),
            }
    tariff, prices = data.tariff, data.tariff.price[0].tolist()
    charge, fixed = float(tariff.peak[0]) * slot_hours, float(tariff.fixed[0]) / len(prices)
    cost = {"kind": "peak", "energy_price": prices, "peak_charge": charge}
    if fixed or tariff.square[0].any():
        cost = {"kind": "quadratic", "a": tariff.square[0].tolist(), "b": prices, "c": fixed}
    return {
        "slot_hours": slot_hours,
        "outdoor": data.outdoor_c[0].tolist(),
        "cost": cost,
        "households": households,
    }
