"""Settings of the rebate game."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dsm_envs.core.settings import (
    Count,
    Efficiency,
    Model,
    Number,
    Positive,
    Range,
    Settings,
    Share,
    Whole,
)
from dsm_envs.core.sources import Source, source_or
from dsm_envs.rebate_game.schemes import Scheme

SLOTS = 48
SLOT_HOURS = 24 / SLOTS
MAX_LEVELS = 101
MAX_HOUSEHOLD_DAYS = 1_000_000


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)


Amount = Annotated[Number, Field(ge=0)]
Rate = Annotated[Number, Field(ge=1e-6, le=1e6)]
Levels = Annotated[Count, Field(ge=2, le=MAX_LEVELS)]
Hour = Annotated[Number, Field(ge=0, lt=24, multiple_of=SLOT_HOURS)]
_OneOrMore = BeforeValidator(_as_tuple)
_Daily = Field(min_length=1, max_length=1440)


class HomeBattery(Model):
    """One in every home. It is full again by the next event, and feeds nothing into the grid."""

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
    shares_held: Annotated[tuple[Whole, ...], _OneOrMore] | None = None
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


class RebateSettings(Settings):
    """A daily profile is one number, or a list that divides the day into equal parts."""

    drawn_names = ("simulator",)
    size_names = ("n_households", "days_per_episode")

    scheme: Scheme = Scheme()

    price: Annotated[tuple[Rate, ...], _OneOrMore, _Daily] = (0.25,)
    """Per kWh, as a daily profile. An event is settled at its mean price."""

    levels: Levels = 11
    """How many values each entry of the action is rounded to."""

    days_per_episode: Annotated[Count, Field(le=120)] = 5

    event_starts: Annotated[tuple[Hour, ...], _OneOrMore, Field(min_length=1)] = (17.0,)
    """The hours at which events begin each day, unless there is a `bound_kw`."""

    event_hours: Annotated[Positive, Field(ge=SLOT_HOURS, le=24, multiple_of=SLOT_HOURS)] = 4.0
    """The length of an event."""

    bound_kw: Positive | None = None
    """Per household. An event begins whenever the group's load would pass it."""

    baseline_days: Annotated[Count, Field(le=60)] = 10
    """A baseline is the mean of this many event-free days before the episode."""

    baseline_kw: Annotated[tuple[Amount, ...], _OneOrMore, _Daily] | None = None
    """A daily profile that is every household's baseline, in place of that mean."""

    discomfort: Range[Rate] = (0.005, 0.02)
    """Money per (kWh moved)². Each household draws its own, evenly in the logarithm."""

    busy_chance: Share = 0.2
    """The chance that an event finds a household busy."""

    busy_factor: Annotated[Number, Field(ge=1, le=1e6)] = 30.0
    """What being busy multiplies its discomfort by."""

    home_battery: HomeBattery | None = None

    community_battery: CommunityBattery | None = None

    load: Annotated[str | Source, source_or("simulator")] = "simulator"
    """`simulator`, or a file of households' load."""

    flexible_share: Share = 0.5
    """How much of a file's load can move. The simulator knows it from the devices."""

    temperature: Annotated[str | Source, source_or("temperate", "hot")] = "temperate"
    """The simulator's weather: `temperate`, `hot`, or a file."""

    @property
    def event_slots(self) -> int:
        return round(self.event_hours / SLOT_HOURS)

    @property
    def action_size(self) -> int:
        return 2 if self.home_battery and self.home_battery.control == "action" else 1

    @property
    def episode_bytes(self) -> int:
        return 1200 * self.n_households * self.days_per_episode

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.n_households * self.days_per_episode > MAX_HOUSEHOLD_DAYS:
            raise ValueError(
                f"n_households × days_per_episode is over {MAX_HOUSEHOLD_DAYS:,}. Lower one of them"
            )
        for start, following in pairwise([*self.event_starts, 24.0]):
            if self.bound_kw is None and start + self.event_hours > following:
                raise ValueError(
                    f"event_starts: the event at {start:g} would last past {following:g}. Give "
                    "rising hours that leave room before midnight, or lower event_hours"
                )
        if self.baseline_kw is not None and not any(self.baseline_kw):
            raise ValueError("baseline_kw: all 0, which leaves nothing to cut. Raise it")
        held = self.community_battery.shares_held if self.community_battery else None
        if held is not None and len(held) not in (1, self.n_households):
            raise ValueError(
                f"community_battery.shares_held: {len(held)} entries for {self.n_households} "
                "households. Give one number, or one for each"
            )
        if isinstance(self.load, Source) and self.temperature != "temperate":
            raise ValueError("temperature: only the simulator uses it. Leave it or load out")
        return self
