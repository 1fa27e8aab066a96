"""The paper's scheduling problems as a PuLP model."""

import time
from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np
import pulp

from dsm_envs.core.milp import SolveResult, SolverOptions, Status, solve
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.shield import follow_wishes

_ALL_TANGENTS_UP_TO_HOMES = 5
_FIRST_TANGENTS = 16


class SchedulingModel:
    """The community's least cost over the schedules of `homes`, with the others' fixed.

    One home gives its best response, and all of them the central optimum. The square of a slot's
    load is exact and linear for one home. For several it is bounded by tangents, which `solve`
    adds until they touch the solution.
    """

    def __init__(
        self,
        community: Community,
        homes: Collection[int] | None = None,
        others: Bools | None = None,
    ) -> None:
        """`others` holds the fixed schedules, by default the thermostats'."""
        self._community = community
        self._fixed = (community.thermostat.schedules[0] if others is None else others).copy()
        self._homes = list(community.rooms if homes is None else homes)
        self._fixed[self._homes] = False
        self.problem = problem = pulp.LpProblem("thermal_loads", pulp.LpMinimize)
        self.on = {home: self._add_room(home) for home in self._homes}

        tariff, rest_kwh = community.data.tariff, community.load_kwh(self._fixed)
        on_kwh = community.on_kwh.tolist()
        self._loads = [
            rest + pulp.lpSum(on_kwh[home] * self.on[home][slot] for home in self._homes)
            for slot, rest in enumerate(rest_kwh.tolist())
        ]
        costs = [float(tariff.fixed[0]), pulp.lpDot(tariff.price[0].tolist(), self._loads)]
        if tariff.peak[0]:
            peak_kwh = problem.add_variable("peak_kwh")
            for load in self._loads:
                problem += peak_kwh >= load
            costs.append(float(tariff.peak[0]) * peak_kwh)
        self._squares: dict[int, Any] = {}
        self._tangents: set[tuple[int, float]] = set()
        for slot in np.flatnonzero(tariff.square[0]).tolist():
            costs.append(float(tariff.square[0, slot]) * self._square(slot, float(rest_kwh[slot])))
        problem += pulp.lpSum(costs)

    def solve(self, options: SolverOptions | None = None) -> tuple[Bools | None, SolveResult]:
        """The best schedules found, if any, with their true cost and the proven bound."""
        options, started = options or SolverOptions(), time.monotonic()
        best, best_cost, bound = None, np.inf, None
        while True:
            left_s = options.time_limit_s and max(
                options.time_limit_s + started - time.monotonic(), 1e-3
            )
            result = solve(self.problem, options.model_copy(update={"time_limit_s": left_s}))
            bound = bound if result.bound is None else max(result.bound, bound or result.bound)
            if result.value is None:
                break
            wished, schedules = self._solution()
            if (cost := self._community.cost(schedules)) < best_cost:
                best, best_cost = schedules, cost
            if result.status is not Status.OPTIMAL:
                break
            load_kwh = self._community.load_kwh(wished)
            if not sum(self._add_tangent(slot, load_kwh[slot]) for slot in self._squares):
                # The solver's tolerance is wider than the band's, so the shield can step in.
                bound = best_cost if np.array_equal(wished, schedules) else bound
                break
        if best is None:
            return None, SolveResult(result.status, bound=bound)
        return best, SolveResult.between(
            best_cost, None if bound is None else min(bound, best_cost)
        )

    def _add_room(self, home: int) -> list[Any]:
        room, problem = self._community.rooms[home], self.problem
        on, before = [], room.initial_c
        for slot, (outdoor, low, high) in enumerate(np.column_stack(room[3:]).tolist()):
            on.append(problem.add_variable(f"on_{home}_{slot}", cat=pulp.LpBinary))
            after = problem.add_variable(f"celsius_{home}_{slot}", low, high)
            drift = room.retention * before + (1 - room.retention) * outdoor
            problem += after == drift + room.on_step_c * on[-1]
            before = after
        return on

    def _square(self, slot: int, rest_kwh: float) -> Any:
        on_kwh = self._community.on_kwh[self._homes]
        if len(on_kwh) == 1:
            added = float((rest_kwh + on_kwh[0]) ** 2 - rest_kwh**2)
            return rest_kwh**2 + added * self.on[self._homes[0]][slot]
        self._squares[slot] = self.problem.add_variable(f"square_{slot}")
        levels: Floats = np.linspace(0, on_kwh.sum(), _FIRST_TANGENTS)
        if len(on_kwh) <= _ALL_TANGENTS_UP_TO_HOMES:
            levels = np.array(list(product([0, 1], repeat=len(on_kwh)))) @ on_kwh
        for level in levels:
            self._add_tangent(slot, rest_kwh + level)
        return self._squares[slot]

    def _add_tangent(self, slot: int, load_kwh: float) -> bool:
        """Returns whether it is a new one."""
        point = round(float(load_kwh), 9)
        if (slot, point) in self._tangents:
            return False
        self._tangents.add((slot, point))
        self.problem += self._squares[slot] >= 2 * point * self._loads[slot] - point**2
        return True

    def _solution(self) -> tuple[Bools, Bools]:
        """The solver's schedules, and the same through the shield."""
        wished, homes = self._fixed.copy(), np.array(self._homes)
        wished[homes] = [[on.value() > 0.5 for on in self.on[home]] for home in self._homes]
        shielded = wished.copy()
        shielded[homes], _ = follow_wishes(
            self._community.data, np.zeros_like(homes), homes, wished[homes]
        )
        return wished, shielded
