"""The paper's two integer programmes in PuLP: the reference for the fast paths."""

from typing import Any

import numpy as np
import pulp

from dsm_envs.core.milp import SolveResult, SolverOptions, solve
from dsm_envs.plan_auction.appliances import Household
from dsm_envs.plan_auction.storage import Storage
from dsm_envs.support.arrays import Floats, Ints

NO_PLAN = -1


class ValuationModel:
    """A plan's gross value: the best total of the appliances' values minus purchases."""

    def __init__(self, household: Household, plan: Floats, price: Floats) -> None:
        self.problem = problem = pulp.LpProblem("valuation", pulp.LpMaximize)
        slots, first = range(len(plan)), household.first
        self.chosen = [problem.add_variable(f"chosen_{a}", cat="Binary") for a in range(first[-1])]
        self.bought = [problem.add_variable(f"bought_{t}", 0) for t in slots]
        drawn = _add_storage(problem, household.storage, len(plan))

        problem += _dot(household.value, self.chosen) - _dot(price, self.bought)
        for i in range(len(first) - 1):
            problem += pulp.lpSum(self.chosen[first[i] : first[i + 1]]) == 1, f"appliance_{i}"
        for t in slots:
            used = _dot(household.energy[:, t], self.chosen) + drawn[t]
            problem += used - self.bought[t] <= float(plan[t]), f"energy_{t}"

    def solve(self, options: SolverOptions | None = None) -> SolveResult:
        return solve(self.problem, options)


class AllocationModel:
    """At most one plan for each household, so that the winning bids add up to the most."""

    def __init__(
        self, bids: Floats, plans: Floats, capacity: Floats, storage: Storage | None = None
    ) -> None:
        self.problem = problem = pulp.LpProblem("allocation", pulp.LpMaximize)
        self._n_households = len(bids)
        self._homes, self._plans = homes, offers = np.nonzero(bids > 0)
        self.wins = [
            problem.add_variable(f"wins_{home}_{plan}", cat="Binary")
            for home, plan in zip(homes, offers, strict=True)
        ]
        drawn = _add_storage(problem, storage, len(capacity))

        problem += _dot(bids[homes, offers], self.wins)
        for home in np.unique(homes):
            problem += _dot(homes == home, self.wins) <= 1, f"household_{home}"
        for t, kwh in enumerate(capacity.tolist()):
            if storage or plans[offers, t].any():
                problem += _dot(plans[offers, t], self.wins) + drawn[t] <= kwh, f"capacity_{t}"

    def solve(self, options: SolverOptions | None = None) -> tuple[Ints, SolveResult]:
        """Each household's plan, or -1 for none."""
        allocation = np.full(self._n_households, NO_PLAN)
        if not self.wins:
            return allocation, SolveResult.between(0.0, 0.0)
        result = solve(self.problem, options)
        if result.value is not None:
            won = np.array([variable.value() for variable in self.wins]) > 0.5
            allocation[self._homes[won]] = self._plans[won]
        return allocation, result


def _add_storage(problem: pulp.LpProblem, storage: Storage | None, slots: int) -> list[Any]:
    """What the battery draws in each slot, less what it delivers."""
    if storage is None:
        return [0.0] * slots
    level = [problem.add_variable(f"level_{t}", 0, storage.capacity) for t in range(slots)]
    drawn = []
    for t in range(slots):
        charge = problem.add_variable(f"charge_{t}", 0)
        discharge = problem.add_variable(f"discharge_{t}", 0)
        problem += charge - discharge <= storage.charge_limit, f"charge_limit_{t}"
        after = storage.retention * level[t] + charge - discharge
        problem += level[(t + 1) % slots] == after, f"balance_{t}"
        drawn.append(storage.charge_factor * charge - storage.discharge_factor * discharge)
    return drawn


def _dot(weights: Floats, variables: list[Any]) -> Any:
    return pulp.lpSum(float(weights[i]) * variables[i] for i in np.flatnonzero(weights))
