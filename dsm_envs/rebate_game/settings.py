"""Settings of the rebate game."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import Count, Number, Positive, Range, Settings, Share
from dsm_envs.core.sources import Source, source_or
from dsm_envs.rebate_game.households import (
    MAX_DAYS,
    USUAL_LEVELS,
    Amount,
    CommunityBattery,
    HomeBattery,
    Household,
    Levels,
    OneOrMore,
    Rate,
    check_events,
)
from dsm_envs.rebate_game.instance import RebateInstance
from dsm_envs.rebate_game.schemes import Scheme
from dsm_envs.support.errors import InputError

SLOTS = 48
SLOT_HOURS = 24 / SLOTS
MAX_HOUSEHOLD_DAYS = 1_000_000


Hour = Annotated[Number, Field(ge=0, lt=24, multiple_of=SLOT_HOURS)]
_Daily = Field(min_length=1, max_length=1440)


class RebateSettings(Settings):
    """A daily profile is one number, or a list that divides the day into equal parts."""

    drawn_names = ("simulator",)
    size_names = ("n_households", "days_per_episode")
    instance_type = RebateInstance

    scheme: Scheme = Scheme()

    price: Annotated[tuple[Rate, ...], OneOrMore, _Daily] = (0.25,)
    """Per kWh, as a daily profile. An event is settled at its mean price."""

    levels: Levels = USUAL_LEVELS
    """How many values each entry of the action is rounded to."""

    days_per_episode: Annotated[Count, Field(le=MAX_DAYS)] = 5

    event_starts: Annotated[tuple[Hour, ...], OneOrMore, Field(min_length=1)] = (17.0,)
    """The hours at which events begin each day, unless there is a `bound_kw`."""

    event_hours: Annotated[Positive, Field(ge=SLOT_HOURS, le=24, multiple_of=SLOT_HOURS)] = 4.0
    """The length of an event."""

    bound_kw: Positive | None = None
    """Per household. An event begins whenever the group's load would pass it."""

    baseline_days: Annotated[Count, Field(le=60)] = 10
    """A baseline is the mean of this many event-free days before the episode."""

    baseline_kw: Annotated[tuple[Amount, ...], OneOrMore, _Daily] | None = None
    """A daily profile that is every household's baseline, in place of that mean."""

    discomfort: Range[Rate] = (0.005, 0.02)
    """Money per (kWh moved)². Each household draws its own, evenly in the logarithm."""

    busy_chance: Share = 0.2
    """The chance that an event finds a household busy."""

    busy_factor: Annotated[Number, Field(ge=1, le=1e6)] = 30.0
    """What being busy multiplies its discomfort by."""

    home_battery: HomeBattery | None = None
    """One in every home. It is full again by the next event, and feeds nothing into the grid."""

    community_battery: CommunityBattery | None = None

    load: Annotated[str | Source, source_or("simulator")] = "simulator"
    """`simulator`, or a file of households' load."""

    flexible_share: Share = 0.5
    """How much of a file's load can move. The simulator knows it from the devices."""

    temperature: Annotated[str | Source, source_or("temperate", "hot")] = "temperate"
    """The simulator's weather: `temperate`, `hot`, or a file."""

    forecast_error: Share = 0.0
    """The relative standard deviation of the forecasts of the group's flexible and other load."""

    households: tuple[Household, ...] | None = None
    """Your own, as a list or as a JSON or YAML file."""

    instance: RebateInstance | None = None
    """A file of `dsm solve`. Every episode is that instance."""

    @classmethod
    def implied_by(cls, instance: RebateInstance) -> dict[str, Any]:
        if not (households := instance.players):
            raise InputError(
                "instance: it has only meter readings, so nobody has a choice to make. Add 'game'"
            )
        return {
            "n_households": len(households),
            "scheme": instance.scheme,
            "price": instance.price[:1],
            "levels": instance.n_levels,
            "days_per_episode": min(instance.n_events, MAX_DAYS),
            "bound_kw": None,
            "baseline_kw": None,
            "busy_chance": 0.0,
            "home_battery": None,
            "community_battery": instance.community_battery,
            "load": "simulator",
            "forecast_error": 0.0,
        }

    @property
    def listed(self) -> tuple[Household, ...]:
        """The user's own households, from either setting."""
        return self.instance.players if self.instance else self.households or ()

    @property
    def home_batteries(self) -> list[HomeBattery | None]:
        """Of each listed household, or else the one that all have."""
        return [home.battery or self.home_battery for home in self.listed] or [self.home_battery]

    @property
    def has_one_event(self) -> bool:
        per_day = 1 if self.instance else len(self.event_starts)
        return self.bound_kw is None and self.days_per_episode * per_day == 1

    @property
    def event_slots(self) -> int:
        return round(self.event_hours / SLOT_HOURS)

    @property
    def action_size(self) -> int:
        return 1 + any(battery and battery.control == "action" for battery in self.home_batteries)

    @property
    def episode_bytes(self) -> int:
        days = self.instance.n_events if self.instance else self.days_per_episode
        return 1200 * self.n_households * days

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
        if self.community_battery:
            self.community_battery.check_holders(self.n_households)
        if isinstance(self.load, Source) and self.temperature != "temperate":
            raise ValueError("temperature: only the simulator uses it. Leave it or load out")
        return self

    @model_validator(mode="after")
    def _households_fit_the_events(self) -> Self:
        for place, household in enumerate(self.households or () if self.bound_kw else ()):
            for name, values in household.by_event.items():
                if name != "discomfort" or len(values) > 1:
                    raise ValueError(
                        f"households[{place}].{name}: under bound_kw the events are not known "
                        "ahead, so nothing can be given for each. Leave one of the two out"
                    )
        check_events(self.households or (), self.days_per_episode * len(self.event_starts))
        return self
