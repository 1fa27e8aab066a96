"""A tighter bound, and cheaper schedules, for a few homes under peak pricing.

The bound of `bounds` lets half a cooler fill the room under the peak. Here each slot holds only
whole loads: a knapsack, whose size the peak sets. Give each room a price for each slot, and the
rooms' backward passes less the slots' best knapsacks are a bound for that peak. Each narrow range
of peaks keeps the best bound that any prices gave it, and the lowest of those is proven.

The prices are found on `soft_costs`, and only the exact passes enter a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from dsm_baselines.tcl_game.beam_search import beam_search
from dsm_baselines.tcl_game.soft_costs import (
    Grid,
    fill_set_values,
    grid_of,
    soft_knapsacks,
    soft_room,
)
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.shield import SafeRanges, cheapest_schedules, follow_wishes

MAX_LOADS = 12
_RANGES = 1024
_MOST_AIMS, _MOST_PRICE = 40, 100.0
# Prices are rounded to this share of the softness, since equal costs leave far fewer pieces.
_PRICE_UNIT = 0.1
# These are shares of the cost: how far above it a peak is ruled out with room to spare, and how
# far above the most promising peak the beam's caps lie, since it often gets stuck under that one.
_RULED_OUT, _CAP_RISES = 0.02, (0.0, 0.002, 0.004, 0.007, 0.01, 0.015)
# At higher prices the rooms keep further from the crowded slots, and the beam gets stuck less.
_CAUTIONS = (1.0, 1.2)


class Stage(NamedTuple):
    points: int
    """Of a room's grid, over the whole day."""
    softness: float
    """As a share of the peak charge on a mean load."""
    steps: int
    tolerance: float
    """The share of the cost by which a range may stay below those that were aimed at."""
    beam_width: int


STAGES = (
    Stage(10_000, 5e-4, 60, 3e-3, 400),
    Stage(25_000, 1.5e-4, 100, 1e-3, 1000),
    Stage(80_000, 6e-5, 150, 4e-4, 3000),
)


def tighten(
    community: Community, charges: Floats, best: Bools, bound: float, stages: int
) -> tuple[Bools, float]:
    """Schedules and a proven bound, neither worse than those given, from up to three stages.

    `charges` spreads the peak charge over the slots.
    """
    peaks = Peaks(community, charges, community.cost(best), bound)
    aim = peaks.range_of(community.load_kwh(best).max())
    for stage in STAGES[:stages]:
        cost = community.cost(best)
        if peaks.bounds.min() >= cost - stage.tolerance * abs(cost):
            break
        aim = peaks.raise_bounds(aim, cost, stage)
        for rise in _CAP_RISES:
            cap = peaks.range_of(peaks.edges_kwh[aim + 1] + rise * abs(cost) / peaks.charge)
            if peaks.bounds[cap] < community.cost(best) - stage.tolerance * abs(cost):
                found = peaks.schedules_under(cap, cost, stage.beam_width)
                best = best if found is None else min(best, found, key=community.cost)
    return best, min(float(peaks.bounds.min()), community.cost(best))


class Peaks:
    """The ranges in which the peak of a day that costs under `cost` can lie, with their bounds."""

    def __init__(self, community: Community, charges: Floats, cost: float, bound: float) -> None:
        self._community, self._homes = community, np.array(list(community.rooms))
        tariff, base_kwh = community.data.tariff, community.data.base_kwh[0].sum(axis=0)
        on_kwh, self.charge = community.on_kwh[self._homes], float(tariff.peak[0])
        self._on_costs, self._scale = on_kwh[:, None] * tariff.price[0], self.charge * on_kwh.mean()
        self._fixed = float(tariff.fixed[0] + tariff.price[0] @ base_kwh)
        highest_kwh = max((cost - self._rooms_cost(self._on_costs)) / self.charge, base_kwh.max())
        self.edges_kwh = np.linspace(base_kwh.max(), highest_kwh, _RANGES + 1)
        self.bounds = np.full(_RANGES, bound)

        sets = (np.arange(2 ** len(on_kwh))[:, None] >> np.arange(len(on_kwh))) & 1
        self._lightest_first = np.argsort(sets @ on_kwh, kind="stable")
        self._sets = sets[self._lightest_first].astype(float)
        room_kwh = self.edges_kwh[1:] - base_kwh[:, None] + 1e-9
        self._fitting = np.searchsorted(self._sets @ on_kwh, room_kwh, side="right")
        # Each range's best prices so far, and the bound that they gave it.
        self._prices = [on_kwh[:, None] * charges] * _RANGES
        self._priced = np.full(_RANGES, -np.inf)
        self._grids: dict[int, list[Grid]] = {}

    def range_of(self, peak_kwh: float) -> int:
        return min(int(np.searchsorted(self.edges_kwh[1:], peak_kwh)), _RANGES - 1)

    def raise_bounds(self, aim: int, cost: float, stage: Stage) -> int:
        """Aims at one range after another, and returns that of them whose bound stayed lowest."""
        aimed: list[int] = []
        while len(aimed) < _MOST_AIMS:
            self._price(aim, cost, stage)
            aimed.append(aim)
            level = min(cost, self.bounds[aimed].min()) - stage.tolerance * abs(cost)
            if self.bounds.min() >= level:
                break
            # Prices that rule out a peak tend to rule out the lower ones too.
            aim = int(np.flatnonzero(self.bounds < level)[-1])
        return aimed[self.bounds[aimed].argmin()]

    def schedules_under(self, cap: int, cost: float, width: int) -> Bools | None:
        """An equilibrium from the beam search, if that gets through the day."""
        community, homes, rooms = self._community, self._homes, [*self._community.rooms.values()]
        # The softest prices are the best guide, since they hold for the most days.
        prices = self._price(cap, cost, STAGES[0])
        choices = [self._sets[:count] for count in self._fitting[:, cap]]
        for caution in _CAUTIONS:
            found = beam_search(rooms, self._on_costs, caution * prices, choices, width)
            if found is not None:
                schedules = community.thermostat.schedules[0].copy()
                schedules[homes], _ = follow_wishes(community.data, 0 * homes, homes, found)
                return community.equilibrium(schedules).schedules
        return None

    def _price(self, aim: int, cost: float, stage: Stage) -> Floats:
        """Finds prices for one range, and gives every range the bound that they prove."""
        unit = _PRICE_UNIT * stage.softness * self._scale
        # Far larger prices would leave rounding errors in a bound.
        most = _MOST_PRICE * self._scale
        prices: Floats = unit * np.rint(self._soft_optimum(aim, cost, stage).clip(0, most) / unit)
        bounds = self._rooms_cost(self._on_costs + prices) + self.charge * self.edges_kwh[:-1]
        bounds -= _knapsacks(prices, self._lightest_first, self._fitting)
        for index in np.flatnonzero(bounds > self._priced):
            self._prices[index], self._priced[index] = prices, bounds[index]
        self.bounds = np.maximum(self.bounds, bounds)
        return prices

    def _soft_optimum(self, aim: int, cost: float, stage: Stage) -> Floats:
        start, fitting = self._prices[aim], self._fitting[:, aim].copy()
        softness, grids = stage.softness * self._scale, self._grids_of(stage.points)
        enough = cost + _RULED_OUT * abs(cost) - self._fixed - self.charge * self.edges_kwh[aim]

        def loss(change: Floats) -> tuple[float, Floats]:
            prices = start + softness * change.reshape(start.shape)
            worth, slope = soft_knapsacks(prices, self._lightest_first, fitting, softness)
            for home, grid in enumerate(grids):
                paid, running = soft_room(grid, self._on_costs[home] + prices[home], softness)
                worth, slope[home] = worth - paid, slope[home] - running
            return worth / softness, slope.ravel()

        # Under a peak that no schedules keep, prices would rise for ever.
        def stop_if_enough(intermediate_result: OptimizeResult) -> None:
            if -intermediate_result.fun * softness > enough:
                raise StopIteration

        found = minimize(
            loss,
            np.zeros(start.size),
            jac=True,
            method="L-BFGS-B",
            callback=stop_if_enough,
            options={"maxfun": stage.steps, "ftol": 0.0, "gtol": 1e-6},
        )
        prices: Floats = start + softness * found.x.reshape(start.shape)
        return prices

    def _grids_of(self, points: int) -> list[Grid]:
        if points not in self._grids:
            safe_c = SafeRanges.of(self._community.data).ranges_c[0]
            self._grids[points] = [
                grid_of(room, safe_c[:, home], min(max(points // len(safe_c), 2), 1024))
                for home, room in self._community.rooms.items()
            ]
        return self._grids[points]

    def _rooms_cost(self, on_costs: Floats) -> float:
        schedules = cheapest_schedules(self._community.data, 0 * self._homes, self._homes, on_costs)
        return self._fixed + float(np.sum(on_costs * schedules))


@compiled
def _knapsacks(prices: Floats, lightest_first: Ints, fitting: Ints) -> Floats:
    """For each range, the most that the slots can hold.

    `fitting[slot, range]` is how many of the lightest sets fit.
    """
    worth, values = np.zeros(fitting.shape[1]), np.zeros(len(lightest_first))
    for slot in range(len(fitting)):
        fill_set_values(values, prices, slot)
        best, tried = 0.0, 0
        for index in range(fitting.shape[1]):
            while tried < fitting[slot, index]:
                best, tried = max(best, values[lightest_first[tried]]), tried + 1
            worth[index] += best
    return worth
