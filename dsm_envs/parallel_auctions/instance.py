"""A household and a day's auctions, as files hold them for environments and `dsm solve`."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Model, Number, Positive, Whole
from dsm_envs.support.arrays import Bools

MAX_SLOTS = 1440
MAX_SCENARIO_PRICES = 100_000

NumberForEachSlot = Annotated[list[Number], Field(min_length=1, max_length=MAX_SLOTS)]


class Household(Model):
    """One load. What it leaves out comes from the settings, or from the instance."""

    slots_needed: Count | None = None
    """Its s."""
    earliest: Whole | None = None
    """The first slot in which it can run, from 0."""
    latest: Whole | None = None
    """The last. Before `earliest`, the window is the day's two ends, as for a night."""
    energy_per_slot_kwh: Positive | None = None
    """What it uses in a slot. Only price takers may differ in this."""

    @property
    def has_window(self) -> bool:
        return self.earliest is not None or self.latest is not None

    def window(self, n_slots: int) -> Bools:
        """An end that is left out is that of the day."""
        first, last = self.earliest or 0, n_slots - 1 if self.latest is None else self.latest
        return (np.arange(n_slots) - first) % n_slots <= (last - first) % n_slots


def check_households(
    households: Sequence[Household], n_slots: int, usual_need: int, unit_kwh: float | None
) -> None:
    """`usual_need` is the least of one that gives none. Price makers trade `unit_kwh`."""
    for place, home in enumerate(households):
        for name, slot in (("earliest", home.earliest), ("latest", home.latest)):
            if slot is not None and slot >= n_slots:
                raise ValueError(
                    f"households[{place}].{name}: the day has no slot {slot}. Give one from 0 to "
                    f"{n_slots - 1}"
                )
        needed, length = home.slots_needed or usual_need, int(home.window(n_slots).sum())
        if needed > length:
            raise ValueError(
                f"households[{place}].slots_needed: {needed} is more than the {length} slots of "
                "its window. Give a lower one, or move earliest or latest"
            )
        if unit_kwh is not None and home.energy_per_slot_kwh not in (None, unit_kwh):
            raise ValueError(
                f"households[{place}].energy_per_slot_kwh: price makers all trade one size of "
                f"unit, here {unit_kwh:g} kWh. Leave it out"
            )


class UniformPrices(Model):
    kind: Literal["uniform"]
    slots: Annotated[Count, Field(le=MAX_SLOTS)]


class NormalPrices(Model):
    kind: Literal["truncated_normal"]
    mean: NumberForEachSlot
    std: list[Positive]

    @property
    def slots(self) -> int:
        return len(self.mean)

    @model_validator(mode="after")
    def _one_std_per_mean(self) -> Self:
        if len(self.std) != self.slots:
            raise ValueError(
                f"std has {len(self.std)} entries and mean has {self.slots}. Give one per slot"
            )
        return self


class ScenarioPrices(Model):
    kind: Literal["scenarios"]
    days: Annotated[list[NumberForEachSlot], Field(min_length=1)]

    @property
    def slots(self) -> int:
        return len(self.days[0])

    @model_validator(mode="after")
    def _days_alike(self) -> Self:
        for index, day in enumerate(self.days):
            if len(day) != self.slots:
                raise ValueError(
                    f"days[{index}] has {len(day)} prices and days[0] has {self.slots}. "
                    "Give every day the same slots"
                )
        if len(self.days) * self.slots > MAX_SCENARIO_PRICES:
            raise ValueError(f"days holds over {MAX_SCENARIO_PRICES:,} prices. Give fewer days")
        return self


class AuctionInstance(Model):
    """One day. Prices and bids are per kWh, in any one currency."""

    backup_price: Annotated[Positive, Field(ge=1e-9)]
    slots_needed: Count | None = None
    """That of the one household, which can run all day, or of those listed that give none."""
    prices: Annotated[UniformPrices | NormalPrices | ScenarioPrices, Field(discriminator="kind")]
    """What households know before they bid. Price makers know earlier days' clearing prices."""
    bids: list[Number] | None = None
    """The first household's."""
    households: Annotated[tuple[Household, ...], Field(min_length=1)] | None = None
    energy_per_slot_kwh: Positive = 1.0
    day_prices: list[Number] | None = None
    """The prices that came. For price makers, the reserves."""
    units_per_slot: Count | None = None
    """With this the households are price makers."""
    tie_order: list[list[Number]] | None = None
    """For each household and slot: of equal bids, the larger wins. By default the first listed."""

    @property
    def members(self) -> tuple[Household, ...]:
        """The households, with nothing left out."""
        usual = self.model_dump(include={"slots_needed", "energy_per_slot_kwh"})
        usual |= {"earliest": 0, "latest": self.prices.slots - 1}
        listed = self.households or (Household(),)
        return tuple(Household(**usual | home.model_dump(exclude_none=True)) for home in listed)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots = self.prices.slots
        self._check_needs()
        for name, values in (("bids", self.bids), ("day_prices", self.day_prices)):
            if values is not None and len(values) != slots:
                raise ValueError(f"{name}: {len(values)} for {slots} slots. Give one per slot")
        self._within("bids", self.bids or [], 0.0, 1.0)
        if isinstance(self.prices, NormalPrices):
            # Beyond these, double precision cannot tell the truncated distribution apart.
            self._within("prices.mean", self.prices.mean, -1e3, 1e3)
            self._within("prices.std", self.prices.std, 1e-6, 1e6)
        self._check_market()
        return self

    def _check_needs(self) -> None:
        slots, listed = self.prices.slots, self.households or ()
        if self.slots_needed is None:
            if not listed:
                raise ValueError("slots_needed: missing. Add 'slots_needed', or 'households'")
            for place, home in enumerate(listed):
                if home.slots_needed is None:
                    raise ValueError(f"households[{place}].slots_needed: missing. Add it")
        elif self.slots_needed > slots:
            raise ValueError(
                f"slots_needed: {self.slots_needed} is more than the {slots} slots that prices "
                "has. Lower it, or add slots"
            )
        unit_kwh = self.energy_per_slot_kwh if self.units_per_slot else None
        check_households(listed, slots, self.slots_needed or 1, unit_kwh)

    def _check_market(self) -> None:
        if self.units_per_slot is None:
            if self.tie_order is not None:
                raise ValueError("tie_order: only for price makers. Add 'units_per_slot'")
            return
        if not isinstance(self.prices, ScenarioPrices):
            raise ValueError(
                "prices: price makers know earlier days' clearing prices. Give those as 'scenarios'"
            )
        if self.day_prices is None:
            raise ValueError("day_prices: missing. Price makers need each slot's reserve price")
        homes, slots, ties = len(self.members), self.prices.slots, self.tie_order
        if ties is not None and list(map(len, ties)) != [slots] * homes:
            raise ValueError(f"tie_order: give {homes} lists of {slots} numbers, or leave it out")
        for slot, ranks in enumerate(zip(*ties or (), strict=True)):
            if len(set(ranks)) < homes:
                raise ValueError(f"tie_order: two are equal in slot {slot}. Make them differ")

    def _within(self, field: str, values: list[float], low: float, high: float) -> None:
        low, high = low * self.backup_price, high * self.backup_price
        for index, value in enumerate(values):
            if not low <= value <= high:
                raise ValueError(
                    f"{field}[{index}]: {value:g} is out of range for a backup_price of "
                    f"{self.backup_price:g}. Give a value from {low:g} to {high:g}"
                )
