"""Settings of the thermal load game. The defaults' ranges and tariffs are the paper's."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsm_envs.core.settings import (
    Celsius,
    Count,
    NonNegative,
    Number,
    Positive,
    Range,
    Settings,
    Share,
)
from dsm_envs.core.sources import Source, source_or
from dsm_envs.support.errors import InputError
from dsm_envs.tcl_game.households import MAX_SLOTS as MAX_SLOTS
from dsm_envs.tcl_game.households import (
    BySlot,
    Household,
    NonNegativeBySlot,
    RoomSize,
    check_by_slot,
)
from dsm_envs.tcl_game.instance import ThermalInstance

PAPER_HOUSEHOLDS = 201


class CommunitySettings(Settings):
    """The homes, their weather and their bill, however the game is played."""

    households: tuple[Household, ...] | None = None
    """Your own, as a list or a file. What one leaves out is drawn as the settings say."""
    instance: ThermalInstance | None = None
    """A file of `dsm solve`. Every episode is that day."""
    n_tcls: Count | None = None
    """How many households, from the first, have a thermal load. By default all."""
    mode: Literal["cool", "heat"] = "cool"
    n_slots: Annotated[Count, Field(ge=2, le=MAX_SLOTS)] = 96

    cost: Literal["peak", "quadratic"] = "peak"
    energy_price: BySlot | None = None
    """Per kWh. By default 0.12 until 17:00 and 0.20 after under `peak`, and 0.12605 otherwise."""
    prices: Annotated[str | Source, source_or("tariff")] = "tariff"
    """A file of prices, in place of `energy_price`."""
    peak_charge: NonNegative = 1.0
    """Per kW of the day's peak, under `peak`."""
    quadratic_a: NonNegativeBySlot | None = None
    """Per kWh², under `quadratic`. By default the paper's, scaled to the community's size."""
    quadratic_c: BySlot | None = None
    """Per slot, likewise."""

    load: Annotated[str | Source, source_or("synthetic")] = "synthetic"
    """The households' base loads."""
    daily_base_kwh: Positive | None = None
    """Scales each community's base loads to this mean per household."""
    temperature: Annotated[str | Source, source_or("synthetic")] = "synthetic"
    outdoor_c: Celsius | None = None
    """One temperature for the whole day, in place of `temperature`."""
    season_threshold_c: Celsius | None = None
    """Days are played whose mean is beyond it. By default 24 for cooling and 10 for heating."""

    power_kw: Range[RoomSize] = (1.5, 3.5)
    efficiency: Range[RoomSize] = (3.0, 3.2)
    resistance_c_per_kw: Range[RoomSize] = (5.0, 8.0)
    capacitance_kwh_per_c: Range[RoomSize] = (0.5, 4.2)
    low_c: Range[Annotated[Number, Field(gt=0, lt=100)]] = (18.0, 22.0)
    band_width_c: Range[RoomSize] = (2.0, 4.0)
    away_chance: Share = 0.4
    """That nobody is home from some time between 7:00 and 10:00 until 15:00 to 19:00."""

    drawn_names = ("tariff", "synthetic")
    size_names = ("n_households", "n_slots")
    instance_type = ThermalInstance

    @classmethod
    def implied_by(cls, instance: ThermalInstance) -> dict[str, Any]:
        modes = [household.tcl.mode for household in instance.households if household.tcl]
        if not modes or len(instance.outdoor) < 2:
            raise InputError(
                "instance: a game needs a household with a tcl, and two or more slots. Add them, "
                "or pass the instance to dsm solve"
            )
        return {
            "n_households": len(instance.households),
            "n_slots": len(instance.outdoor),
            "cost": instance.cost.kind,
            "mode": modes[0],
        }

    @property
    def slot_hours(self) -> float:
        return self.instance.slot_hours if self.instance else 24 / self.n_slots

    @property
    def tcl_count(self) -> int:
        """No household from this one on has a thermal load."""
        return self.n_tcls or self.n_households

    @property
    def season(self) -> str:
        """The mode whose days are played: that of the listed loads where they agree."""
        modes = {home.tcl.mode or self.mode for home in self.households or () if home.tcl}
        return modes.pop() if len(modes) == 1 else self.mode

    @property
    def episode_bytes(self) -> int:
        return 160 * self.n_households * self.n_slots

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.instance:
            self._check_nothing_is_drawn(self.instance)
        elif self.households:
            self._check_listed(self.households)
        else:
            self._check_drawn_rooms()
        for name in ("energy_price", "quadratic_a", "quadratic_c"):
            check_by_slot(name, getattr(self, name), self.n_slots)
        if self.cost == "peak" and (self.quadratic_a or self.quadratic_c):
            raise ValueError(
                "quadratic_a and quadratic_c need cost 'quadratic'. Set it, or drop them"
            )
        for fixed, series in (("energy_price", "prices"), ("outdoor_c", "temperature")):
            if getattr(self, fixed) is not None and isinstance(getattr(self, series), Source):
                raise ValueError(
                    f"{fixed}: the file of {series} takes its place. Set {fixed} to null"
                )
        return self

    def _check_nothing_is_drawn(self, instance: ThermalInstance) -> None:
        free = {"instance", *Settings.model_fields, *self.implied_by(instance)}
        for name, field in CommunitySettings.model_fields.items():
            if name not in free and getattr(self, name) != field.default:
                raise ValueError(
                    f"{name}: an instance is the whole day, so this would do nothing. Leave it "
                    "out, or change the instance"
                )

    def _check_listed(self, households: tuple[Household, ...]) -> None:
        if self.n_tcls is not None:
            raise ValueError("n_tcls: listed households say which of them have a tcl. Leave it out")
        if not any(household.tcl for household in households):
            raise ValueError(
                "households: none has a thermal load, so nobody could move. Give one a tcl. "
                "With 'tcl: {}' it is drawn"
            )
        least = self.resistance_c_per_kw[0], self.capacitance_kwh_per_c[0]
        for index, household in enumerate(households):
            household.check(index, self.n_slots, self.slot_hours, least)

    def _check_drawn_rooms(self) -> None:
        if self.tcl_count > self.n_households:
            raise ValueError(
                f"n_tcls: {self.n_tcls} is more than the {self.n_households} households. Lower it"
            )
        shortest_hours = self.resistance_c_per_kw[0] * self.capacitance_kwh_per_c[0]
        if self.slot_hours >= shortest_hours:
            raise ValueError(
                f"n_slots: a slot of {self.slot_hours:g} h is too long for a thermal time constant "
                f"(resistance × capacitance) as short as {shortest_hours:g} h. Raise n_slots, "
                "resistance_c_per_kw or capacitance_kwh_per_c"
            )


class ThermalSettings(CommunitySettings):
    """A range is drawn from for each household, anew in every episode."""

    moves: Literal["in_turn", "simultaneous"] = "in_turn"
    max_rounds: Annotated[Count, Field(le=10_000)] = 30
