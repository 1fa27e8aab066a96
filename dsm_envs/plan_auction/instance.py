"""Users' households and instances, as `dsm solve` and the environment both take them."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from dsm_envs.core.settings import Model, Number, Whole
from dsm_envs.plan_auction.appliances import Alternative, Household
from dsm_envs.plan_auction.storage import Kwh, Storage

MAX_BIDDERS, MAX_PLANS = 2000, 2000
MAX_SLOTS, MAX_APPLIANCES, MAX_ALTERNATIVES = 288, 200, 5000

EnergyBySlot = Annotated[tuple[Kwh, ...], Field(min_length=1, max_length=MAX_SLOTS)]
OptionalStorage = Annotated[Storage | None, BeforeValidator(lambda v: None if v == {} else v)]


class AlternativeEntry(Model):
    value: Number
    start: Whole = 0
    energy: Annotated[tuple[Kwh, ...], Field(max_length=MAX_SLOTS)] = ()


ApplianceEntry = Annotated[
    tuple[AlternativeEntry, ...], Field(min_length=1, max_length=MAX_ALTERNATIVES)
]


class HouseholdEntry(Model):
    values: tuple[Number, ...] | None = None
    """What each plan is worth to it."""
    appliances: Annotated[tuple[ApplianceEntry, ...], Field(max_length=MAX_APPLIANCES)] | None = (
        None
    )
    """Or its appliances, each a list of alternatives of which exactly one is chosen."""
    storage: OptionalStorage = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.values is None) == (self.appliances is None):
            raise ValueError("give either 'values' or 'appliances'")
        if self.values is not None and self.storage:
            raise ValueError("storage: given values already include it. Leave it out")
        return self

    def household(self, slots: int) -> Household:
        appliances = [
            [Alternative(a.value, a.start, a.energy) for a in ways]
            for ways in self.appliances or ()
        ]
        # A home with no appliance gets one that does nothing, so that it has a schedule.
        return Household.of(appliances or [[Alternative(0.0)]], slots, self.storage)


class PlanInstance(Model):
    plans: Annotated[tuple[EnergyBySlot, ...], Field(min_length=1, max_length=MAX_PLANS)]
    capacity: EnergyBySlot
    supplementary_price: EnergyBySlot
    storage: OptionalStorage = None
    households: Annotated[tuple[HouseholdEntry, ...], Field(min_length=1, max_length=MAX_BIDDERS)]
    bids: tuple[tuple[Number, ...], ...] | None = None
    tie_order: tuple[Whole, ...] | None = None
    """The households' places in the list. An earlier one wins a tie. By default as listed."""

    @property
    def order(self) -> list[int]:
        return list(self.tie_order or range(len(self.households)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots, plans, homes = len(self.capacity), len(self.plans), len(self.households)
        _one_each("supplementary_price", self.supplementary_price, slots, "slots of capacity")
        for index, plan in enumerate(self.plans):
            _one_each(f"plans[{index}]", plan, slots, "slots of capacity")
        if self.bids is not None:
            _one_each("bids", self.bids, homes, "households")
            for index, bids in enumerate(self.bids):
                _one_each(f"bids[{index}]", bids, plans, "plans")
        if self.tie_order is not None and sorted(self.tie_order) != list(range(homes)):
            raise ValueError(f"tie_order: give each number from 0 to {homes - 1} once")
        check_households(self.households, plans, slots)
        return self


def check_households(households: Sequence[HouseholdEntry], plans: int, slots: int) -> None:
    for index, home in enumerate(households):
        if home.values is not None:
            _one_each(f"households[{index}].values", home.values, plans, "plans")
        for number, appliance in enumerate(home.appliances or ()):
            for place, alternative in enumerate(appliance):
                if alternative.start >= slots:
                    raise ValueError(
                        f"households[{index}].appliances[{number}][{place}].start: "
                        f"{alternative.start} is past the day. Give 0 to {slots - 1}"
                    )


def _one_each(field: str, entries: Sequence[Any], count: int, things: str) -> None:
    if len(entries) != count:
        raise ValueError(f"{field}: {len(entries)} entries for {count} {things}. Give one for each")
