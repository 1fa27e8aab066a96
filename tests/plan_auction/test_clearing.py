"""The dynamic programme, the narrowed MILP and the whole one against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import dsm_envs
from dsm_baselines.plan_auction.regret import best_utilities
from dsm_envs.core.milp import SolverOptions
from dsm_envs.plan_auction import Storage, departures, narrowing
from dsm_envs.plan_auction.clearing import Auctioneer, clear_by_solver, of_plan, whole_model_solver
from dsm_envs.plan_auction.plans import allowances, paper_plans
from dsm_envs.plan_auction.storage import as_battery, can_supply


def fits(load, capacity, storage):
    """By a linear programme that shares nothing with the code under test."""
    if storage is None or (load <= capacity + 1e-9).all():
        return (load <= capacity + 1e-9).all()
    eye, slots = np.eye(len(load)), len(load)
    drawn = np.hstack([storage.charge_factor * eye, -storage.discharge_factor * eye, 0 * eye])
    return linprog(
        np.zeros(3 * slots),
        np.vstack([drawn, np.hstack([eye, -eye, 0 * eye])]),
        np.concatenate([capacity - load, [storage.charge_limit] * slots]),
        np.hstack([eye, -eye, storage.retention * eye - np.roll(eye, 1, axis=1)]),
        np.zeros(slots),
        [(0, None)] * (2 * slots) + [(0, storage.capacity)] * slots,
    ).success


def draw_storage(rng):
    return Storage(
        capacity=rng.uniform(0, 3),
        charge_limit=rng.uniform(0, 1.5),
        charge_factor=rng.choice([1, 1.2]),
        discharge_factor=rng.choice([1, 0.8]),
        retention=rng.choice([1, 0.99, 0.7]),
    )


class Auction:
    """Odd seeds have plans on a grid and whole bids, so loads coincide and bids tie."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.n, plans, slots = rng.integers(1, 5), rng.integers(1, 4), rng.integers(1, 5)
        self.plans = rng.uniform(0, 2, (plans, slots))
        self.bids = rng.uniform(-2, 10, (self.n, plans))
        self.capacity = rng.uniform(0.2, 1.3, slots) * self.n
        if seed % 2:
            self.plans = rng.integers(0, 5, (plans, 1)) / 4 + rng.integers(0, 2, (plans, slots))
            self.bids, self.capacity = self.bids.round(), (4 * self.capacity).round() / 4
        self.storage = draw_storage(rng) if seed % 3 == 0 else None
        self.order = rng.permutation(self.n)[None]
        every = list(product(range(-1, plans), repeat=self.n))
        fitting = {held: self.fits(held) for held in {tuple(sorted(each)) for each in every}}
        self.feasible = np.array([each for each in every if fitting[tuple(sorted(each))]])
        won = of_plan(self.bids[None], self.feasible)
        self.optimum = won.sum(axis=1).max()
        self.without = (won.sum(axis=1, keepdims=True) - won).max(axis=0)

    def fits(self, allocation):
        load = self.plans[[plan for plan in allocation if plan >= 0]].sum(axis=0)
        return fits(load, self.capacity, self.storage)

    def auctioneer(self, **options):
        most = self.capacity + self.rng.random(len(self.capacity))
        return Auctioneer(self.plans, self.n, most, self.storage, SolverOptions(**options))

    def clear(self, **options):
        return self.auctioneer(**options).clear(self.bids[None], self.capacity[None], self.order)

    def assert_sound(self, clearing):
        allocation, payments = clearing.allocation[0], clearing.payments("vcg")[0]
        won = of_plan(self.bids, allocation)
        assert self.fits(allocation)
        assert (won[allocation >= 0] > 0).all()
        assert np.array_equal(clearing.winning_bids[0], won)
        # Before the clip that removes rounding error.
        np.testing.assert_allclose(payments, clearing.without[0] - won.sum() + won, atol=1e-9)
        assert ((payments >= 0) & (payments <= won)).all()
        assert won.sum() - 1e-7 <= self.optimum <= clearing.total_bound[0] + 1e-7
        assert (clearing.without[0] <= self.without + 1e-7).all()
        assert (self.without <= clearing.without_bound[0] + 1e-7).all()
        utilities = self.optimum - self.without
        low, high = clearing.payment_bounds("vcg")
        exact = np.maximum(won - utilities, 0)
        assert (low <= np.minimum(exact, payments) + 1e-7).all()
        assert (np.maximum(exact, payments) <= high + 1e-7).all()
        low, high = clearing.total_payment_bounds("vcg")
        assert low[0] - 1e-7 <= self.optimum - utilities.sum() <= high[0] + 1e-7

    def assert_exact(self, clearing):
        self.assert_sound(clearing)
        assert clearing.total[0] == pytest.approx(self.optimum)
        assert clearing.gap[0] == 0
        np.testing.assert_allclose(clearing.without[0], self.without, atol=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_the_dynamic_programme_equals_brute_force(seed):
    auction = Auction(seed)
    auction.assert_exact(auction.clear())


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("gap", [0, 1e-12], ids=["whole", "narrowed"])
def test_the_milp_equals_brute_force(seed, gap, no_fast_path):
    auction = Auction(seed)
    auction.assert_exact(auction.clear(relative_gap=gap))


ON_A_GRID_WITHOUT_STORAGE = [seed for seed in range(1, 120, 2) if seed % 3]


@pytest.fixture
def no_milp(monkeypatch):
    monkeypatch.delattr("dsm_envs.plan_auction.clearing.clear_by_solver")


@pytest.mark.parametrize("seed", ON_A_GRID_WITHOUT_STORAGE)
def test_the_departures_equal_brute_force_and_bound_it_when_cut_short(
    seed, no_graph, no_milp, monkeypatch
):
    auction = Auction(seed)
    auction.assert_exact(auction.clear())
    monkeypatch.setattr(departures, "_WIDTHS", (2,))
    auction.assert_sound(auction.clear(relative_gap=1 - 1e-9))


@pytest.mark.parametrize("widths", [departures._WIDTHS, (3,)])
@pytest.mark.parametrize("kinds", [1, 3, 256])
def test_the_departures_equal_or_bound_the_graph_of_all_loads(kinds, widths, monkeypatch):
    monkeypatch.setattr(departures, "_WIDTHS", widths)
    mechanism = dsm_envs.make_mechanism("plan_auction", n_households=14)
    state = mechanism.draw(np.random.default_rng(kinds), 10)
    bids = mechanism.home_values[state.homes % kinds]
    exact = mechanism.auctioneer.clear(bids, state.capacity, state.tie_order)
    solver, everyone = departures.DepartureSolver(mechanism.plans), np.ones(14, dtype=bool)
    found = [solver.solve(*day, everyone) for day in zip(bids, state.capacity, strict=True)]
    optima = np.column_stack([exact.without, exact.total])
    totals, bounds = np.array([(each.totals, each.bounds) for each in found]).swapaxes(0, 1)
    assert (totals - 1e-7 <= optima).all()
    assert (optima <= bounds + 1e-7).all()
    assert np.allclose(totals, bounds, rtol=1e-9) == (widths != (3,))


def test_a_hundred_households_are_cleared_as_the_milp_clears_them(no_graph):
    mechanism = dsm_envs.make_mechanism("plan_auction", n_households=100)
    state = mechanism.draw(np.random.default_rng(0), 1)
    fast = mechanism.auctioneer.clear(state.values, state.capacity, state.tie_order)
    assert fast.gap[0] == 0
    assert np.array_equal(fast.without, fast.without_bound)
    solver = narrowing.NarrowedSolver(mechanism.plans, state.capacity[0], None, SolverOptions())
    winner = fast.winning_bids.argmax()
    others = state.values[0] * (np.arange(100) != winner)[:, None]
    for bids, total in ((state.values[0], fast.total[0]), (others, fast.without[0, winner])):
        assert of_plan(bids, solver(bids)[0]).sum() == pytest.approx(total)


def test_ties_favour_no_seat_in_a_large_auction(no_graph):
    order = np.random.default_rng(0).random((200, 4)).argsort(axis=1)
    auctioneer = Auctioneer(np.ones((1, 1)), 4, np.ones(1))
    won = auctioneer.clear(np.ones((200, 4, 1)), np.ones((200, 1)), order).allocation == 0
    assert won.mean(axis=0) == pytest.approx([0.25] * 4, abs=0.08)


def test_copies_of_one_day_are_cleared_together_as_they_are_alone():
    mechanism, rng = dsm_envs.make_mechanism("plan_auction"), np.random.default_rng(0)
    state = mechanism.draw(rng, 3).take(rng.integers(3, size=120))
    given = (state.values * rng.random(state.values.shape)).round(), state.capacity, state.tie_order
    together = mechanism.auctioneer.clear(*given)
    for copy in range(len(state)):
        alone = mechanism.auctioneer.clear(*(part[copy : copy + 1] for part in given))
        assert np.array_equal(alone.allocation[0], together.allocation[copy])
        assert np.array_equal(alone.without[0], together.without[copy])


def test_a_day_with_more_capacity_than_was_foreseen_is_still_cleared_exactly():
    auctioneer = Auctioneer(np.ones((1, 1)), 3, np.ones(1))
    assert auctioneer.clear(np.ones((1, 3, 1)), np.array([[3.0]]), np.arange(3)[None]).total == 3


@pytest.mark.parametrize("seed", range(24))
def test_bounds_hold_when_too_few_bids_are_kept(seed, no_fast_path, monkeypatch):
    monkeypatch.setattr(narrowing, "_BIDS_KEPT", 1)
    auction = Auction(seed)
    auction.assert_sound(auction.clear(relative_gap=0.2))


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_when_time_runs_out(seed, no_fast_path):
    auction = Auction(seed)
    auction.assert_sound(auction.clear(relative_gap=0.01 * (seed % 2), time_limit_s=1e-9))


@pytest.mark.parametrize("seed", range(40))
def test_payments_stay_between_zero_and_the_bid_whatever_the_solver_returns(seed):
    auction = Auction(seed)

    def careless(bids):
        allocation = auction.rng.choice(auction.feasible)
        return np.where(of_plan(bids, allocation) > 0, allocation, -1), np.inf

    auction.assert_sound(clear_by_solver(careless, auction.bids, np.ones(auction.n, dtype=bool)))


def test_a_proven_auction_has_a_gap_of_exactly_zero_in_any_order(no_fast_path):
    rng = np.random.default_rng(0)
    order = rng.random((10, 12)).argsort(axis=1)
    auctioneer = Auctioneer(np.ones((1, 1)), 12, np.array([10.0]))
    clearing = auctioneer.clear(rng.random((10, 12, 1)), np.full((10, 1), 10.0), order, False)
    assert not clearing.gap.any()


def test_a_load_a_hair_too_large_never_passes(no_fast_path):
    auctioneer = Auctioneer(np.ones((1, 1)), 2, np.array([2.0]))
    clearing = auctioneer.clear(
        np.array([[[3.0], [4.0]]]), np.array([[2 - 1e-8]]), np.array([[0, 1]])
    )
    assert clearing.allocation.tolist() == [[-1, 0]]


@pytest.mark.parametrize("seed", range(30))
def test_no_misreport_gains_under_vcg_or_beats_the_regret_under_pay_as_bid(seed):
    auction, tries = Auction(seed), 200
    auctioneer, values = auction.auctioneer(), auction.rng.uniform(0, 10, auction.bids.shape)
    bids = np.tile(auction.bids, (tries, 1, 1))
    bids[:, 0] = values[0] * auction.rng.uniform(-0.5, 2, bids[:, 0].shape)
    bids[0, 0] = values[0]
    capacity, order = np.tile(auction.capacity, (tries, 1)), auction.order.repeat(tries, axis=0)
    clearing = auctioneer.clear(bids, capacity, order)
    won = of_plan(values[None], clearing.allocation)
    best = best_utilities(auctioneer, values[None], bids[-1:], capacity[:1], order[:1])[0, 0]
    assert (won - clearing.payments("vcg"))[0, 0] == pytest.approx(best, abs=1e-9)
    for rule in ("vcg", "pay_as_bid"):
        assert (won - clearing.payments(rule))[:, 0].max() <= best + 1e-9


def test_the_storage_check_equals_a_linear_programme():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        storage, (load, supply) = draw_storage(rng), rng.uniform(0, [[1], [1.6]], (2, 6))
        verdicts.append(can_supply(load, supply, as_battery(storage)))
        assert verdicts[-1] == fits(load, supply, storage)
    assert 0.3 < np.mean(verdicts) < 0.7


def test_a_default_auction_equals_the_milp_with_every_pivot():
    mechanism = dsm_envs.make_mechanism("plan_auction")
    state = mechanism.draw(np.random.default_rng(0), 1)
    fast = mechanism.auctioneer.clear(state.values, state.capacity, state.tie_order)
    solver = whole_model_solver(mechanism.plans, state.capacity[0], None, SolverOptions())
    slow = clear_by_solver(solver, state.values[0], np.ones(8, dtype=bool))
    np.testing.assert_allclose(fast.total, slow.total)
    np.testing.assert_allclose(fast.without, slow.without)


def test_rounding_the_capacity_down_loses_no_load_of_the_papers_plans():
    rng, plans = np.random.default_rng(0), allowances(paper_plans())
    for _ in range(100):
        load = plans[rng.integers(len(plans), size=5)].sum(axis=0)
        capacity = load + rng.random(24) * rng.integers(2)
        usable = np.array(narrowing.usable_capacities(plans, capacity))
        assert len(usable) == 4
        assert (usable <= capacity).all()
        assert (load <= usable).all(axis=1).any()
