import os
import signal
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pulp
import pytest

from dsm_envs import InputError
from dsm_envs.core.milp import SolveResult, SolverOptions, Status, solve
from dsm_envs.core.milp_solvers import Ending, Outcome
from installed_solvers import INSTALLED

SENSES = pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
CATEGORIES = pytest.mark.parametrize("category", [pulp.LpContinuous, pulp.LpInteger])
CHOICES = np.array(list(product([0, 1], repeat=12)))
HARD_OFFSET = 1000
# What a known choice in `hard_knapsack` is worth, so no true bound is below it.
HARD_REACHED = 107_303


@pytest.fixture(params=INSTALLED)
def solver(request):
    return request.param


def knapsack(values, weights, sense=pulp.LpMaximize, offset=0.0):
    problem = pulp.LpProblem("knapsack", sense)
    taken = [problem.add_variable(f"x{i}", cat=pulp.LpBinary) for i in range(len(values))]
    sign = 1 if sense == pulp.LpMaximize else -1
    problem += sign * pulp.lpDot(values.tolist(), taken) + offset
    for row in weights:
        problem += pulp.lpDot(row.tolist(), taken) <= row.sum() / 2
    return problem


def hard_knapsack(sense):
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (30, 250)).astype(float)
    return knapsack(weights.mean(axis=0) + 500 * rng.random(250), weights, sense, HARD_OFFSET)


def small_knapsack(seed, sense, offset):
    """With its optimum, by brute force."""
    rng = np.random.default_rng(seed)
    weights = rng.random((3, 12))
    values = weights.mean(axis=0) + 0.2 * rng.random(12)
    best = (CHOICES @ values)[(weights.sum(axis=1) / 2 >= CHOICES @ weights.T).all(axis=1)].max()
    return knapsack(values, weights, sense, offset), offset - sense * best


def line(sense, category, low, high, objective=lambda x: 2 * x + 1):
    """`low <= 2x <= high`."""
    problem = pulp.LpProblem("line", sense)
    x = problem.add_variable("x", cat=category)
    if objective:
        problem += objective(x)
    if low is not None:
        problem += 2 * x >= low
    if high is not None:
        problem += 2 * x <= high
    return problem


@SENSES
@pytest.mark.parametrize("offset", [-7, 1e6])
def test_an_optimum_equals_brute_force(solver, sense, offset, capfd):
    problem, best = small_knapsack(1, sense, offset)
    before = str(problem.objective)
    result = solve(problem, SolverOptions(solver=solver))
    assert (result.status, result.gap) == (Status.OPTIMAL, 0)
    assert result.value == result.bound == pytest.approx(best, rel=0, abs=1e-6)
    assert (str(problem.objective), problem.sense) == (before, sense)
    assert capfd.readouterr() == ("", "")


@SENSES
def test_the_optimum_lies_between_value_and_bound(solver, sense):
    statuses = set()
    for seed, offset in enumerate([0, 3, -3, 50, -50]):
        problem, best = small_knapsack(seed, sense, offset)
        result = solve(problem, SolverOptions(solver=solver, relative_gap=0.3))
        assert sense * result.bound - 1e-6 <= sense * best <= sense * result.value + 1e-6
        assert result.value == pytest.approx(problem.objective.value())
        assert result.gap <= 0.3 or solver == "cbc"  # whose gap leaves out the constant
        statuses.add(result.status)
    assert Status.FEASIBLE in statuses


@SENSES
@pytest.mark.parametrize("time_limit_s", [1e-6, 0.02, 0.2])
def test_a_time_limit_proves_nothing_false(solver, sense, time_limit_s):
    problem = hard_knapsack(sense)
    result = solve(problem, SolverOptions(solver=solver, time_limit_s=time_limit_s))
    assert result.status in (Status.FEASIBLE, Status.NO_SOLUTION)
    assert (result.value is None) == (result.status is Status.NO_SOLUTION)
    assert result.value is None or problem.valid(1e-4)
    if result.bound is not None:
        assert sense * result.bound < sense * result.value
        assert sense * (result.bound - HARD_OFFSET) <= -HARD_REACHED


@SENSES
@CATEGORIES
def test_infeasible_and_unbounded_are_told_apart(solver, sense, category):
    def solved(low, high):
        return solve(line(sense, category, low, high), SolverOptions(solver=solver))

    best = 3 if sense == pulp.LpMinimize else 7
    assert solved(2, 6) == SolveResult(Status.OPTIMAL, best, best)
    assert solved(6, 2) == SolveResult(Status.INFEASIBLE)
    limits = (None, 6) if sense == pulp.LpMinimize else (2, None)
    assert solved(*limits) == SolveResult(Status.UNBOUNDED)


def test_an_unbounded_relaxation_without_a_whole_solution_is_infeasible(solver):
    problem = line(pulp.LpMaximize, pulp.LpInteger, 0.5, 1.5, objective=None)
    problem += problem.add_variable("y", 0)
    assert solve(problem, SolverOptions(solver=solver)) == SolveResult(Status.INFEASIBLE)


@CATEGORIES
@pytest.mark.parametrize(("objective", "value"), [(None, 0), (lambda x: 0 * x + 5, 5)])
def test_without_an_objective_any_solution_is_optimal(solver, category, objective, value):
    options = SolverOptions(solver=solver, relative_gap=0.1)
    problem = line(pulp.LpMaximize, category, 2, 6, objective)
    for _ in range(2):
        assert solve(problem, options) == SolveResult(Status.OPTIMAL, value, value)
        assert problem.valid(1e-6)
    assert (problem.objective is None) == (objective is None)
    assert solve(line(pulp.LpMaximize, category, 6, 2, objective), options).status == "infeasible"


@pytest.mark.parametrize("ending", [Ending.FINISHED, Ending.CUT_SHORT])
@pytest.mark.parametrize("distance", [-2.0, np.nan, np.inf, 1e20])
def test_a_bound_that_cannot_be_true_is_dropped(monkeypatch, ending, distance):
    problem = line(pulp.LpMinimize, pulp.LpInteger, 2, 6)
    solve(problem)
    monkeypatch.setattr("dsm_envs.core.milp.run_solver", lambda *_: Outcome(ending, distance))
    assert solve(problem) == SolveResult(Status.FEASIBLE, 3)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal for one process")
def test_ctrl_c_stops_a_solve_and_leaves_nothing_behind(solver, monkeypatch, tmp_path):
    children, start = [], subprocess.Popen.__init__

    def recorded(process, *arguments, **options):
        start(process, *arguments, **options)
        children.append(process)

    monkeypatch.setattr(subprocess.Popen, "__init__", recorded)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    problem, options = hard_knapsack(pulp.LpMaximize), SolverOptions(solver=solver, time_limit_s=60)
    started = time.monotonic()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    try:
        ctrl_c.start()
        with pytest.raises(KeyboardInterrupt):
            solve(problem, options)
    finally:
        ctrl_c.cancel()
        ctrl_c.join()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - started < options.time_limit_s
    assert all(child.poll() is not None for child in children)
    assert not any(tmp_path.iterdir())
    assert solve(line(pulp.LpMinimize, pulp.LpInteger, 2, 6), options).value == 3


@pytest.mark.parametrize("name", [name for name in INSTALLED if name in ("gurobi", "cplex")])
def test_a_licence_that_is_too_small_is_named(name):
    problem = knapsack(np.ones(3000), np.ones((1, 3000)))
    try:
        told = solve(problem, SolverOptions(solver=name)).value
    except InputError as error:
        told = str(error)
    assert told == 1500 or "size" in told


def test_a_solve_works_in_a_thread(solver):
    problem, best = small_knapsack(1, pulp.LpMaximize, 0)
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(solve, problem, SolverOptions(solver=solver)).result()
    assert result.value == pytest.approx(best)


@pytest.mark.parametrize("name", ["gurobi", "cplex", "scip"])
def test_a_missing_solver_comes_with_its_install_command(name):
    if name in INSTALLED:
        pytest.skip(f"{name} is installed")
    with pytest.raises(InputError, match=f"{name} is not installed. Run: pip install"):
        solve(knapsack(np.ones(2), np.ones((1, 2))), SolverOptions(solver=name))


@pytest.mark.parametrize(("point", "is_solution"), [(1.0, True), (1.5, False), (3.0, False)])
def test_a_stopped_solvers_point_counts_only_if_it_is_a_solution(point, is_solution, monkeypatch):
    problem = line(pulp.LpMinimize, pulp.LpInteger, 1, 5)

    def stopped(problem, *_):
        problem.variables()[0].varValue = point
        return Outcome(Ending.CUT_SHORT)

    monkeypatch.setattr("dsm_envs.core.milp.run_solver", stopped)
    assert solve(problem).status is (Status.FEASIBLE if is_solution else Status.NO_SOLUTION)
