"""The instance format, which `dsm solve` and the setting `instance` share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import MAX_HOUSEHOLDS, Model, Whole
from dsm_envs.rebate_game.households import (
    USUAL_LEVELS,
    Amount,
    CommunityBattery,
    EachEvent,
    Household,
    Levels,
    OneOrMore,
    Rate,
    check_events,
)
from dsm_envs.rebate_game.schemes import LEAST_BASELINE_KWH, Scheme

MAX_GAME_HOUSEHOLDS = 1000

ByHousehold = Annotated[list[Amount], Field(max_length=MAX_HOUSEHOLDS)]


class EffortGame(Model):
    levels: Levels
    flexible: Annotated[list[Amount], Field(max_length=MAX_GAME_HOUSEHOLDS)]
    discomfort: list[Amount]
    efforts: list[Whole]


class RebateInstance(Model):
    """One event as lists by household, or any number of events as `households`. Energy is kWh."""

    price: Annotated[tuple[Rate, ...], OneOrMore, EachEvent]
    scheme: Scheme

    baseline: ByHousehold = Field(default_factory=list)
    consumption: ByHousehold = Field(default_factory=list)
    """With no effort."""
    game: EffortGame | None = None

    households: (
        Annotated[tuple[Household, ...], Field(min_length=1, max_length=MAX_GAME_HOUSEHOLDS)] | None
    ) = None
    levels: Levels | None = None
    community_battery: CommunityBattery | None = None
    fee_days: Annotated[tuple[Whole, ...], OneOrMore, EachEvent] | None = None
    """The days whose share fees fall due with each event. By default 1."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def players(self) -> tuple[Household, ...]:
        """The households of either form. Empty where there is no game."""
        if not (game := self.game):
            return self.households or ()
        columns = (self.consumption, self.baseline, game.flexible, game.discomfort)
        return tuple(
            Household(consumption=(use,), baseline=(base,), flexible=(moves,), discomfort=(cost,))
            for use, base, moves, cost in zip(*columns, strict=True)
        )

    @property
    def n_levels(self) -> int:
        return self.game.levels if self.game else self.levels or USUAL_LEVELS

    @property
    def n_events(self) -> int:
        lists = [values for home in self.households or () for values in home.by_event.values()]
        return max(map(len, [self.price, *lists]))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return (
            self._checked_households(self.households) if self.households else self._checked_lists()
        )

    def _checked_households(self, households: tuple[Household, ...]) -> Self:
        for name in ("baseline", "consumption", "game"):
            if getattr(self, name):
                raise ValueError(f"{name}: the households say it all. Leave one of the two out")
        for place, household in enumerate(households):
            for name in ("consumption", "baseline", "flexible", "discomfort"):
                if name not in household.by_event:
                    raise ValueError(f"households[{place}].{name}: missing. Add '{name}'")
            if household.busy_chance:
                raise ValueError(
                    f"households[{place}].busy_chance: an instance leaves nothing to chance. "
                    "Give a discomfort for each event instead"
                )
        n_events = self.n_events
        check_events(households, n_events)
        for name, values in (("price", self.price), ("fee_days", self.fee_days or (1,))):
            if len(values) not in (1, n_events):
                raise ValueError(
                    f"{name}: {len(values)} entries for {n_events} events. Give one number, or "
                    "one for each event"
                )
        if self.community_battery:
            self.community_battery.check_holders(len(households))
        return self

    def _checked_lists(self) -> Self:
        for name in ("baseline", "consumption"):
            if not getattr(self, name):
                raise ValueError(f"{name}: missing. Add '{name}' with a number per household")
        for name in ("levels", "community_battery", "fee_days"):
            if getattr(self, name):
                raise ValueError(f"{name}: only beside 'households'. Leave it out, or list them")
        if len(self.price) > 1:
            raise ValueError("price: give one number, or list 'households' for several events")
        lists = {"consumption": self.consumption}
        if game := self.game:
            lists |= {f"game.{name}": part for name, part in game if isinstance(part, list)}
        for name, entries in lists.items():
            if len(entries) != len(self.baseline):
                raise ValueError(
                    f"{name}: {len(entries)} entries for the {len(self.baseline)} of baseline. "
                    "Give one per household"
                )
        if sum(self.baseline) < LEAST_BASELINE_KWH:
            raise ValueError("baseline: it adds up to 0, which leaves nothing to cut. Raise it")
        if game is None:
            return self
        for home, use_kwh in enumerate(self.consumption):
            if game.efforts[home] >= game.levels:
                raise ValueError(
                    f"game.efforts[{home}]: there is no level {game.efforts[home]}. "
                    f"Give one from 0 to {game.levels - 1}"
                )
            if game.flexible[home] > use_kwh:
                raise ValueError(
                    f"game.flexible[{home}]: {game.flexible[home]:g} is more than the household's "
                    f"consumption of {use_kwh:g}. Lower it"
                )
        return self
