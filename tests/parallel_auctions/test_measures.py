from itertools import product

import numpy as np
import pulp
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import evaluate, reproduce
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.parallel_auctions.planner import least_shortfall
from dsm_envs import InputError
from dsm_envs.core import milp


@pytest.mark.parametrize("market", ["price_taker", "price_maker"])
def test_ex_post_regret_equals_the_best_deviation_through_step(price_file, market):
    rng = np.random.default_rng(0)
    # The backup price is 150, so these give ties with bids, negative prices and dear ones.
    prices = np.repeat(rng.choice([-40, 0, 37.5, 75, 150, 200], (40, 4)), 6, axis=1)
    mechanism = dsm_envs.make_mechanism(
        "parallel_auctions",
        prices=price_file(prices),
        market=market,
        n_households=3,
        n_slots=4,
        slots_needed=[1, 3],
        history_days=1,
    )
    baselines, state = baselines_of(mechanism), mechanism.draw(rng, 100)
    actions = rng.choice([-1, -0.5, 0, 1], (100, 3, 4))
    transition = mechanism.step(state, actions)
    regrets = baselines.regret(state, actions, transition)
    hindsight = baselines.baselines("solo")["hindsight"].policy

    def payoffs(home, action):
        deviation = actions.copy()
        deviation[:, home] = action
        return mechanism.step(state, deviation).rewards[:, home]

    for home in range(3):
        best = np.max([payoffs(home, a) for a in product([-1, -0.25, 0.5, 1], repeat=4)], axis=0)
        np.testing.assert_allclose(regrets[:, home], best - transition.rewards[:, home], atol=1e-12)
        seats = np.tile(np.arange(3) == home, (100, 1))
        np.testing.assert_allclose(
            payoffs(home, hindsight.act(state, seats, actions)), best, atol=1e-12
        )


@pytest.mark.parametrize("seed", range(10))
def test_least_backup_equals_brute_force_and_a_milp(seed):
    rng = np.random.default_rng(seed)
    usable, needed, units = rng.random((3, 4)) < 0.6, rng.integers(1, 4, 3), int(rng.integers(1, 3))
    grants = np.array(list(product([0, 1], repeat=12))).reshape(-1, 3, 4) * usable
    grants = grants[(grants.sum(axis=1) <= units).all(axis=1)]
    least = np.maximum(needed - grants.sum(axis=2), 0).sum(axis=1).min()

    problem = pulp.LpProblem("assignment", pulp.LpMinimize)
    given = np.empty((3, 4), dtype=object)
    for home, slot in np.ndindex(3, 4):
        given[home, slot] = problem.add_variable(
            f"x{home}_{slot}", 0, int(usable[home, slot]), "Integer"
        )
    problem += int(needed.sum()) - pulp.lpSum(given.ravel().tolist())
    for row, limit in [*zip(given, needed, strict=True), *((column, units) for column in given.T)]:
        problem += pulp.lpSum(row.tolist()) <= int(limit)
    assert least_shortfall(usable, needed, units) == least == round(milp.solve(problem).value)


def test_on_drawn_prices_regret_is_the_excess_over_the_optimal_cost():
    result = evaluate(
        "parallel_auctions", overrides={"evaluation.episodes": 60}, baselines=["uniform"]
    )
    for row in result.policies.values():
        excess = row.quantity.mean - result["optimal"].quantity.mean
        assert row.regret.mean == row.nash_conv.mean == pytest.approx(excess, abs=1e-9)
    assert "best known" in result.regret_kind


def test_the_german_prices_give_the_known_costs(german_prices):
    # From an independent implementation, which leaves out the two clock-change days and
    # whose MILP bids sit on the prices. Bidding midway, as ours does, is cheaper.
    known = {
        "cheapest_slots": (217.9, 0.005),
        "hindsight": (196.9, 0.005),
        "forecast": (212.6, 0.015),
    }
    known |= {"paper_condition": (376.8, 0.05), "optimal": (232.3, 0.06)}
    result = evaluate("parallel_auctions", overrides={"prices": german_prices}, baselines=known)
    assert result.episodes == 366
    assert "Test days: 2024-01-01 to 2024-12-31." in result.notes
    for name, (cost, tolerance) in known.items():
        assert result[name].quantity.mean == pytest.approx(cost, rel=tolerance), name
    ranking = sorted(known, key=lambda name: result[name].quantity.mean)
    assert ranking == sorted(known, key=known.get)


def test_solve_says_what_is_proven():
    def optimal(needed, **prices):
        instance = {"backup_price": 2, "slots_needed": needed, "prices": prices}
        return dsm_baselines.solve("parallel_auctions", instance)["optimal"]

    normal = {"kind": "truncated_normal", "mean": [0.5, 1, 1.5], "std": [0.6] * 3}
    unproven = optimal(1, **normal)
    assert unproven["status"] == "feasible"
    assert unproven["gap"] == pytest.approx(1 - unproven["lower_bound"] / unproven["cost"])
    for proven in (optimal(3, **normal), optimal(2, kind="uniform", slots=5)):
        assert (proven["status"], proven["gap"]) == ("optimal", 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bids": [0.5]}, "bids: 1 for 2 slots"),
        ({"bids": [0.5, 1.5]}, r"bids\[1\]: 1.5 is out of range"),
        ({"bids": [0.5, float("nan")]}, r"bids\[1\]: must be a finite number"),
        ({"backup_price": 0}, "backup_price"),
        ({"slots_needed": 1.5}, "slots_needed"),
        ({"slot_needed": 1}, "Did you mean 'slots_needed'"),
        ({"prices": {"kind": "normal"}}, "'uniform', 'truncated_normal', 'scenarios'"),
        ({"prices": {"kind": "uniform"}}, "slots: missing"),
        ({"prices": {"kind": "scenarios", "days": [[1, 2], [1]]}}, r"days\[1\] has 1 prices"),
        ({"prices": {"kind": "scenarios", "days": []}}, "days"),
        ({"prices": {"kind": "truncated_normal", "mean": [0, 1], "std": [1]}}, "std has 1 entries"),
        ({"prices": {"kind": "truncated_normal", "mean": [0], "std": [0]}}, r"prices.std\[0\]"),
    ],
)
def test_a_wrong_instance_is_explained(change, message):
    instance = {"backup_price": 1, "slots_needed": 1, "prices": {"kind": "uniform", "slots": 2}}
    with pytest.raises(InputError, match=message):
        dsm_baselines.solve("parallel_auctions", instance | change)


def test_the_paper_is_reproduced(tmp_path):
    result = reproduce("saur", {"quick": True}, out=tmp_path)
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("figure_[1-4]_*.png")] == [b"PNG"] * 4
    assert all(claim.holds for claim in result.claims[:3])
    (contest,) = result.tables.values()
    assert [row["root finder better"] for row in contest] == [0, 0, 0]
    assert contest[0]["descent better"] > 0
