from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from dsm_baselines.parallel_auctions.descent import descend
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.root_finder import STARTS, find_root, jacobian, residuals
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_envs.parallel_auctions.expectation import density, expected_shortfall, win_and_pay


def truncated(mean, std):
    return stats.truncnorm(-mean / std, (1 - mean) / std, mean, std)


def drawn_problem(seed, slots):
    rng = np.random.default_rng(seed)
    std = rng.uniform(0.02, 0.5, slots if seed % 2 else None)
    return IndependentProblem.normal(rng.random(slots), std, rng.integers(1, slots // 2 + 2))


@pytest.mark.parametrize("mean", [-3, -0.2, 0, 0.4, 1, 1.3, 6])
@pytest.mark.parametrize("std", [0.05, 0.3, 50])
def test_one_auction_equals_scipy_even_far_in_a_tail(mean, std):
    prices = truncated(mean, std)
    for bid in (0.001, 0.4, 0.9995, 1.0):
        edges = [0.003, 0.02, 0.98, 0.997]
        inner = [edge for edge in edges if edge < bid] or None
        payment = integrate.quad(lambda price: price * prices.pdf(price), 0, bid, points=inner)[0]
        assert win_and_pay(mean, std, bid) == pytest.approx((prices.cdf(bid), payment), abs=1e-8)
        assert density(mean, std, bid) == pytest.approx(prices.pdf(bid), rel=1e-8, abs=1e-12)


def test_the_recursion_equals_the_sum_over_subsets():
    chances = np.random.default_rng(0).random(7)
    outcomes = np.array(list(product([0, 1], repeat=7)))
    weights = np.where(outcomes, chances, 1 - chances).prod(axis=1)
    for needed in range(1, 8):
        expected = weights @ np.maximum(needed - outcomes.sum(axis=1), 0)
        assert expected_shortfall(chances, needed) == pytest.approx(expected)


def test_the_papers_base_case():
    # One of two uniform auctions: bid a half, and pay a half (its proof of Theorem 2).
    problem = IndependentProblem.uniform(2, 1)
    assert problem.best_known() == pytest.approx([0.5, 0.5])
    assert problem.cost(problem.best_known()) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_grid_beats_the_descent_or_its_bound(seed):
    problem = drawn_problem(seed, 3)
    best = problem.cost(problem.best_known())
    on_grid = min(problem.cost(bids) for bids in product(np.linspace(0, 1, 21), repeat=3))
    assert problem.lower_bound() - 1e-12 <= best <= on_grid + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_descent_agrees_with_the_milp_on_all_combinations_of_quantiles(seed):
    problem = drawn_problem(seed, 3)
    quantiles = [truncated(*row).ppf((np.arange(6) + 0.5) / 6) for row in problem.table]
    bids, result = ScenarioProblem(
        np.array(list(product(*quantiles))), problem.slots_needed
    ).optimal()
    best = problem.cost(problem.best_known())
    assert best <= problem.cost(bids) + 1e-9
    assert result.value == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_at_full_size_no_other_start_or_method_is_better(seed):
    problem, rng = drawn_problem(seed, 24), np.random.default_rng(seed)
    bids = problem.best_known()
    assert np.abs(residuals(bids, problem.table, problem.slots_needed)).max() < 1e-7
    others = [
        descend(problem.table, False, start, problem.slots_needed) for start in rng.random((20, 24))
    ]
    others += [problem.cheapest_slots(), problem.single_bid(), find_root(problem).bids]
    assert problem.lower_bound() <= problem.cost(bids) <= min(map(problem.cost, others)) + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_no_single_bid_on_a_fine_grid_beats_the_branch_and_bound(seed):
    problem = drawn_problem(seed, 8)
    on_grid = min(problem.cost(np.full(8, bid)) for bid in np.linspace(0, 1, 2001))
    assert problem.cost(problem.single_bid()) <= on_grid + 1e-10


def test_nearly_certain_prices_make_the_cost_a_staircase():
    problem = IndependentProblem.normal(np.array([0.3, 0.30001, 0.9]), 1e-6, 1)
    assert problem.cost(problem.single_bid()) == pytest.approx(0.3, abs=1e-5)


def test_the_jacobian_equals_finite_differences():
    problem, bids = drawn_problem(0, 6), np.random.default_rng(0).uniform(0.1, 0.9, 6)
    arguments = problem.table, problem.slots_needed
    numeric = optimize.approx_fprime(bids, residuals, 1e-7, *arguments)
    np.testing.assert_allclose(jacobian(bids, *arguments), numeric, atol=1e-5)


@pytest.mark.parametrize("start", STARTS)
def test_the_root_finder_reaches_the_descents_point_when_prices_are_uncertain(start):
    problem = IndependentProblem.normal(np.random.default_rng(0).random(24), 0.5, 5)
    root = find_root(problem, start)
    assert root.is_interior
    np.testing.assert_allclose(root.bids, problem.best_known(), atol=1e-6)
