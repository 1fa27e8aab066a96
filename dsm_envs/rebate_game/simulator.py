"""Residents and their devices, half an hour at a time, after the paper's MASim.

The paper gives no parameters. These are plausible ones, sized so that a home
uses about 14 kWh a day: the paper's 3.50 € at 0.25 € per kWh.
"""

import copy
from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np

from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS
from dsm_envs.support.arrays import Bools, Floats, Ints

HOURS = (np.arange(SLOTS) + 0.5) * SLOT_HOURS

_MOST_RESIDENTS = 4
_HOME_SIZE_CHANCES = (0.25, 0.35, 0.22, 0.18)
_WORKER_SHARE, _OUTING_CHANCE = 0.6, 0.15
_HEATING_BELOW_C, _DESIGN_COLD_C = 16.0, -5.0
_USUAL_PRICE, _PRICE_ELASTICITY = 0.25, -0.3


@dataclass(frozen=True)
class Device:
    name: str
    runs: Literal["always", "to_completion", "at_will"]
    kw: float
    hours: float = 24.0
    """Of a run. For a device switched at will, the mean."""
    starts_per_hour: float = 0.0
    """While it is off, with two residents about, at the usual price."""
    rush_hours: tuple[tuple[float, float], ...] = ()
    """Hours around which it starts more often, each with its further starts per hour."""
    needs: Literal["nobody", "someone_home", "someone_awake"] = "someone_awake"
    heats: bool = False
    """Its starts are those of the coldest weather, and end where no heating is needed."""
    flexible: bool = False
    owners: float = 1.0


DEVICES = (
    Device("fridge and standby", "always", 0.08, needs="nobody"),
    Device("stove", "to_completion", 1.0, 0.5, 0.02, ((12.5, 0.5), (18.5, 0.8))),
    Device("dishwasher", "to_completion", 0.7, 1.5, 0.01, ((19.5, 0.2),), flexible=True),
    Device("washer", "to_completion", 0.6, 1.5, 0.03, ((18.0, 0.1),), flexible=True),
    Device("dryer", "to_completion", 1.4, 1.0, 0.02, ((19.0, 0.1),), flexible=True, owners=0.5),
    Device("lights", "at_will", 0.1, 3.0, 0.1, ((7.0, 1.0), (18.5, 3.0), (21.5, 3.0))),
    Device("screens", "at_will", 0.15, 2.5, 0.25, ((20.0, 1.0),)),
    Device("boiler", "at_will", 0.9, 0.5, 0.1, ((7, 1), (19, 0.6)), "someone_home", flexible=True),
    Device("heat pump", "at_will", 0.55, 1.0, 1.6, needs="nobody", heats=True, flexible=True),
)  # fmt: skip


class Residents:
    """Each has habits of its own, and keeps them loosely. Arrays are `[homes, residents]`."""

    def __init__(self, rng: np.random.Generator, homes: int) -> None:
        shape = (homes, _MOST_RESIDENTS)
        sizes = 1 + rng.choice(_MOST_RESIDENTS, size=homes, p=_HOME_SIZE_CHANCES)
        self.exists = np.arange(_MOST_RESIDENTS) < sizes[:, None]
        self._works = rng.random(shape) < _WORKER_SHARE
        self._rises, self._retires = rng.normal(6.7, 0.7, shape), rng.normal(22.7, 0.7, shape)
        self._returns = rng.normal(16.8, 1.0, shape)

    def take(self, homes: Ints) -> Self:
        taken = copy.copy(self)
        vars(taken).update({name: values[homes] for name, values in vars(self).items()})
        return taken

    def day(self, rng: np.random.Generator, weekend: Bools) -> tuple[Bools, Bools]:
        """Who is awake at home, and who asleep: `[residents, slots, homes]`. The rest are away."""
        shape, hours = self.exists.shape[::-1], HOURS[:, None]

        def about(usual_hour: Floats | float, spread_hours: float = 0.4) -> Floats:
            return rng.normal(usual_hour, spread_hours, shape)[:, None]

        rises = about(self._rises.T + 1.2 * weekend)
        asleep = (hours < rises) | (hours >= about(self._retires.T))
        working = (self._works.T & ~weekend)[:, None]
        away = working & (hours >= rises + 1.0) & (hours < about(self._returns.T))
        leaves = about(17.0, 2.5)
        going_out = (rng.random(shape) < _OUTING_CHANCE)[:, None]
        away |= going_out & (hours >= leaves) & (hours < leaves + 3.0)
        at_home = self.exists.T[:, None] & ~away
        return at_home & ~asleep, at_home & asleep


@dataclass(frozen=True, eq=False)
class Homes:
    """What stays the same from day to day: who lives in each, and the power of its devices."""

    residents: Residents
    devices: tuple[Device, ...]
    kw: Floats
    """`[devices, homes]`, and 0 for one that it does not own."""

    @classmethod
    def draw(
        cls, rng: np.random.Generator, count: int, devices: tuple[Device, ...] = DEVICES
    ) -> Self:
        residents, shape = Residents(rng, count), (len(devices), count)
        kw = _column(devices, "kw") * rng.uniform(0.8, 1.2, shape)
        return cls(residents, devices, kw * (rng.random(shape) < _column(devices, "owners")))

    def take(self, homes: Ints) -> Self:
        return type(self)(self.residents.take(homes), self.devices, self.kw[:, homes])


def simulate(
    rng: np.random.Generator, homes: Homes, celsius: Floats, weekend: Bools, price: Floats
) -> tuple[Floats, Floats]:
    """The load and its flexible part in kW, shaped as `celsius`: `[homes, days, slots]`.

    `weekend` is `[homes, days]`, and `price` is `[slots]`.
    """
    residents, devices, kw, days = homes.residents, homes.devices, homes.kw, celsius.shape[1]
    column = partial(_column, devices)
    shape, runs, needs = kw.shape, column("runs"), column("needs")
    run_slots, heats, flexible = column("hours") / SLOT_HOURS, column("heats"), column("flexible")
    starts_per_slot = SLOT_HOURS * np.array([_starts_per_hour(d, price) for d in devices])
    always, at_will = runs == "always", runs == "at_will"
    need_level = (needs == "someone_home") + 2 * (needs == "someone_awake")

    load_kw = np.empty((2, days, SLOTS, len(celsius)), dtype=np.float32)
    slots_left = np.zeros(shape, dtype=np.int8)
    for day in range(days):
        awake, asleep = (who.sum(axis=0) for who in residents.day(rng, weekend[:, day]))
        cold = (_HEATING_BELOW_C - celsius[:, day].T) / (_HEATING_BELOW_C - _DESIGN_COLD_C)
        # The demand at each level of need: twice the people do not cook twice as often.
        demands = np.sqrt(np.stack([np.full_like(awake, 2), awake + asleep, awake], axis=1) / 2)
        for slot in range(SLOTS):
            demand = demands[slot, need_level[:, 0]]
            demand[heats[:, 0]] *= np.maximum(cold[slot], 0.0)
            chance = rng.random(shape, dtype=np.float32)
            kept_on = at_will & (slots_left > 0) & (demand > 0) & (chance * run_slots >= 1)
            slots_left -= slots_left > 0
            # The same draw serves both: whatever was just switched off may start again.
            redrawn = chance * run_slots % 1
            starts = (slots_left == 0) & (redrawn < starts_per_slot[:, slot, None] * demand)
            slots_left += (starts & ~at_will) * run_slots.astype(np.int8)
            slots_left |= always | kept_on | (starts & at_will)
            drawn_kw = kw * (slots_left > 0)
            load_kw[0, day, slot] = drawn_kw.sum(axis=0)
            load_kw[1, day, slot] = drawn_kw[flexible[:, 0]].sum(axis=0)
    total_kw, flexible_kw = np.ascontiguousarray(load_kw.transpose(0, 3, 1, 2))
    return total_kw, flexible_kw


def _column(devices: tuple[Device, ...], name: str) -> Floats:
    return np.array([getattr(device, name) for device in devices])[:, None]


def _starts_per_hour(device: Device, price: Floats) -> Floats:
    rate = np.full(SLOTS, device.starts_per_hour)
    for hour, further in device.rush_hours:
        rate += further * np.exp(-0.5 * (HOURS - hour) ** 2)
    return rate * (price / _USUAL_PRICE) ** _PRICE_ELASTICITY if device.flexible else rate
