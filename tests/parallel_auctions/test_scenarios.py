from itertools import product

import numpy as np
import pytest

from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.parallel_auctions.clearing import actions_to_bids, bids_to_actions


def drawn_problem(seed):
    # Coarse prices: ties, zeros, negative ones, the backup price itself, and dearer ones.
    rng = np.random.default_rng(seed)
    return ScenarioProblem(rng.integers(-2, 13, (5, 4)) / 10, int(rng.integers(1, 5)))


@pytest.mark.parametrize("seed", range(25))
def test_the_milp_and_the_single_bid_equal_brute_force(seed):
    problem = drawn_problem(seed)
    levels = [np.unique(np.clip(np.append(prices, 0), 0, 1)) for prices in problem.days.T]
    bids, result = problem.optimal()
    assert result.status is Status.OPTIMAL
    assert result.value == pytest.approx(min(problem.cost(np.array(b)) for b in product(*levels)))
    single = min(problem.cost(np.full(4, level)) for level in np.concatenate(levels))
    assert problem.cost(problem.single_bid()) == pytest.approx(single)

    sent = bids_to_actions(bids, 1.0).astype(np.float32).astype(float)
    assert problem.cost(actions_to_bids(sent, True, 1.0)) == pytest.approx(result.value)


@pytest.mark.parametrize("price", [-1.0, 0.0, 2.0])
def test_days_that_leave_no_choice(price):
    _, result = ScenarioProblem(np.full((2, 3), price), 2).optimal()
    assert (result.status, result.value) == (Status.OPTIMAL, 3 * price if price <= 0 else 2)


def test_a_solve_that_is_cut_short_gives_bids_and_a_true_bound():
    problem = ScenarioProblem(np.random.default_rng(0).random((12, 10)), 3)
    bids, result = problem.optimal(SolverOptions(time_limit_s=1e-6))
    assert result.status is Status.FEASIBLE
    assert result.bound <= problem.optimal()[1].value <= result.value == problem.cost(bids)


def test_the_papers_condition_is_optimal_where_slots_are_independent():
    problem = ScenarioProblem(np.array(list(product([0.1, 0.3, 0.8], repeat=3))), 1)
    assert problem.cost(problem.as_if_independent()) == pytest.approx(problem.optimal()[1].value)
