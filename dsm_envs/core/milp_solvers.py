"""Runs each MILP solver so that Ctrl-C stops it, and asks the solver itself how it ended.

PuLP's own account will not do. PuLP 3 calls HiGHS's time limit "Optimal" and CPLEX's "Infeasible",
and PuLP 4 passes on bounds that lack the objective's constant. SCIP, Gurobi and CPLEX take Ctrl-C
themselves, and return as if they had reached a limit.
"""

import math
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any

import pulp

from dsm_envs.support.errors import InputError
from dsm_envs.support.interruption import children_ended, interrupt_deferred

# The share of a time limit within which a solver's log and verdict are believed. Once its clock
# has run out, CBC takes an unfinished LP for an infeasible one, and so "proves" what is false.
_IN_TIME = 0.9


class Ending(Enum):
    FINISHED = auto()
    """With a solution that is optimal, or within the permitted gap."""
    CUT_SHORT = auto()
    """With a solution."""
    EMPTY_HANDED = auto()
    INFEASIBLE = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    distance: float = math.inf
    """By how much a MILP's optimum can beat the solution. It needs no constant and no sense."""


def run_solver(problem: pulp.LpProblem, name: str, limit_s: float | None, gap: float) -> Outcome:
    interfaces, install_command = _INTERFACES[name]
    for interface, run, settings in interfaces:
        try:
            solver = getattr(pulp, interface)(msg=False, timeLimit=limit_s, gapRel=gap, **settings)
        except (AttributeError, TypeError, pulp.PulpSolverError):
            # PuLP drops an interface, or stubs it out, when its library is missing.
            continue
        if solver.available():
            return run(problem, solver, gap)
    raise InputError(f"solver: {name} is not installed. Run: {install_command}")


@contextmanager
def minimising(problem: pulp.LpProblem, objective: Any) -> Iterator[None]:
    """Gives `problem` another objective for a while."""
    before = problem.objective, problem.sense
    problem.objective, problem.sense = objective, pulp.LpMinimize
    try:
        yield
    finally:
        problem.objective, problem.sense = before


def _solve_with(problem: pulp.LpProblem, solver: Any, call: Callable[[Any], None]) -> Any:
    """PuLP builds the solver's own model and reads the solution. In between, `call` runs it."""
    solver.callSolver = lambda *_, **__: call(problem.solverModel)
    problem.solve(solver)
    return problem.solverModel


def _run_highs(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    import highspy

    def call(model: Any) -> None:
        if gap:
            # PuLP 3 leaves the constant out of the gap, and negates a maximum.
            flip = model.getObjectiveSense()[1].value * problem.sense
            model.changeObjectiveOffset(flip * problem.objective.constant)
        model.HandleUserInterrupt = True
        with interrupt_deferred(model.cancelSolve):
            model.run()

    model, codes = _solve_with(problem, solver, call), highspy.HighsModelStatus
    code, facts = model.getModelStatus(), model.getInfo()
    if code == codes.kInfeasible:
        return Outcome(Ending.INFEASIBLE)
    if code in (codes.kUnbounded, codes.kUnboundedOrInfeasible):
        return Outcome(Ending.INFEASIBLE_OR_UNBOUNDED)
    if facts.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
        return Outcome(Ending.EMPTY_HANDED)
    difference = facts.objective_function_value - facts.mip_dual_bound
    return _found(code == codes.kOptimal, model.getObjectiveSense()[1].value * difference)


def _run_scip(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    def call(model: Any) -> None:
        model.addObjoffset(problem.objective.constant - model.getObjoffset())
        model.optimizeNogil()
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt

    model = _solve_with(problem, solver, call)
    code = model.getStatus()
    if code == "infeasible":
        return Outcome(Ending.INFEASIBLE)
    if code in ("unbounded", "inforunbd"):
        return Outcome(Ending.INFEASIBLE_OR_UNBOUNDED)
    if not model.getNSols():
        return Outcome(Ending.EMPTY_HANDED)
    difference = model.getPrimalbound() - model.getDualbound()
    return _found(code in ("optimal", "gaplimit"), problem.sense * difference)


def _run_gurobi(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    def call(model: Any) -> None:
        model.Params.MIPGap = gap  # PuLP takes a gap of 0 for none, which leaves 1e-4.
        model.ObjCon = problem.objective.constant
        model.optimize()
        if model.Status == interrupted:
            raise KeyboardInterrupt

    optimal, infeasible, either, unbounded, interrupted = 2, 3, 4, 5, 11
    model = _solve_with(problem, solver, call)
    if model.Status == infeasible:
        return Outcome(Ending.INFEASIBLE)
    if model.Status in (either, unbounded):
        return Outcome(Ending.INFEASIBLE_OR_UNBOUNDED)
    if not model.SolCount:
        return Outcome(Ending.EMPTY_HANDED)
    distance = problem.sense * (model.ObjVal - model.ObjBound) if model.IsMIP else math.inf
    return _found(model.Status == optimal, distance)


def _run_cplex(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    def call(model: Any) -> None:
        model.parameters.mip.tolerances.mipgap.set(gap)
        model.objective.set_offset(problem.objective.constant)
        model.solve()
        if re.fullmatch(r"abort_user|MIP_abort_(in)?feasible", code_of(model)):
            raise KeyboardInterrupt

    def code_of(model: Any) -> str:
        return model.solution.status[model.solution.get_status()]

    model = _solve_with(problem, solver, call)
    code, solution = code_of(model).removeprefix("MIP_"), model.solution
    if code == "infeasible":
        return Outcome(Ending.INFEASIBLE)
    if code in ("unbounded", "infeasible_or_unbounded"):
        return Outcome(Ending.INFEASIBLE_OR_UNBOUNDED)
    if not solution.is_primal_feasible():
        return Outcome(Ending.EMPTY_HANDED)
    distance = math.inf
    if problem.isMIP():
        difference = solution.get_objective_value() - solution.MIP.get_best_objective()
        distance = problem.sense * difference
    return _found(code in ("optimal", "optimal_tolerance"), distance)


def _found(finished: bool, distance: float) -> Outcome:
    return Outcome(Ending.FINISHED if finished else Ending.CUT_SHORT, distance)


def _run_command(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    ending, _ = _ending_and_log(problem, solver)
    return Outcome(ending, 0.0 if ending is Ending.FINISHED and not gap else math.inf)


def _run_cbc(problem: pulp.LpProblem, solver: Any, gap: float) -> Outcome:
    if not problem.isMIP():
        return _run_command(problem, solver, 0.0)
    # The signs in the log of a maximum differ from line to line, and between versions.
    cost = problem.sense * (problem.objective - problem.objective.constant)
    with minimising(problem, cost):
        ending, log = _ending_and_log(problem, solver)
    if ending not in (Ending.FINISHED, Ending.CUT_SHORT):
        return Outcome(ending)
    value = cost.valueOrDefault()
    distance = value - _cbc_lower_bound(log, solver.timeLimit or math.inf)
    if ending is Ending.FINISHED:
        # Its gap is a share of the value or of the bound, whichever is larger in size.
        distance = min(distance, abs(value) * gap / (1 - gap))
    return Outcome(ending, distance)


def _cbc_lower_bound(log: str, limit_s: float) -> float:
    """From the relaxation and the reports of progress. The closing summary can be false."""
    number = r"-?\d[\d.e+-]*"
    printed = re.findall(rf"Continuous objective value is ({number})", log)
    progress = re.findall(rf"Cbc0010I .* best possible ({number}) \(({number}) seconds", log)
    printed += [bound for bound, at_s in progress if float(at_s) < _IN_TIME * limit_s]
    # They are rounded to six digits, or to more.
    return max((bound - 5e-6 * abs(bound) for bound in map(float, printed)), default=-math.inf)


def _ending_and_log(problem: pulp.LpProblem, solver: Any) -> tuple[Ending, str]:
    """Of a solver that is a program of its own."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as solver.tmpDir:
        log = Path(solver.tmpDir, "log")
        log.touch()
        solver.optionsDict["logPath"] = str(log)
        with children_ended(str(log)):
            report = problem.solve(solver)
        text = log.read_text(errors="replace")
    in_time = time.monotonic() - started < _IN_TIME * (solver.timeLimit or math.inf)
    optimal, infeasible, unbounded, within_gap = 1, -1, -2, -7
    if isinstance(report, int):  # PuLP 3
        code, finished = report, problem.sol_status == pulp.LpSolutionOptimal
        has_solution = finished or problem.sol_status == pulp.LpSolutionIntegerFeasible
    else:
        code, has_solution = int(report.status), report.has_solution
        finished = has_solution and code in (optimal, within_gap)
    if in_time and code in (infeasible, unbounded):
        return Ending.INFEASIBLE if code == infeasible else Ending.INFEASIBLE_OR_UNBOUNDED, text
    if in_time and finished:
        return Ending.FINISHED, text
    # What an unfinished LP leaves in the variables need not be feasible.
    has_solution = has_solution and (finished or problem.isMIP())
    return Ending.CUT_SHORT if has_solution else Ending.EMPTY_HANDED, text


_Interface = tuple[str, Callable[[pulp.LpProblem, Any, float], Outcome], dict[str, Any]]
# PuLP's interfaces to each solver, best first, and how to get one.
_INTERFACES: dict[str, tuple[list[_Interface], str]] = {
    "highs": ([("HiGHS", _run_highs, {"gapAbs": 0.0})], "pip install highspy"),
    "cbc": (
        [("COIN_CMD", _run_cbc, {}), ("PULP_CBC_CMD", _run_cbc, {})],
        'pip install "pulp[cbc]"',
    ),
    "scip": ([("SCIP_PY", _run_scip, {}), ("SCIP_CMD", _run_command, {})], "pip install pyscipopt"),
    # Gurobi's default environment prints its licence to standard output.
    "gurobi": (
        [("GUROBI", _run_gurobi, {"manageEnv": True}), ("GUROBI_CMD", _run_command, {})],
        "pip install gurobipy",
    ),
    "cplex": ([("CPLEX_PY", _run_cplex, {}), ("CPLEX_CMD", _run_command, {})], "pip install cplex"),
}
