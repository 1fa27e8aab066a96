"""Proven lower bounds on a community's cost.

Replace the cost by a linear function that lies below it, and the homes no longer meet: each one's
backward pass is exact, so their sum is a bound. What follows is only the search for good prices.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.shield import cheapest_schedules

# Prices move halfway back to the best so far, which damps the swings of column generation.
_SMOOTHING = 0.5


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The best bound, and a mix of schedules whose cost comes near it."""

    bound: float
    load_kwh: Floats
    rounded: Bools
    """Each home's heaviest schedule in the mix."""
    charges: Floats | None = None
    """Under peak pricing: the spread of the peak charge over the slots that gave the bound."""


def relax(community: Community, start: Bools, rounds: int, tolerance: float) -> Relaxation:
    """Stops once the mix costs at most `tolerance` more than the bound, as a share."""
    method = _column_generation if community.data.tariff.peak[0] else _frank_wolfe
    return method(community, start, rounds, tolerance)


def _responses(community: Community, prices: Floats) -> Bools:
    schedules = np.zeros(community.data.base_kwh.shape[1:], dtype=bool)
    homes = np.flatnonzero(community.on_kwh)
    on_costs = prices * community.on_kwh[homes, None]
    schedules[homes] = cheapest_schedules(community.data, 0 * homes, homes, on_costs)
    return schedules


def _frank_wolfe(community: Community, start: Bools, rounds: int, tolerance: float) -> Relaxation:
    """For the quadratic cost, whose tangent at any load lies below it."""
    square, price = community.data.tariff.square[0], community.data.tariff.price[0]
    mix, load_kwh, bound = start * community.on_kwh[:, None], community.load_kwh(start), -np.inf
    for _ in range(rounds):
        prices, cost = price + 2 * square * load_kwh, community.cost_of_load(load_kwh)
        responses = _responses(community, prices)
        bound = max(bound, cost + float(prices @ (community.load_kwh(responses) - load_kwh)))
        if cost - bound <= tolerance * abs(cost):
            break
        # Each home goes as far towards its response as pays, given those before it.
        for home in community.rooms:
            direction = responses[home] * community.on_kwh[home] - mix[home]
            slope, curvature = (
                (price + 2 * square * load_kwh) @ direction,
                2 * square @ direction**2,
            )
            step = 0.0 if slope >= 0 else 1.0 if -slope >= curvature else -slope / curvature
            mix[home] += step * direction
            load_kwh = load_kwh + step * direction
    return Relaxation(bound, load_kwh, start)


def _column_generation(
    community: Community, start: Bools, rounds: int, tolerance: float
) -> Relaxation:
    """For peak pricing: any spread of the peak charge over the slots lies below it."""
    tariff, master = community.data.tariff, _Master(community)
    master.add(start)
    master.add(community.thermostat.schedules[0])
    bound, best_charges, smoothing = -np.inf, None, _SMOOTHING
    for _ in range(rounds):
        load_kwh, charges = master.solve()
        cost = community.cost_of_load(load_kwh)
        if cost - bound <= tolerance * abs(cost):
            break
        if best_charges is not None:
            charges = smoothing * best_charges + (1 - smoothing) * charges
        prices = tariff.price[0] + charges
        responses = _responses(community, prices)
        if (value := float(tariff.fixed[0] + prices @ community.load_kwh(responses))) > bound:
            bound, best_charges = value, charges
        smoothing = _SMOOTHING if master.add(responses) else 0.0
    return Relaxation(bound, master.solve()[0], master.heaviest(), best_charges)


class _Master:
    """The linear program that mixes known schedules. HiGHS keeps its basis between solves."""

    def __init__(self, community: Community) -> None:
        self._community, self._base_kwh = community, community.data.base_kwh[0].sum(axis=0)
        self._columns: dict[tuple[int, bytes], Bools] = {}
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        slots, homes = len(self._base_kwh), len(community.rooms)
        # A row per slot keeps its load under the peak, and a row per home makes its mix whole.
        lower, upper = (
            np.r_[np.full(slots, -np.inf), np.ones(homes)],
            np.r_[-self._base_kwh, np.ones(homes)],
        )
        highs.addRows(slots + homes, lower, upper, 0, [], [], [])
        peak = float(community.data.tariff.peak[0])
        highs.addCol(peak, -np.inf, np.inf, slots, np.arange(slots), -np.ones(slots))

    def add(self, schedules: Bools) -> bool:
        """Returns whether any was new."""
        known, price = len(self._columns), self._community.data.tariff.price[0]
        for row, home in enumerate(self._community.rooms, start=len(price)):
            if (key := (home, schedules[home].tobytes())) not in self._columns:
                self._columns[key], on_kwh = schedules[home], self._community.on_kwh[home]
                on = np.flatnonzero(schedules[home]).tolist()
                rows, entries = [*on, row], [on_kwh] * len(on) + [1.0]
                self._highs.addCol(on_kwh * price[on].sum(), 0, np.inf, len(rows), rows, entries)
        return len(self._columns) > known

    def solve(self) -> tuple[Floats, Floats]:
        """The mix's load, and the peak charge as it spreads over the slots."""
        self._highs.run()
        solution, slots = self._highs.getSolution(), len(self._base_kwh)
        load_kwh = self._base_kwh + solution.row_value[:slots] + solution.col_value[0]
        # Rescaled, so that the bound holds whatever the solver's tolerances did.
        weights = np.maximum(-np.array(solution.row_dual[:slots]), 0.0) + 1e-300
        return load_kwh, self._community.data.tariff.peak[0] * weights / weights.sum()

    def heaviest(self) -> Bools:
        schedules = self._community.thermostat.schedules[0].copy()
        columns = list(self._columns.items())
        for index in np.argsort(self._highs.getSolution().col_value[1:], kind="stable"):
            (home, _), schedule = columns[index]
            schedules[home] = schedule
        return schedules
