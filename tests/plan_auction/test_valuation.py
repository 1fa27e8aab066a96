"""The local search and the battery's dispatch against brute force and the MILP."""

from itertools import product

import numpy as np
import pytest

from dsm_envs.plan_auction import Alternative, Household, PlanSettings, Storage, ValuationModel
from dsm_envs.plan_auction.appliances import draw_households, paper_appliances
from dsm_envs.plan_auction.plans import allowance, allowances, paper_plans
from dsm_envs.plan_auction.storage import as_battery, best_start, drawn_kwh, purchase_cost
from dsm_envs.plan_auction.valuation import value_plans

SLOTS = 5
BATTERY = Storage(capacity=4, charge_limit=0.5)


def draw_storage(rng):
    return Storage(
        capacity=rng.uniform(0.1, 3),
        charge_limit=rng.uniform(0, 1.5),
        charge_factor=rng.choice([1, 1.2]),
        discharge_factor=rng.choice([1, 0.8]),
        retention=rng.choice([1, 0.99, 0.7]),
    )


def least_cost(spare, price, storage):
    battery, changes = as_battery(storage), np.zeros(len(price))
    start = best_start(spare, price, battery, changes)
    return purchase_cost(spare, price, battery, start, changes), drawn_kwh(changes, battery)


@pytest.mark.parametrize("seed", range(60))
def test_the_dispatch_equals_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    storage, (load, plan, price) = draw_storage(rng), rng.uniform(0, 3, (3, rng.integers(1, 25)))
    home = Household.of([[Alternative(0.0, 0, load)]], len(load), storage)
    cost, drawn = least_cost(plan - load, price, storage)
    assert cost == pytest.approx(-ValuationModel(home, plan, price).solve().value, abs=1e-6)
    assert cost == pytest.approx(price @ np.maximum(load + drawn - plan, 0), abs=1e-6)
    assert drawn.sum() >= -1e-7
    assert (load + drawn).min() >= -1e-9


def test_a_battery_stores_only_what_is_needed_later():
    storage = Storage(
        capacity=9, charge_limit=9, charge_factor=2, discharge_factor=0.5, retention=1
    )
    cost, drawn = least_cost(np.array([-1.0, 9.0, 9.0]), np.ones(3), storage)
    assert cost == pytest.approx(0, abs=1e-8)
    assert drawn == pytest.approx([-1, 0, 4])


@pytest.mark.parametrize("seed", range(30))
def test_the_search_equals_brute_force_and_the_milp(seed):
    rng = np.random.default_rng(seed)
    appliances = [
        [
            Alternative(
                rng.uniform(-1, 12), rng.integers(SLOTS), rng.uniform(0, 2, rng.integers(4))
            )
            for _ in range(rng.integers(1, 5))
        ]
        for _ in range(rng.integers(1, 6))
    ]
    home = Household.of(appliances, SLOTS, draw_storage(rng) if seed % 2 else None)
    plans, price = rng.uniform(0, 2, (2, SLOTS)), rng.uniform(1, 9, SLOTS)
    found = value_plans([home], plans, price)
    choices = [list(each) for each in product(*map(range, home.first, home.first[1:]))]
    for index, plan in enumerate([*plans, np.zeros(SLOTS)]):
        best = max(
            home.value[c].sum() - least_cost(plan - home.energy[c].sum(0), price, home.storage)[0]
            for c in choices
        )
        assert found.gross[0, index] == pytest.approx(best, abs=1e-6)
        assert ValuationModel(home, plan, price).solve().value == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("storage_share", [0, 1])
def test_the_papers_homes_are_valued_near_the_milp_and_under_the_bound(storage_share):
    homes = draw_households(np.random.default_rng(0), 1, (1, 1), storage_share, BATTERY)
    plans, price = allowances(paper_plans()[::25]), PlanSettings().price
    found = value_plans(homes, plans, price)
    for index in (0, 1, 10, 20):
        optimum = ValuationModel(homes[0], plans[index], price).solve().value
        assert 0.995 * optimum <= found.gross[0, index] <= optimum + 1e-5
        assert optimum <= found.gross_bound[0, index] + 1e-5

    values = found.values[0]
    larger, smaller = np.nonzero((plans[:, None] >= plans).all(axis=-1))
    assert (values[larger] >= values[smaller] - 1e-9).all()
    assert ((values >= 0) & (values <= plans @ price + 1e-9)).all()
    bought = np.maximum(found.load[0, :-1] - plans, 0) @ price
    np.testing.assert_allclose(found.appliance_value[0, :-1] - bought, found.gross[0, :-1])


def test_the_papers_plans():
    assert len(paper_plans()) == 602
    assert allowance("FLAT_0.75").tolist() == [0.75] * 24
    assert allowance("U_0.5_19").tolist() == [0.5] * 18 + [1.5] * 6
    assert allowance("D_2_3").tolist() == [3] * 3 + [2] * 21


def test_the_papers_appliances():
    appliances = paper_appliances(np.random.default_rng(0))
    home = Household.of(appliances)
    assert home.machines[home.first[:-1]].sum() == 19
    assert all(ways[-1] == Alternative(0.0) for ways in appliances)

    laundry = next(ways for ways in appliances if ways[0].energy[0] == 1.7)
    assert {a.start for a in laundry if len(a.energy) == 2} == set(range(8, 17))
    assert {a.start for a in laundry if a.energy == [1.7, 1.7, 1.25, 1.25]} == set(range(24))

    stove, vehicle = appliances[-2][:-1], appliances[-1][:-1]
    assert [a.value / stove[2].value for a in stove] == pytest.approx([0.81, 0.9, 1, 0.9, 0.81])
    assert stove[2].value in [2 * (omega - 1 / 4) for omega in range(10, 19, 2)]
    assert [sum(a.energy) for a in vehicle] == pytest.approx([9.9] * 105)
    worth = {(a.start, len(a.energy)): a.value for a in vehicle}
    assert worth[18, 14] == pytest.approx(0.9**4 * worth[20, 10])


def test_a_profile_goes_on_in_the_first_slot():
    assert Household.of([[Alternative(1.0, 2, [1, 2, 3])]], 3).energy.tolist() == [[2, 3, 1]]


def test_the_proof_of_the_shipped_pools_bounds_the_milp_closely():
    plan_values = pytest.importorskip("benchmarks.plan_values")
    price = PlanSettings().price
    for home in draw_households(np.random.default_rng(0), 4, (0.2, 0.4), 0, BATTERY):
        for plan in allowances(["FLAT_1.5", "U_0.5_9"]):
            optimum = ValuationModel(home, plan, price).solve().value
            for found in (optimum, 0.9 * optimum):
                bound = plan_values.gross_bound(home, plan, price, found)
                assert optimum - 1e-5 <= bound <= 1.001 * optimum
