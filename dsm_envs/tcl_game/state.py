"""Communities, their bill, and the state of the game."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import Room

# The band while nobody is home.
AWAY_LOW_C, AWAY_HIGH_C = 0.0, 100.0


@dataclass(frozen=True, eq=False)
class Tariff(Batch):
    """A day with `L` kWh in each slot costs Σ (square · L² + price · L) + fixed + peak · max L."""

    square: Floats
    """`[copies, slots]`"""
    price: Floats
    fixed: Floats
    """`[copies]`"""
    peak: Floats
    """`[copies]`: the peak charge, per kWh in a slot."""

    def cost(self, load_kwh: Floats) -> Floats:
        """Of `[copies, slots]`."""
        by_slot = (self.square * load_kwh + self.price) * load_kwh
        return by_slot.sum(axis=-1) + self.fixed + self.peak * load_kwh.max(axis=-1)


@dataclass(frozen=True, eq=False)
class Communities(Batch):
    """What stays fixed through an episode. Arrays are `[copies, households]` unless they say."""

    on_kwh: Floats
    """What the load uses in a slot. 0 for a household without one."""
    retention: Floats
    on_step_c: Floats
    initial_c: Floats
    outdoor_c: Floats
    """`[copies, slots]`"""
    low_c: Floats
    """`[copies, households, slots]`, as are the next two."""
    high_c: Floats
    base_kwh: Floats
    tariff: Tariff

    @classmethod
    def without_loads(
        cls, outdoor_c: Floats, base_kwh: Floats, tariff: Tariff, initial_c: float
    ) -> Self:
        seats = base_kwh.shape[:2]
        return cls(
            on_kwh=np.zeros(seats),
            retention=np.ones(seats),
            on_step_c=np.zeros(seats),
            initial_c=np.full(seats, initial_c),
            outdoor_c=outdoor_c,
            low_c=np.full(base_kwh.shape, AWAY_LOW_C),
            high_c=np.full(base_kwh.shape, AWAY_HIGH_C),
            base_kwh=base_kwh,
            tariff=tariff,
        )

    def room(self, copy: int, home: int) -> Room:
        seat = copy, home
        constants = (
            float(self.retention[seat]),
            float(self.on_step_c[seat]),
            float(self.initial_c[seat]),
        )
        return Room(*constants, self.outdoor_c[copy], self.low_c[seat], self.high_c[seat])

    def temperatures_c(self, schedules: Bools) -> Floats:
        """After each slot, shaped as `schedules` is."""
        path, temperature = np.empty(schedules.shape), self.initial_c
        for slot in range(self.outdoor_c.shape[1]):
            temperature = self.retention * temperature + self.on_step_c * schedules[..., slot]
            temperature = temperature + (1 - self.retention) * self.outdoor_c[:, None, slot]
            path[..., slot] = temperature
        return path

    def load_kwh(self, schedules: Bools) -> Floats:
        """`[copies, slots]`: the whole community's."""
        return self.base_kwh.sum(axis=1) + np.einsum("ch,cht->ct", self.on_kwh, schedules)


def is_at_home(low_c: Floats, high_c: Floats) -> Bools:
    return (low_c > AWAY_LOW_C) | (high_c < AWAY_HIGH_C)


def first_at_home(low_c: Floats, high_c: Floats) -> tuple[Floats, Floats]:
    """From `[rooms, slots]` to `[rooms, 1]`: the band when somebody is first at home."""
    first = np.arange(len(low_c)), is_at_home(low_c, high_c).argmax(axis=1)
    return low_c[first][:, None], high_c[first][:, None]


def energy_shares(energy_kwh: Floats) -> Floats:
    """Along the last axis. A household that exports on balance has none."""
    used = np.maximum(energy_kwh, 0.0)
    used = np.where(used.any(axis=-1, keepdims=True), used, 1.0)
    return used / used.sum(axis=-1, keepdims=True)


@compiled
def _slots_on(schedules: Bools) -> Ints:
    """NumPy's own sum of truth values would take longer than the rest of a turn."""
    counts = np.empty(schedules.shape[:2], dtype=np.int64)
    for copy, home in np.ndindex(counts.shape):
        count = 0
        for slot in range(schedules.shape[2]):
            count += schedules[copy, home, slot]
        counts[copy, home] = count
    return counts


@dataclass(frozen=True, eq=False)
class ThermostatDay(Batch):
    """The day on which every load wishes to be off. Shares and savings are set against it."""

    schedules: Bools
    """`[copies, households, slots]`"""
    energy_kwh: Floats
    """`[copies, households]`, as are the next two."""
    slots_on: Ints
    shares: Floats
    load_kwh: Floats
    cost: Floats

    @classmethod
    def of(cls, communities: Communities, schedules: Bools) -> "ThermostatDay":
        slots_on, load = _slots_on(schedules), communities.load_kwh(schedules)
        energy = communities.base_kwh.sum(axis=-1) + communities.on_kwh * slots_on
        return cls(
            schedules, energy, slots_on, energy_shares(energy), load, communities.tariff.cost(load)
        )


@dataclass(frozen=True, eq=False)
class DayState(Batch):
    """What the whole-day game and the real-time one both hold."""

    communities: Communities
    thermostat: ThermostatDay
    dates: Ints
    schedules: Bools
    load_kwh: Floats
    """`[copies, slots]`: the community's total, which everyone sees."""

    @property
    def payback_kwh(self) -> Floats:
        """`[copies, households]`: the energy used beyond the thermostat day's."""
        return self.communities.on_kwh * (_slots_on(self.schedules) - self.thermostat.slots_on)


@dataclass(frozen=True, eq=False)
class ThermalState(DayState):
    slots_on: Ints
    """`[copies, households]`. It is kept up, so that a turn reads no schedule but the mover's."""
    cost: Floats
    turn: Ints
    """`[copies]`: the next mover, where moves are in turn."""
    rounds: Ints
    """Complete ones."""
    changed: Bools
    """Somebody has changed in this round."""

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """The first release's checkpoints lack two fields."""
        vars(self).update(stored)
        if "dates" not in stored:
            vars(self).update(dates=0 * self.turn, slots_on=_slots_on(self.schedules))

    def rest_kwh(self, copies: Ints, homes: Ints) -> Floats:
        """The community's load without each given household's thermal load."""
        own = self.communities.on_kwh[copies, homes, None] * self.schedules[copies, homes]
        return self.load_kwh[copies] - own
