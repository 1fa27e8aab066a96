"""One community's scheduling problem: exact best responses, and their dynamics."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import Room, cheapest_schedule
from dsm_envs.tcl_game.state import Communities, DayState, ThermostatDay

_STRICT_GAIN = 1e-11


@compiled
def _peak_level(rest_kwh: Floats, on_kwh: float, schedule: Bools) -> float:
    level = -np.inf
    for slot in range(len(schedule)):
        level = max(level, rest_kwh[slot] + on_kwh * schedule[slot])
    return level


@compiled
def _best_under_peak(
    room: Room, on_costs: Floats, on_kwh: float, rest_kwh: Floats, peak: float, to_beat: float
) -> tuple[float, Bools]:
    """The least of the slots' costs plus `peak` times the peak, if that is below `to_beat`.

    Forbidding the slots above a level leaves a plain backward pass. Its cost only rises as the
    level falls, so each pass bounds all the lower levels, and most need none.
    """
    floor, if_on = _peak_level(rest_kwh, 0.0, on_costs > 0), rest_kwh + on_kwh
    best = np.zeros(len(on_costs), dtype=np.bool_)
    allowed_costs = on_costs.copy()
    # Each entry: peaks from the first to the second, whose slots cost at least the third.
    waiting = [(floor, np.inf, -np.inf)]
    while waiting:
        lowest, highest, least_cost = waiting.pop()
        highest = min(highest, (to_beat - least_cost) / peak)
        # The levels that can occur in that range. One near their middle is tried.
        bottom, top = (floor, floor) if lowest <= floor < highest else (np.inf, -np.inf)
        for level in if_on:
            if lowest <= level < highest:
                bottom, top = min(bottom, level), max(top, level)
        if bottom > top:
            continue
        cap = top if least_cost == -np.inf else 0.5 * (bottom + top)
        for slot in range(len(on_costs)):
            allowed_costs[slot] = on_costs[slot] if if_on[slot] <= cap else np.inf
        cost, schedule = cheapest_schedule(room, allowed_costs)
        if cap < top:
            waiting.append((np.nextafter(cap, np.inf), highest, least_cost))
        if cost < np.inf:
            reached = _peak_level(rest_kwh, on_kwh, schedule)
            if cost + peak * reached < to_beat:
                to_beat, best = cost + peak * reached, schedule
            waiting.append((bottom, reached, cost))
    return to_beat, best


@dataclass(frozen=True, eq=False)
class Equilibrium:
    schedules: Bools
    rounds: int
    """With the last one, in which nobody changed."""
    costs: tuple[float, ...]
    """After each move."""
    changes: tuple[int, ...] = ()
    """How many households changed in each round that began with the whole load."""


@dataclass(frozen=True, eq=False)
class Community:
    """A batch of one. Schedules are `[households, slots]`."""

    data: Communities
    thermostat: ThermostatDay

    @classmethod
    def of(cls, state: DayState, copy: int = 0) -> "Community":
        return cls(
            state.communities.take(np.array([copy])), state.thermostat.take(np.array([copy]))
        )

    @cached_property
    def rooms(self) -> dict[int, Room]:
        """Of the households that have a thermal load."""
        return {home: self.data.room(0, home) for home in np.flatnonzero(self.on_kwh).tolist()}

    @property
    def on_kwh(self) -> Floats:
        return self.data.on_kwh[0]

    def load_kwh(self, schedules: Bools) -> Floats:
        return self.data.load_kwh(schedules[None])[0]

    def cost(self, schedules: Bools) -> float:
        return self.cost_of_load(self.load_kwh(schedules))

    def cost_of_load(self, load_kwh: Floats) -> float:
        return float(self.data.tariff.cost(load_kwh[None])[0])

    def on_costs(self, home: int, rest_kwh: Floats) -> Floats:
        """What running adds in each slot, apart from the peak. Exact, since on² = on."""
        tariff, on_kwh = self.data.tariff, self.on_kwh[home]
        return on_kwh * (tariff.price[0] + tariff.square[0] * (2 * rest_kwh + on_kwh))

    def best_response(self, home: int, rest_kwh: Floats, current: Bools) -> tuple[Bools, float]:
        """The schedule that makes the day cheapest, and what it saves the community.

        `rest_kwh` is all other load. Without a strict gain, the answer is `current`.
        """
        room, on_kwh = self.rooms[home], float(self.on_kwh[home])
        on_costs, peak = self.on_costs(home, rest_kwh), float(self.data.tariff.peak[0])
        now = float(on_costs @ current) + peak * _peak_level(rest_kwh, on_kwh, current)
        to_beat = now - _STRICT_GAIN * max(abs(now), float(np.abs(on_costs).max()))
        if peak:
            least, schedule = _best_under_peak(room, on_costs, on_kwh, rest_kwh, peak, to_beat)
        else:
            least, schedule = cheapest_schedule(room, on_costs)
        return (schedule, now - least) if least < to_beat else (current, 0.0)

    def regrets(self, schedules: Bools) -> Floats:
        """What each household would gain by its best response, on its share of the bill."""
        gains, load_kwh = np.zeros(len(schedules)), self.load_kwh(schedules)
        for home in self.rooms:
            rest_kwh = load_kwh - self.on_kwh[home] * schedules[home]
            gains[home] = self.best_response(home, rest_kwh, schedules[home])[1]
        return gains * self.thermostat.shares[0]

    def equilibrium(self, start: Bools | None = None) -> Equilibrium:
        """Best responses in turn, by default from the thermostat day, until nobody gains.

        The cost falls with every change, so this ends.
        """
        schedules = (self.thermostat.schedules[0] if start is None else start).copy()
        load_kwh, costs = self.load_kwh(schedules), []
        # A household that has seen the present load need not think again.
        settled: set[int] = set()
        changes: list[int] = []
        while not changes or changes[-1]:
            changes.append(0)
            for home in self.rooms:
                if home not in settled and self.thermostat.shares[0, home] > 0:
                    rest_kwh = load_kwh - self.on_kwh[home] * schedules[home]
                    schedules[home], gain = self.best_response(home, rest_kwh, schedules[home])
                    if gain:
                        load_kwh = rest_kwh + self.on_kwh[home] * schedules[home]
                        changes[-1] += 1
                        settled.clear()
                    settled.add(home)
                costs.append(self.cost_of_load(load_kwh))
        return Equilibrium(schedules, len(changes), tuple(costs), tuple(changes))

    def equilibrium_from_empty(self) -> Equilibrium:
        """The paper's start: in a first round, each household sees only those before it."""
        schedules, load_kwh = (
            self.thermostat.schedules[0].copy(),
            np.zeros(self.data.base_kwh.shape[2]),
        )
        for home, base_kwh in enumerate(self.data.base_kwh[0]):
            load_kwh = load_kwh + base_kwh
            if home in self.rooms:
                schedules[home], _ = self.best_response(home, load_kwh, schedules[home])
                load_kwh = load_kwh + self.on_kwh[home] * schedules[home]
        rest = self.equilibrium(schedules)
        return replace(rest, rounds=rest.rounds + 1)
