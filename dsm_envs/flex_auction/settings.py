"""Settings of the flexibility auction."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from dsm_envs.core.settings import (
    Count,
    Efficiency,
    NonNegative,
    Number,
    Range,
    Settings,
)
from dsm_envs.core.sources import Source, source_or
from dsm_envs.flex_auction.households import (
    MAX_DEVICES,
    MAX_SLOTS,
    FlexInstance,
    Household,
    Leak,
    Rates,
    Size,
    check_households,
)
from dsm_envs.flex_auction.roster import Places
from dsm_envs.support.errors import InputError

MAX_HOUSEHOLDS = 10_000
THESIS_HOUSEHOLDS, THESIS_SLOTS = 4, 96

Owned = Range[Annotated[int, Field(ge=0, le=MAX_DEVICES)]]

_LISTED = TypeAdapter(tuple[Household, ...])


def _named_or_listed(value: Any, _as_union: Any) -> Any:
    """A plain union would report each fault once for each of its sides."""
    is_named = isinstance(value, str) and value in FlexSettings.named_households
    return value if is_named else _LISTED.validate_python(value)


class FlexSettings(Settings):
    """A range is drawn from anew in every episode, for each household or device."""

    size_names = ("n_households", "n_slots")

    named_households = ("drawn", "thesis")

    instance_type = FlexInstance

    n_households: Annotated[Count, Field(le=MAX_HOUSEHOLDS)] = 8
    """How many households take part."""

    n_slots: Annotated[Count, Field(ge=2, le=MAX_SLOTS)] = 96
    """Slots in the day."""

    winner_rule: Literal["net_value", "best_profile", "lowest_ask"] = "net_value"
    """The largest `value · R − max(R, P)`, the largest reward R, or the lowest ask P."""

    value: Annotated[Number, Field(ge=1, le=1e6)] = 2.0
    """What a unit of reward is worth to the operator under `net_value`."""

    budget: Size | None = None
    """The highest eligible ask in a round. `best_profile` and `lowest_ask` need one."""

    min_reward_kwh: NonNegative = 0.0
    """An eligible bid's reward is above this."""

    ties: Literal["all", "draw"] = "all"
    """Whether all of the best bids win, or one that is drawn."""

    max_rounds: Count | None = None
    """By default as many as there are households."""

    signal_levels: Literal[3, 5] = 3
    """With five, ±2 marks a large gap."""

    dead_band_kwh: NonNegative = 1.0
    """The largest gap between load and target in a slot that gives the signal 0."""

    large_gap_kwh: NonNegative | None = None
    """Beyond this gap the signal is ±2. By default three times the dead band."""

    target_kw: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    """The neighbourhood's target: one value, or one per slot. By default its mean load."""

    delivery_noise_kwh: NonNegative = 0.0
    """The standard deviation of what a household delivers around its plan, in each slot."""

    fine_tolerance_kwh: NonNegative = 0.1
    """The deviation in a slot that goes unfined."""

    fine_per_kwh: NonNegative = 1.0
    """What a household that has won pays for deviations beyond the tolerance."""

    diagnostics: bool = False
    """Also report why a bid was not eligible, and what was paid for harmful awards."""

    households: Annotated[
        Literal["drawn", "thesis"] | tuple[Household, ...], WrapValidator(_named_or_listed)
    ] = "drawn"
    """`drawn`, a list or a file of your own, or `thesis`, with its weather and first signals."""

    instance: FlexInstance | None = None
    """A file of `dsm solve`, or its content. Every episode is that instance."""

    shiftables: Owned = (1, 1)
    """How many shiftable appliances a household has."""

    heat_pumps: Owned = (1, 1)
    """How many heat pumps."""

    vehicles: Owned = (0, 1)
    """How many vehicles."""

    batteries: Owned = (0, 1)
    """How many batteries."""

    discomfort_scale: Range[Size] = (0.5, 2.0)
    """Multiplies each device's discomfort."""

    heat_pump_kw: Range[Size] = (1.5, 3.0)
    """What a heat pump draws when it is on."""

    comfort_band_c: Size = 1.5
    """How far the temperature may stray from the thermostat's setting, either way."""

    vehicle_rates_kw: Rates = (3.7,)
    """The powers at which a vehicle can charge."""

    battery_capacity_kwh: Range[Size] = (4.0, 8.0)
    """A battery's size. It starts the day half full."""

    battery_rates_kw: Rates = (2.0,)
    """The powers at which a battery can charge."""

    battery_discharge_rates_kw: Rates | None = None
    """By default the same as for charging."""

    battery_depth_weight: NonNegative = 1.6
    """Discomfort per hour, for the squared change of charge since it last idled or turned."""

    battery_power_weight: NonNegative = 0.05
    """The same for its squared power in kW."""

    battery_soc_weight: NonNegative = 1.0
    """The same for the squared distance of its charge from where it began."""

    charge_efficiency: Efficiency = 1.0
    """The share of the energy drawn that a battery stores."""

    discharge_efficiency: Efficiency = 1.0
    """The share of the energy taken from a battery that it delivers."""

    self_discharge_per_hour: Leak = 0.0
    """The share of its charge that a battery loses. Above 0, baselines need the slow MILP."""

    generation_peak_kw: Range[NonNegative] = (0.0, 4.0)
    """A household's peak output."""

    load: Annotated[str | Source, source_or("synthetic")] = "synthetic"
    """The households' base load: `synthetic`, or a file."""

    generation: Annotated[str | Source, source_or("solar", "wind")] = "solar"
    """`solar`, `wind`, or a file, whose highest training value counts as the peak output."""

    temperature: Annotated[str | Source, source_or("temperate", "hot")] = "temperate"
    """Outdoors: `temperate`, `hot`, or a file."""

    @classmethod
    def implied_by(cls, instance: FlexInstance) -> dict[str, Any]:
        if len(instance.signals) < 2:
            raise InputError("instance: signals: a day of one slot is no game. Give two or more")
        implied = {"n_households": len(instance.households), "n_slots": len(instance.signals)}
        if max(map(abs, instance.signals)) == 2:
            implied["signal_levels"] = 5
        # Only a target gives the signals of later rounds.
        return implied if instance.target_kwh else implied | {"max_rounds": 1}

    @property
    def rounds(self) -> int:
        return self.max_rounds or self.n_households

    @property
    def slot_hours(self) -> float:
        return 24 / self.n_slots

    @property
    def own_households(self) -> tuple[Household, ...]:
        """The user's, from `households` or `instance`."""
        if self.instance:
            return self.instance.households
        return () if isinstance(self.households, str) else self.households

    @property
    def places(self) -> Places:
        """Spaces are padded to the most devices that a household can have.

        A user's households get no less room than drawn ones, so that one policy can play both.
        """
        batteries = 0 if self.households == "thesis" else self.batteries[1]
        drawn = Places(self.shiftables[1], self.heat_pumps[1], self.vehicles[1], batteries)
        own = (home.places for home in self.own_households)
        return Places(*map(max, zip(drawn, *own, strict=True)))

    @property
    def heat_pump_places(self) -> int:
        return self.places.heat_pumps

    @property
    def shiftable_places(self) -> int:
        return self.places.shiftables

    @property
    def store_places(self) -> int:
        return self.places.stores

    @property
    def large_gap(self) -> float:
        return 3 * self.dead_band_kwh if self.large_gap_kwh is None else self.large_gap_kwh

    @property
    def episode_bytes(self) -> int:
        devices = sum(self.places)
        return self.n_households * self.n_slots * (25 + 40 * devices)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.winner_rule != "net_value" and self.budget is None:
            raise ValueError(
                f"budget: under {self.winner_rule} nothing else limits an ask. Set a budget"
            )
        if self.large_gap < self.dead_band_kwh:
            raise ValueError(
                f"large_gap_kwh: {self.large_gap:g} lies inside the dead band. Raise it to "
                f"{self.dead_band_kwh:g} or more"
            )
        if self.target_kw and len(self.target_kw) not in (1, self.n_slots):
            raise ValueError(
                f"target_kw: {len(self.target_kw)} values for {self.n_slots} slots. "
                "Give one value, or one per slot"
            )
        if self.households == "thesis":
            if self.instance:
                raise ValueError("households: an instance has its own. Leave one of the two out")
            self._check_thesis()
        elif self.instance:
            self._check_instance(self.instance)
        elif self.own_households:
            check_households(self.own_households, self.n_slots)
            unused = self._names_from("discomfort_scale", "self_discharge_per_hour")
            self._refuse_changed(unused, "listed households bring their own devices. Set it there")
        return self

    def _check_thesis(self) -> None:
        if (self.n_households, self.n_slots) != (THESIS_HOUSEHOLDS, THESIS_SLOTS):
            raise ValueError(
                f"households: the thesis has a fixed size. Set n_households to "
                f"{THESIS_HOUSEHOLDS} and n_slots to {THESIS_SLOTS}"
            )
        self._refuse_changed(
            [*self._names_from("shiftables", "self_discharge_per_hour"), "temperature"],
            "the thesis fixes this. Leave it out, or set households to 'drawn'",
        )

    def _check_instance(self, instance: FlexInstance) -> None:
        self._refuse_changed(
            [*self._names_from("discomfort_scale", "temperature"), "target_kw"],
            "the instance fixes this. Leave it out, or pass its list as households",
        )
        for index, home in enumerate(instance.households):
            if home.generation_peak_kw and instance.base_load_kwh is None:
                raise ValueError(
                    f"instance: households[{index}].generation_peak_kw: an instance has no sun or "
                    "wind. Leave it out, and take the output off base_load_kwh"
                )

    def _names_from(self, first: str, last: str) -> list[str]:
        names = list(type(self).model_fields)
        return names[names.index(first) : names.index(last) + 1]

    def _refuse_changed(self, names: list[str], reason: str) -> None:
        for name in names:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name}: {reason}")
