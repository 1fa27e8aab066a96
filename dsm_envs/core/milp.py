"""One way to solve a PuLP model, on PuLP 3 and 4, with a result that says what is proven.

Create variables with `problem.add_variable`, which both versions have.
"""

import time
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal

import pulp
from pydantic import Field

from dsm_envs.core.milp_solvers import Ending, Outcome, minimising, run_solver
from dsm_envs.core.settings import Model, Number, Positive
from dsm_envs.support.errors import InputError

__all__ = ["SolveResult", "SolverOptions", "Status", "solve"]

_POINT_TOLERANCE = 1e-4
_PROOF_TOLERANCE = 1e-9
# Even at a zero gap, solvers drop branches that could gain less than this.
_SOLVER_TOLERANCE = 1e-6
# Solvers write an infinite bound as 1e20 or more.
_NO_BOUND = 1e19
_SOLVER_PACKAGES = ("pulp", "gurobipy", "cplex")


class SolverOptions(Model):
    """Which solver to use, and when it may stop."""

    solver: Literal["highs", "cbc", "scip", "gurobi", "cplex"] = "highs"
    time_limit_s: Positive | None = None
    relative_gap: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Zero by default: the solvers' own 1e-4 is enough to corrupt a difference of two optima."""


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    """Proven."""
    FEASIBLE = "feasible"
    """A solution without a proof: a limit was reached, or the method gives none."""
    NO_SOLUTION = "no_solution"
    """Stopped before any solution was found."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class SolveResult:
    """The optimum lies between `value` and `bound`. Either is None where it is not known."""

    status: Status
    value: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        """The distance between value and bound, as a share of the larger in size."""
        if self.value is None or self.bound is None:
            return None
        distance = abs(self.value - self.bound)
        return distance and distance / max(abs(self.value), abs(self.bound))

    @classmethod
    def between(cls, value: float, bound: float | None) -> "SolveResult":
        """A solution with a bound: optimal only if the two meet."""
        if bound is not None and abs(value - bound) <= _PROOF_TOLERANCE * abs(value):
            return cls(Status.OPTIMAL, value, value)
        return cls(Status.FEASIBLE, value, bound)


def solve(problem: pulp.LpProblem, options: SolverOptions | None = None) -> SolveResult:
    """Solve `problem`. Its variables hold a solution only if the result has a `value`."""
    options = options or SolverOptions()
    if problem.objective is None:
        with minimising(problem, _zero(problem)):
            return solve(problem, options)
    started = time.monotonic()
    outcome = _outcome(problem, options)
    if outcome.ending is Ending.INFEASIBLE_OR_UNBOUNDED:
        # Only the relaxation is known to have no optimum. Any solution at all settles it.
        left_s = options.time_limit_s and max(
            options.time_limit_s + started - time.monotonic(), 1e-3
        )
        with minimising(problem, _zero(problem)):
            ending = _outcome(problem, options.model_copy(update={"time_limit_s": left_s})).ending
        if ending in (Ending.FINISHED, Ending.CUT_SHORT):
            return SolveResult(Status.UNBOUNDED)
        outcome = Outcome(ending)
    is_false_start = outcome.ending is Ending.CUT_SHORT and not _holds_a_solution(problem)
    if outcome.ending is Ending.EMPTY_HANDED or is_false_start:
        return SolveResult(Status.NO_SOLUTION)
    if outcome.ending in (Ending.INFEASIBLE, Ending.INFEASIBLE_OR_UNBOUNDED):
        return SolveResult(Status.INFEASIBLE)
    return _with_bound(problem, outcome)


def _holds_a_solution(problem: pulp.LpProblem) -> bool:
    """CBC, stopped at the wrong moment, hands out a point of its relaxation as if it were one."""
    values = [(variable, variable.varValue or 0.0) for variable in problem.variables()]
    whole = [value for variable, value in values if variable.cat != pulp.LpContinuous]
    if any(abs(value - round(value)) > _POINT_TOLERANCE for value in whole):
        return False
    # A solver that is a program of its own prints only the first digits of large values.
    return problem.valid(_POINT_TOLERANCE * max(1.0, *(abs(value) for _, value in values)))


def _zero(problem: pulp.LpProblem) -> Any:
    """An objective that names every variable. PuLP 3 fails on one that appears nowhere."""
    total = pulp.lpSum(problem.variables())
    return total - total


def _outcome(problem: pulp.LpProblem, options: SolverOptions) -> Outcome:
    try:
        return run_solver(problem, options.solver, options.time_limit_s, options.relative_gap)
    except IndexError:
        # HiGHS drops a row with a coefficient of 1e15 or more, which PuLP then looks for.
        raise InputError(
            f"solver: the problem holds numbers too large for {options.solver}. Check the units."
        ) from None
    except Exception as error:
        if type(error).__module__.split(".")[0] not in _SOLVER_PACKAGES:
            raise
        raise InputError(
            f"solver: {options.solver} failed ({str(error).strip()}). Check its installation, "
            "or use highs."
        ) from None


def _with_bound(problem: pulp.LpProblem, outcome: Outcome) -> SolveResult:
    """The one place where a bound is made, so that none is on the wrong side of its value."""
    objective, finished = problem.objective, outcome.ending is Ending.FINISHED
    if not any(coefficient for _, coefficient in objective.items()):
        return SolveResult.between(float(objective.constant), float(objective.constant))
    value = float(objective.valueOrDefault())
    if not problem.isMIP():
        return SolveResult.between(value, value if finished else None)
    if finished and abs(outcome.distance) <= _SOLVER_TOLERANCE + _PROOF_TOLERANCE * abs(value):
        return SolveResult(Status.OPTIMAL, value, value)
    if not 0 <= outcome.distance < _NO_BOUND:
        return SolveResult(Status.FEASIBLE, value)
    return SolveResult(Status.FEASIBLE, value, value - problem.sense * outcome.distance)
