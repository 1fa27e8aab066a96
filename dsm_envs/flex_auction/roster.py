"""Listed households as arrays, ready to take their seats on any day."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsm_envs.flex_auction import devices
from dsm_envs.flex_auction.devices import HEAT_PUMP, Homes
from dsm_envs.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from dsm_envs.flex_auction.households import Household

_PUMP_FACTS = ("energy", "initial", "heating", "coupling", "low", "high", "weight")
_BY_THERMOSTAT = -1


class Places(NamedTuple):
    """How many devices of each kind the arrays have room for."""

    shiftables: int
    heat_pumps: int
    vehicles: int
    batteries: int

    @property
    def stores(self) -> int:
        return self.heat_pumps + self.vehicles + self.batteries


class Roster:
    """Only the heat pumps depend on the day, so the other devices are installed once."""

    def __init__(self, listed: Sequence["Household"], slots: int, places: Places | None) -> None:
        """Without `places`, each household's stores follow each other with no gaps."""
        own_places = [places or home.places for home in listed]
        self._homes = homes = Homes.empty(
            (len(listed),),
            shiftables=max(own.shiftables for own in own_places),
            run=max([1, *(len(each.profile) for home in listed for each in home.shiftables)]),
            stores=max(own.stores for own in own_places),
            levels=max(home.most_levels for home in listed),
            slots=slots,
        )
        shape = (len(listed), max(len(home.heat_pumps) for home in listed))
        self._pumps = {name: np.zeros(shape) for name in _PUMP_FACTS}
        self._pumps["gains"] = np.zeros((*shape, slots))
        self._pumps["original"] = np.full((*shape, slots), _BY_THERMOSTAT, np.int8)
        for row, (home, own) in enumerate(zip(listed, own_places, strict=True)):
            self._install(homes, row, home, own)

    def homes(self, rows: Ints, outdoor: Floats) -> Homes:
        """`rows` is `[copies, households]` in the list, and `outdoor` `[copies, slots]` in °C."""
        homes = self._homes.take(rows)
        copy, household, index = at = np.nonzero(homes.stores["kind"] == HEAT_PUMP)
        facts = {name: values[rows[copy, household], index] for name, values in self._pumps.items()}
        usual = devices.thermostat(
            facts["initial"],
            (facts["low"] + facts["high"]) / 2,
            facts["heating"] * facts["energy"],
            1 - facts["coupling"],
            facts["coupling"][:, None] * outdoor[copy] + facts["gains"],
        )
        facts["original"] = np.where(facts["original"] == _BY_THERMOSTAT, usual, facts["original"])
        devices.install_heat_pumps(homes, at, outdoor=outdoor[copy], **facts)
        return homes

    def _install(self, homes: Homes, row: int, home: "Household", places: Places) -> None:
        for index, shiftable in enumerate(home.shiftables):
            devices.install_shiftables(homes, (row, index), **dict(shiftable))
        for index, pump in enumerate(home.heat_pumps):
            homes.stores["kind"][row, index] = HEAT_PUMP
            for name, value in pump:
                if value is not None:
                    self._pumps[name][row, index] = value
        for index, vehicle in enumerate(home.vehicles, start=places.heat_pumps):
            facts = {name: value for name, value in vehicle if name != "departure"}
            facts |= {"plugged_slots": vehicle.plugged_slots, "original": vehicle.original_levels}
            devices.install_vehicles(homes, (row, index), **facts)
        for index, battery in enumerate(home.batteries, start=places.heat_pumps + places.vehicles):
            devices.install_batteries(homes, (row, index), **dict(battery))
