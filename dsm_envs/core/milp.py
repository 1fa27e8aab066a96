"""One way to solve a PuLP model, on PuLP 3 and 4, with a result that says what is proven.

Create variables with `problem.add_variable`, which both versions have.
"""

import time
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal

import pulp
from pydantic import Field

from dsm_envs.core.settings import Model, Number, Positive
from dsm_envs.support.errors import InputError

__all__ = ["SolveResult", "SolverOptions", "Status", "solve"]

# PuLP's interfaces to each solver, best first, and how to get one.
_INTERFACES = {
    "highs": (("HiGHS",), "pip install highspy"),
    "cbc": (("COIN_CMD", "PULP_CBC_CMD"), 'pip install "pulp[cbc]"'),
    "scip": (("SCIP_PY", "SCIP_CMD"), "pip install pyscipopt"),
    "gurobi": (("GUROBI", "GUROBI_CMD"), "pip install gurobipy"),
    "cplex": (("CPLEX_PY", "CPLEX_CMD"), "pip install cplex"),
}
_PROOF_TOLERANCE = 1e-9
# Even at a zero gap, HiGHS drops branches that could gain less than this.
_HIGHS_TOLERANCE = 1e-6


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
    solver = _make_solver(options)
    started = time.monotonic()
    try:
        report = problem.solve(solver)
    except pulp.PulpSolverError as error:
        raise InputError(
            f"solver: {options.solver} failed ({error}). Check its installation, or use highs."
        ) from None
    except IndexError:
        # HiGHS drops a row with a coefficient of 1e15 or more, which PuLP then looks for.
        raise InputError(
            f"solver: the problem holds numbers too large for {options.solver}. Check the units."
        ) from None
    if options.solver == "highs":
        return _highs_result(problem)
    out_of_time = time.monotonic() - started >= (options.time_limit_s or float("inf"))
    return _reported_result(
        problem, report, may_be_proven=not (out_of_time or options.relative_gap)
    )


def _make_solver(options: SolverOptions) -> Any:
    names, install_command = _INTERFACES[options.solver]
    settings = {"msg": False, "timeLimit": options.time_limit_s, "gapRel": options.relative_gap}
    if options.solver == "highs":
        settings["gapAbs"] = 0.0
    for name in names:
        try:
            solver = getattr(pulp, name)(**settings)
        except (AttributeError, TypeError, pulp.PulpSolverError):
            # PuLP drops an interface, or stubs it out, when its library is missing.
            continue
        if solver.available():
            return solver
    raise InputError(f"solver: {options.solver} is not installed. Run: {install_command}")


def _objective_value(problem: pulp.LpProblem) -> float:
    return float(pulp.value(problem.objective) or 0.0)


def _highs_result(problem: pulp.LpProblem) -> SolveResult:
    """Asks HiGHS itself, because PuLP 3 reports a time limit as "Optimal"."""
    import highspy

    status, facts = problem.solverModel.getModelStatus(), problem.solverModel.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return SolveResult(Status.INFEASIBLE)
    if status == highspy.HighsModelStatus.kUnbounded:
        return SolveResult(Status.UNBOUNDED)
    finished = status == highspy.HighsModelStatus.kOptimal
    if facts.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
        return SolveResult(Status.NO_SOLUTION)
    value = _objective_value(problem)
    if not problem.isMIP():
        return SolveResult.between(value, value if finished else None)
    # Only the distance carries over: PuLP 3 drops the constant and flips a maximum.
    distance = abs(facts.objective_function_value - facts.mip_dual_bound)
    if distance == float("inf"):
        return SolveResult(Status.FEASIBLE, value)
    if finished and distance <= _HIGHS_TOLERANCE + _PROOF_TOLERANCE * abs(value):
        return SolveResult(Status.OPTIMAL, value, value)
    sign = 1.0 if problem.sense == pulp.LpMaximize else -1.0
    return SolveResult(Status.FEASIBLE, value, value + sign * distance)


def _reported_result(problem: pulp.LpProblem, report: Any, *, may_be_proven: bool) -> SolveResult:
    """Reads PuLP 3's status codes or PuLP 4's statistics, which share the codes used here."""
    optimal, infeasible, unbounded = 1, -1, -2
    if isinstance(report, int):
        code, bound = report, None
        has_solution = problem.sol_status in (
            pulp.LpSolutionOptimal,
            pulp.LpSolutionIntegerFeasible,
        )
        proven = problem.sol_status == pulp.LpSolutionOptimal
    else:
        code, bound, has_solution = int(report.status), report.best_bound, report.has_solution
        proven = code == optimal
    if code in (infeasible, unbounded):
        return SolveResult(Status.INFEASIBLE if code == infeasible else Status.UNBOUNDED)
    if not has_solution:
        return SolveResult(Status.NO_SOLUTION)
    value = _objective_value(problem)
    if proven and may_be_proven:
        return SolveResult(Status.OPTIMAL, value, value)
    return SolveResult(Status.FEASIBLE, value, bound)
