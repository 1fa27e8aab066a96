"""The household format, of `households=` and of instances alike."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dsm_envs.core.settings import Celsius, Model, NonNegative, Number, Positive

MAX_SLOTS = 288


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | np.ndarray) else [value]


RoomSize = Annotated[Positive, Field(ge=1e-9)]
BySlot = Annotated[tuple[Number, ...], BeforeValidator(_as_list)]
"""One number for all slots, or one for each."""
NonNegativeBySlot = Annotated[tuple[NonNegative, ...], BeforeValidator(_as_list)]
CelsiusBySlot = Annotated[tuple[Celsius, ...], BeforeValidator(_as_list)]


def check_by_slot(
    name: str, values: tuple[float, ...] | None, slots: int, counted: str = "slots"
) -> None:
    if values is not None and len(values) not in (1, slots):
        raise ValueError(
            f"{name}: {len(values)} values for {slots} {counted}. Give one, or one per slot"
        )


class Absence(Model):
    leaves: NonNegative
    """In hours from the start of the day."""
    returns: NonNegative

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.returns <= self.leaves:
            raise ValueError(
                f"returns, {self.returns:g}, must be after leaves, {self.leaves:g}. Write an "
                "absence over midnight as two"
            )
        return self


class ThermalLoad(Model):
    """A cooler or a heater, and its room. Only an instance must leave nothing out."""

    mode: Literal["cool", "heat"] | None = None
    power: RoomSize | None = None
    efficiency: RoomSize | None = None
    resistance: RoomSize | None = None
    capacitance: RoomSize | None = None
    initial: Celsius | None = None
    low: CelsiusBySlot | None = None
    high: CelsiusBySlot | None = None
    away: tuple[Absence, ...] | None = None
    """When the band does not count. A household that gives its band has no other absences."""

    @model_validator(mode="after")
    def _whole_band(self) -> Self:
        if (self.low is None) != (self.high is None):
            missing = "low" if self.low is None else "high"
            raise ValueError(f"a band has two ends. Add '{missing}'")
        return self


class Household(Model):
    base_load: BySlot | None = None
    """In kW."""
    tcl: ThermalLoad | None = None
    """Without it, the household has no thermal load."""

    def check(
        self, index: int, slots: int, slot_hours: float, least: tuple[float, ...] = ()
    ) -> None:
        """`least` is the lowest resistance and capacitance drawn. An instance has none."""
        place, tcl = f"households[{index}]", self.tcl
        counted = "slots" if least else "slots of outdoor"
        check_by_slot(f"{place}.base_load", self.base_load, slots, counted)
        if tcl is None:
            return
        check_by_slot(f"{place}.tcl.low", tcl.low, slots, counted)
        check_by_slot(f"{place}.tcl.high", tcl.high, slots, counted)
        constant_hours = (tcl.resistance or least[0]) * (tcl.capacitance or least[1])
        if slot_hours >= constant_hours:
            raise ValueError(
                f"{place}.tcl: slot_hours, {slot_hours:g}, is too long for household_{index}'s "
                f"thermal time constant (resistance × capacitance) of {constant_hours:g} h. Use "
                "shorter slots, or check the units"
            )
