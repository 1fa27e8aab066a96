"""Households device by device, for settings and instances alike. Energy is in kWh per slot."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from dsm_envs.core.settings import Celsius, Efficiency, Model, NonNegative, Number, Positive, Share
from dsm_envs.flex_auction.devices import TOLERANCE, Homes
from dsm_envs.flex_auction.roster import Places, Roster
from dsm_envs.support.arrays import Floats, Ints

MAX_SLOTS = 288
MAX_DEVICES = 16
MAX_RATES = 8
THESIS_PAYOFF_WEIGHT = 0.5

Size = Annotated[Positive, Field(ge=1e-6, le=1e6)]
Leak = Annotated[Number, Field(ge=0, le=0.99)]
Rates = Annotated[tuple[Size, ...], Field(min_length=1, max_length=MAX_RATES)]
Slot = Annotated[int, Field(ge=0, le=MAX_SLOTS)]
Kwh = Annotated[Number, Field(ge=0, le=1e6)]
_Device = TypeVar("_Device")
Several = Annotated[tuple[_Device, ...], Field(max_length=MAX_DEVICES)]


class Shiftable(Model):
    profile: Annotated[tuple[Kwh, ...], Field(min_length=1)]
    start: Slot
    earliest: Slot
    latest: Slot
    weight: NonNegative

    def check(self, slots: int) -> None:
        if not self.earliest <= self.start <= self.latest:
            raise ValueError(f"start: {self.start} is not from earliest to latest. Move it there")
        if self.latest + len(self.profile) > slots:
            raise ValueError(
                f"latest: a run of {len(self.profile)} slots from {self.latest} ends after the "
                f"day's {slots}. Lower it, or shorten the profile"
            )


class HeatPump(Model):
    energy: Size
    original: tuple[Literal[0, 1], ...] | None = None
    """By default a thermostat holds the middle of `low` and `high`, in the day's weather."""
    initial: Celsius
    heating: Size
    coupling: Leak
    gains: tuple[Celsius, ...] | None = None
    low: Celsius
    high: Celsius
    weight: NonNegative

    def check(self, slots: int) -> None:
        check_length("original", self.original, slots)
        check_length("gains", self.gains, slots)
        if self.low > self.high:
            raise ValueError(f"low: {self.low:g} is above high, {self.high:g}. Swap them")


class Vehicle(Model):
    rates: Rates
    capacity: Size
    arrival: Slot
    departure: Slot
    arrival_soc: Share
    min_soc: Share
    original: tuple[Kwh, ...]
    weight: NonNegative

    @property
    def plugged_slots(self) -> int:
        stay = self.departure - self.arrival
        return stay if stay >= 0 else stay + len(self.original)

    @property
    def original_levels(self) -> Ints:
        return np.abs(np.array(self.original)[:, None] - np.unique([0, *self.rates])).argmin(axis=1)

    def check(self, slots: int) -> None:
        check_length("original", self.original, slots)
        for name, last in (("arrival", slots - 1), ("departure", slots)):
            if getattr(self, name) > last:
                raise ValueError(f"{name}: the day has {slots} slots. Give at most {last}")
        for slot, kwh in enumerate(self.original):
            if min(abs(kwh - rate) for rate in (0, *self.rates)) > TOLERANCE:
                raise ValueError(f"original[{slot}]: {kwh:g} is no rate. Give 0 or one of rates")
            if kwh > TOLERANCE and (slot - self.arrival) % slots >= self.plugged_slots:
                raise ValueError(f"original[{slot}]: the vehicle is away in this slot. Give 0")
        leaves_with = self.arrival_soc + sum(self.original) / self.capacity
        if not self.min_soc - TOLERANCE <= leaves_with <= 1 + TOLERANCE:
            raise ValueError(
                f"original: the vehicle leaves with a state of charge of {leaves_with:.6g}. "
                "Make that lie from min_soc to 1"
            )


class Battery(Model):
    rates: Rates
    capacity: Size
    initial_soc: Share
    depth_weight: NonNegative
    power_weight: NonNegative
    soc_weight: NonNegative
    discharge_rates: Rates | None = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    self_discharge: Leak = 0.0
    """The share of its charge that it loses in a slot."""


class Household(Model):
    shiftables: Several[Shiftable] = ()
    heat_pumps: Several[HeatPump] = ()
    vehicles: Several[Vehicle] = ()
    batteries: Several[Battery] = ()
    base_load_kwh: tuple[Number, ...] | None = None
    """What it draws beside these devices. By default that comes from the setting `load`."""
    generation_peak_kw: NonNegative | None = None
    """By default it is drawn, from the setting of that name."""

    @property
    def places(self) -> Places:
        return Places(*(len(getattr(self, kind)) for kind in Places._fields))

    @property
    def most_levels(self) -> int:
        batteries = (len(b.rates) + len(b.discharge_rates or b.rates) for b in self.batteries)
        return 1 + max([1, *(len(vehicle.rates) for vehicle in self.vehicles), *batteries])

    def check(self, slots: int) -> None:
        """Raises a `ValueError` that begins with the path of the field."""
        check_length("base_load_kwh", self.base_load_kwh, slots)
        for kind in ("shiftables", "heat_pumps", "vehicles"):
            for index, device in enumerate(getattr(self, kind)):
                try:
                    device.check(slots)
                except ValueError as error:
                    raise ValueError(f"{kind}[{index}].{error}") from None


class Round(Model):
    """One round, from the original plans."""

    signals: Annotated[
        tuple[Literal[-2, -1, 0, 1, 2], ...], Field(min_length=1, max_length=MAX_SLOTS)
    ]
    outdoor: tuple[Celsius, ...] | None = None
    households: Annotated[tuple[Household, ...], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_length("outdoor", self.outdoor, len(self.signals))
        if self.outdoor is None and any(household.heat_pumps for household in self.households):
            raise ValueError("outdoor: missing, and heat pumps need it. Give one °C per slot")
        check_households(self.households, len(self.signals))
        return self

    @property
    def signal_array(self) -> Floats:
        return np.array(self.signals, dtype=float)

    def homes(self) -> Homes:
        """With a row for each household."""
        rows, slots = np.arange(len(self.households)), len(self.signals)
        outdoor = np.array([self.outdoor or np.zeros(slots)])
        homes = Roster(self.households, slots, None).homes(rows[None], outdoor)
        return homes.take((np.zeros_like(rows), rows))


class FlexInstance(Round):
    """The first round of an auction. With a target, an environment can play the later ones."""

    payoff_weight: Annotated[Number, Field(ge=0, le=1e6)] = THESIS_PAYOFF_WEIGHT
    base_load_kwh: tuple[Number, ...] | None = None
    """All load beside the devices, less all generation. By default the households' own."""
    target_kwh: tuple[Number, ...] | None = None

    @model_validator(mode="after")
    def _one_value_per_slot(self) -> Self:
        check_length("base_load_kwh", self.base_load_kwh, len(self.signals))
        check_length("target_kwh", self.target_kwh, len(self.signals))
        return self


def check_households(households: Sequence[Household], slots: int) -> None:
    for index, household in enumerate(households):
        try:
            household.check(slots)
        except ValueError as error:
            raise ValueError(f"households[{index}].{error}") from None


def check_length(name: str, values: Sequence[float] | None, slots: int) -> None:
    if values is not None and len(values) != slots:
        raise ValueError(
            f"{name}: has {len(values)} entries, and the day has {slots} slots. Give one per slot, "
            "as the signals have"
        )
