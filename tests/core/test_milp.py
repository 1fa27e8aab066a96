from itertools import product

import numpy as np
import pulp
import pytest

from dsm_envs import InputError
from dsm_envs.core.milp import SolveResult, SolverOptions, Status, solve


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
    return knapsack(weights.mean(axis=0) + 500 * rng.random(250), weights, sense, offset=1000)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize(("sense", "sign"), [(pulp.LpMaximize, 1), (pulp.LpMinimize, -1)])
def test_an_optimum_equals_brute_force(solver, sense, sign):
    if solver == "cbc" and not {"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(True)):
        pytest.skip("PuLP 4 bundles no CBC")
    rng = np.random.default_rng(1)
    values, weights = rng.random(10), rng.random((2, 10))
    choices = np.array(list(product([0, 1], repeat=10)))
    best = (choices @ values)[(choices @ weights.T <= weights.sum(axis=1) / 2).all(axis=1)].max()
    result = solve(knapsack(values, weights, sense, offset=7), SolverOptions(solver=solver))
    assert (result.status, result.gap) == (Status.OPTIMAL, 0)
    assert result.value == result.bound == pytest.approx(sign * best + 7)


@pytest.mark.parametrize(("sense", "sign"), [(pulp.LpMaximize, 1), (pulp.LpMinimize, -1)])
def test_a_permitted_gap_is_not_called_optimal(sense, sign):
    result = solve(hard_knapsack(sense), SolverOptions(relative_gap=0.2))
    assert result.status is Status.FEASIBLE
    assert sign * result.bound > sign * result.value
    assert 0 < result.gap <= 0.21


@pytest.mark.parametrize("time_limit_s", [1e-6, 0.5])
def test_a_time_limit_is_not_called_optimal(time_limit_s):
    result = solve(hard_knapsack(pulp.LpMaximize), SolverOptions(time_limit_s=time_limit_s))
    assert result.status in (Status.FEASIBLE, Status.NO_SOLUTION)
    assert (result.value is None) == (result.status is Status.NO_SOLUTION)
    assert result.gap != 0


def test_linear_programs_infeasible_and_unbounded():
    def solved(low, high):
        problem = pulp.LpProblem("line", pulp.LpMaximize)
        x = problem.add_variable("x")
        problem += 2 * x
        problem += x >= low
        if high is not None:
            problem += x <= high
        return solve(problem)

    assert solved(1, 3) == SolveResult(Status.OPTIMAL, 6, 6)
    assert solved(3, 1) == SolveResult(Status.INFEASIBLE)
    assert solved(1, None) == SolveResult(Status.UNBOUNDED)


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "scip"])
def test_a_missing_solver_comes_with_its_install_command(solver):
    if any(solver in name.lower() for name in pulp.listSolvers(True)):
        pytest.skip(f"{solver} is installed")
    with pytest.raises(InputError, match=f"{solver} is not installed. Run: pip install"):
        solve(knapsack(np.ones(2), np.ones((1, 2))), SolverOptions(solver=solver))
