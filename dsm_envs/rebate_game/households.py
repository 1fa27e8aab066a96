"""A household and the batteries, as settings and instances write them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dsm_envs.core.settings import Count, Efficiency, Model, Number, Positive, Share, Whole

USUAL_LEVELS, MAX_LEVELS = 11, 101
MAX_DAYS = 120
MAX_EVENTS = 48 * MAX_DAYS


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)


Amount = Annotated[Number, Field(ge=0)]
Rate = Annotated[Number, Field(ge=1e-6, le=1e6)]
Levels = Annotated[Count, Field(ge=2, le=MAX_LEVELS)]
OneOrMore = BeforeValidator(_as_tuple)
EachEvent = Field(min_length=1, max_length=MAX_EVENTS)
ByEvent = Annotated[tuple[Amount, ...], OneOrMore, EachEvent]


class HomeBattery(Model):
    """It is full again by the next event, and feeds nothing into the grid."""

    capacity_kwh: Positive = 2.2
    efficiency: Efficiency = 0.9
    """Of a round trip. The owner buys what is lost."""
    control: Literal["action", "overuse"] = "action"
    """The action's second entry, or by itself whatever the home uses above its baseline."""


class CommunityBattery(Model):
    """It empties in every event, as far as the group's inflexible load takes its energy."""

    capacity_kwh: Positive = 110.0
    efficiency: Efficiency = 0.9
    """Of a round trip. Whoever is credited buys what is lost."""
    credit: Literal["even", "player", "shares"] = "even"
    """Whose cut its discharge is: everyone's alike, its own, or its shareholders'."""
    shares_each: Annotated[Count, Field(lt=MAX_LEVELS)] = 4
    """The shares on offer to each household. Those that nobody holds stay idle."""
    shares_held: Annotated[tuple[Whole, ...], OneOrMore] | None = None
    """One number for all households, or one for each. By default all that are on offer."""
    share_fee: Amount = 0.02
    """Per share and day."""

    @model_validator(mode="after")
    def _holdings_fit(self) -> Self:
        if self.shares_held is not None and self.credit != "shares":
            raise ValueError("shares_held: only for a battery in shares. Set credit to 'shares'")
        if max(self.shares_held or (0,)) > self.shares_each:
            raise ValueError(
                f"shares_held: a household can hold {self.shares_each} at most. "
                "Lower it, or raise shares_each"
            )
        return self

    def check_holders(self, n_households: int) -> None:
        held = self.shares_held
        if held is not None and len(held) not in (1, n_households):
            raise ValueError(
                f"community_battery.shares_held: {len(held)} entries for {n_households} "
                "households. Give one number, or one for each"
            )


class Household(Model):
    """Each of the first four is one number for all events, or a list with one for each."""

    consumption: ByEvent | None = None
    """In kWh, with no effort."""
    baseline: ByEvent | None = None
    """In kWh."""
    flexible: ByEvent | None = None
    """The kWh that it can move."""
    discomfort: ByEvent | None = None
    """Money per (kWh moved)², when it is not busy."""
    busy_chance: Share | None = None
    battery: HomeBattery | None = None

    @property
    def by_event(self) -> dict[str, tuple[float, ...]]:
        return {name: values for name, values in self if isinstance(values, tuple)}


def check_events(households: Sequence[Household], n_events: int) -> None:
    for place, household in enumerate(households):
        for name, values in household.by_event.items():
            if len(values) not in (1, n_events):
                raise ValueError(
                    f"households[{place}].{name}: {len(values)} entries for {n_events} events. "
                    "Give one number, or one for each event"
                )
        for flexible, use in np.broadcast(household.flexible or 0, household.consumption or np.inf):
            if flexible > use:
                raise ValueError(
                    f"households[{place}].flexible: {flexible:g} is more than its consumption of "
                    f"{use:g}. Lower it"
                )
