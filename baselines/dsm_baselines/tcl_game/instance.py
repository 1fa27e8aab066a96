"""The instance format of `dsm solve tcl_game`, and its solution."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_baselines.tcl_game.community import Community
from dsm_baselines.tcl_game.planner import central_optimum
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.core.settings import Celsius, Model, NonNegative, Number
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.peaks import peak_to_average
from dsm_envs.tcl_game import ThermalGame, ThermalSettings
from dsm_envs.tcl_game.settings import MAX_SLOTS, BySlot, NonNegativeBySlot, RoomSize, check_by_slot
from dsm_envs.tcl_game.shield import first_failing_slot, follow_wishes
from dsm_envs.tcl_game.state import (
    AWAY_HIGH_C,
    AWAY_LOW_C,
    Communities,
    Tariff,
    ThermostatDay,
    room_constants,
)

MAX_INSTANCE_HOUSEHOLDS = 10_000


class PeakCost(Model):
    kind: Literal["peak"]
    energy_price: BySlot
    peak_charge: NonNegative


class QuadraticCost(Model):
    kind: Literal["quadratic"]
    a: NonNegativeBySlot
    b: BySlot
    c: BySlot


class ThermalLoad(Model):
    mode: Literal["cool", "heat"]
    power: RoomSize
    efficiency: RoomSize
    resistance: RoomSize
    capacitance: RoomSize
    initial: Celsius
    low: list[Celsius]
    high: list[Celsius]


class Household(Model):
    base_load: list[Number]
    tcl: ThermalLoad | None = None


class ThermalInstance(Model):
    slot_hours: Annotated[Number, Field(ge=1e-3, le=24)]
    outdoor: Annotated[list[Celsius], Field(min_length=1, max_length=MAX_SLOTS)]
    cost: Annotated[PeakCost | QuadraticCost, Field(discriminator="kind")]
    households: Annotated[list[Household], Field(min_length=1, max_length=MAX_INSTANCE_HOUSEHOLDS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots = len(self.outdoor)
        for name, values in self.cost:
            if isinstance(values, tuple):
                check_by_slot(f"cost.{name}", values, slots, "slots of outdoor")
        for index, household in enumerate(self.households):
            place, tcl = f"households[{index}]", household.tcl
            lists = {"base_load": household.base_load}
            lists |= {"tcl.low": tcl.low, "tcl.high": tcl.high} if tcl else {}
            for name, values in lists.items():
                if len(values) != slots:
                    raise ValueError(
                        f"{place}.{name}: {len(values)} values, and outdoor has {slots}. "
                        "Give one per slot"
                    )
            if tcl and self.slot_hours >= tcl.resistance * tcl.capacitance:
                raise ValueError(
                    f"{place}.tcl: slot_hours, {self.slot_hours:g}, is too long for "
                    f"household_{index}'s thermal time constant (resistance × capacitance) of "
                    f"{tcl.resistance * tcl.capacitance:g} h. Use shorter slots, or check the units"
                )
        self.community()
        return self

    def community(self) -> Community:
        data = self._communities()
        homes = np.flatnonzero(data.on_kwh[0])
        schedules = np.zeros(data.base_kwh.shape, dtype=bool)
        schedules[0, homes], held = follow_wishes(
            data, np.zeros_like(homes), homes, schedules[0, homes]
        )
        for home in homes[~held].tolist():
            room = data.room(0, home)
            slot = first_failing_slot(room)
            raise ValueError(
                f"households[{home}].tcl: household_{home} cannot hold its band in slot {slot} "
                f"({room.low_c[slot]:g} to {room.high_c[slot]:g} °C), whatever its schedule. Widen "
                "the band, or change its power or its initial temperature"
            )
        return Community(data, ThermostatDay.of(data, schedules))

    def _communities(self) -> Communities:
        homes, slots = len(self.households), len(self.outdoor)
        on_kwh, retention, on_step_c, initial_c = np.zeros((4, 1, homes))
        low_c, high_c = (np.full((1, homes, slots), limit) for limit in (AWAY_LOW_C, AWAY_HIGH_C))
        for home, tcl in enumerate(household.tcl for household in self.households):
            if tcl:
                parts = np.array([tcl.power, tcl.efficiency, tcl.resistance, tcl.capacitance])
                retention[0, home], step_c = room_constants(self.slot_hours, *parts)
                on_step_c[0, home] = step_c if tcl.mode == "heat" else -step_c
                on_kwh[0, home], initial_c[0, home] = self.slot_hours * tcl.power, tcl.initial
                low_c[0, home], high_c[0, home] = tcl.low, tcl.high
        base_kwh = self.slot_hours * np.array(
            [[household.base_load for household in self.households]]
        )
        outdoor_c = np.array([self.outdoor])
        return Communities(
            on_kwh,
            retention,
            on_step_c,
            initial_c,
            outdoor_c,
            low_c,
            high_c,
            base_kwh,
            self._tariff(),
        )

    def _tariff(self) -> Tariff:
        ones, cost, zero = np.ones((1, len(self.outdoor))), self.cost, np.zeros(1)
        if isinstance(cost, PeakCost):
            return Tariff(
                0 * ones, ones * cost.energy_price, zero, zero + cost.peak_charge / self.slot_hours
            )
        return Tariff(ones * cost.a, ones * cost.b, (ones * cost.c).sum(axis=1), zero)


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """A community of the default environment."""
    settings = ThermalSettings()
    data, slot_hours = ThermalGame(settings).draw(rng, 1).communities, settings.slot_hours
    # The rooms keep only the products that matter, so any efficiency gives the same game.
    efficiency, households = float(np.mean(settings.efficiency)), []
    for home, on_kwh in enumerate(data.on_kwh[0].tolist()):
        room = data.room(0, home)
        capacitance = -on_kwh * efficiency / room.on_step_c
        tcl = {
            "mode": "cool",
            "power": on_kwh / slot_hours,
            "efficiency": efficiency,
            "resistance": slot_hours / (1 - room.retention) / capacitance,
            "capacitance": capacitance,
            "initial": room.initial_c,
            "low": room.low_c.tolist(),
            "high": room.high_c.tolist(),
        }
        households.append({"base_load": (data.base_kwh[0, home] / slot_hours).tolist(), "tcl": tcl})
    prices = data.tariff.price[0].tolist()
    return {
        "slot_hours": slot_hours,
        "outdoor": data.outdoor_c[0].tolist(),
        "cost": {"kind": "peak", "energy_price": prices, "peak_charge": settings.peak_charge},
        "households": households,
    }


def measures(community: Community, schedules: Bools) -> dict[str, Any]:
    """Everything that is reported of one day's schedules."""
    day, cost, regrets = (
        community.thermostat,
        community.cost(schedules),
        community.regrets(schedules),
    )
    payback_kwh: Floats = community.on_kwh * (schedules.sum(axis=1) - day.slots_on[0])
    par = float(peak_to_average(community.load_kwh(schedules)))
    return {
        "cost": cost,
        "par": None if np.isnan(par) else par,
        "nash_conv": float(regrets.sum()),
        "payback_kwh": float(payback_kwh.sum()),
        "regrets": regrets.tolist(),
        "savings": (day.shares[0] * (day.cost[0] - cost)).tolist(),
        "schedules": [
            on.astype(int).tolist() if home in community.rooms else None
            for home, on in enumerate(schedules)
        ],
    }


def solve_instance(instance: ThermalInstance, options: SolverOptions) -> dict[str, Any]:
    community = instance.community()
    plan = central_optimum(community, options=options)
    central, bound = community.cost(plan.schedules), plan.result.bound
    solution = {"thermostat": measures(community, community.thermostat.schedules[0])}
    for name, found in (
        ("equilibrium", community.equilibrium()),
        ("equilibrium_from_empty", community.equilibrium_from_empty()),
    ):
        solution[name] = measures(community, found.schedules)
        anarchy = solution[name]["cost"] / central if central > 0 else None
        solution[name] |= {"rounds": found.rounds, "price_of_anarchy": anarchy}
    proof = {"status": str(plan.result.status), "lower_bound": bound, "gap": plan.result.gap}
    verdict = "proven optimal"
    if plan.result.status is not Status.OPTIMAL:
        verdict = (
            f"the best found, and proven to be within {plan.result.gap:.2%} of the optimum. The "
            "prices of anarchy may be that much higher"
        )
    return {
        **solution,
        "central": measures(community, plan.schedules) | proof,
        "notes": [f"'central' is {verdict}. Regrets are exact."],
    }
