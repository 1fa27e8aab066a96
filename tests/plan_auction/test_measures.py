"""Baselines, regret, `dsm solve` and `dsm reproduce`."""

import json
from pathlib import Path

import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import evaluate, reproduce
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.plan_auction.paper import revenue_claim
from dsm_envs import InputError

CASES = Path(__file__).parents[1] / "cases" / "plan_auction"
INSTANCE = {
    "plans": [[1, 1]],
    "capacity": [1, 1.5],
    "supplementary_price": [6, 6],
    "households": [{"values": [7]}, {"values": [10]}],
}


def compare(config, *baselines, **overrides):
    return evaluate(
        config, overrides={"evaluation.episodes": 100, **overrides}, baselines=baselines
    )


def test_truthful_bids_have_no_regret_under_vcg():
    result = compare("plan_auction", arrangement="self_play")
    assert result["truthful"].nash_conv.mean == pytest.approx(0, abs=1e-4)
    assert result["no_bid"].nash_conv.mean > 100


def test_the_middle_of_the_action_space_is_far_from_truthful():
    def middle(observations):
        return np.zeros((len(observations), 12))

    result = evaluate("plan_auction", middle, overrides={"evaluation.episodes": 200}, baselines=[])
    assert result["policy"].score.mean < 0.7


def test_shading_pays_under_pay_as_bid_and_the_best_response_leaves_no_regret():
    result = compare("plan_auction_pay_as_bid", "truthful", "shaded", arrangement="solo")
    assert result["truthful"].score.mean == pytest.approx(0, abs=1e-4)
    assert 0.2 < result["shaded"].score.mean < 0.9
    assert result["best_response"].regret.mean == pytest.approx(0, abs=1e-3)


def test_the_wrapper_bids_shares_of_the_values():
    wrapped = dsm_envs.make_mechanism("plan_auction", wrap={"value_share": {"highest": 1}})
    state = wrapped.draw(np.random.default_rng(0), 4)
    bids = wrapped.step(state, np.zeros(state.values.shape)).state.ledger.bids
    np.testing.assert_allclose(bids, state.values / 2, atol=1e-4)


def test_a_time_limit_is_never_reported_as_a_proof(no_fast_path):
    instance = json.loads((CASES / "appliances.json").read_text())
    exact = json.loads((CASES / "appliances.expected.json").read_text())["equal"]
    result = dsm_baselines.solve("plan_auction", instance, time_limit_s=1e-9)
    assert result["vcg"]["status"] == "feasible"
    assert result["vcg"]["welfare"] <= exact["vcg.welfare"] <= result["vcg"]["welfare_bound"]
    assert result["value_gap"] > 0
    np.testing.assert_allclose(result["values"], exact["values"], atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plans": [[1]]}, r"plans\[0\]: 1 entries for 2 slots"),
        ({"plans": [[1, float("nan")]]}, r"plans\[0\]\[1\]"),
        ({"supplementary_price": [6]}, "supplementary_price: 1 entries"),
        ({"bids": [[1]]}, "bids: 1 entries for 2 households"),
        ({"bids": [[1], [1, 2]]}, r"bids\[1\]: 2 entries for 1 plans"),
        ({"households": [{"values": [1, 2]}]}, r"households\[0\].values"),
        ({"households": [{}]}, "either 'values' or 'appliances'"),
        ({"households": [{"appliances": [[]]}]}, r"appliances\[0\]"),
        ({"households": [{"appliances": [[{"value": 1, "start": 2}]]}]}, "start: 2 is past"),
        ({"storage": {"capacity": 1, "charge_limit": 1, "charge_factor": 0.9}}, "charge_factor"),
    ],
)
def test_a_bad_instance_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        dsm_baselines.solve("plan_auction", INSTANCE | change)


def test_an_instance_may_have_nothing_to_sell_or_to_run():
    homes = [{"appliances": [], "storage": {}}, {"appliances": [[{"value": 0}]]}, {"values": [3]}]
    result = dsm_baselines.solve(
        "plan_auction", INSTANCE | {"capacity": [0, 0], "households": homes}
    )
    assert result["values"] == [[0], [0], [3]]
    assert result["vcg"]["allocation"] == [None] * 3


@pytest.mark.parametrize("variant", ["storage", "forecast_error"])
def test_a_quick_reproduction_shows_the_papers_directions(variant, tmp_path):
    result = reproduce("borges", {"quick": True, variant: True}, out=tmp_path)
    rows = {row[""]: row for row in result.tables["The auction and the time-varying tariff"]}
    assert all(claim.holds for claim in result.claims[:4])
    assert rows["auction, paper"]["welfare %"] == (89.93 if variant == "storage" else 88.81)
    assert ("auction, forecast error, ours" in rows) == (variant == "forecast_error")
    assert (tmp_path / "energy.png").is_file()


@pytest.mark.parametrize(
    ("price", "tariff", "holds"),
    [
        ("mixed", 34, True),
        ("mixed", 36, False),
        ("inexpensive", 36, False),
        ("inexpensive", 38, True),
    ],
)
def test_the_revenue_claim_has_the_papers_sign_and_needs_all_exact_payments(price, tariff, holds):
    rows = {"auction": {"revenue %": 35}, "tariff": {"revenue %": tariff}}
    assert revenue_claim(price, rows, (0, 2)).holds == holds


def test_a_large_auctions_regret_is_that_of_the_exact_one(request):
    def regrets(rule):
        mechanism = dsm_envs.make_mechanism("plan_auction", payment_rule=rule)
        state = mechanism.draw(np.random.default_rng(0), 2)
        actions = mechanism.actions_of(state.values * np.where(np.arange(8) < 3, 0.3, 1)[:, None])
        return baselines_of(mechanism).regret(state, actions, mechanism.step(state, actions))

    exact = np.array([regrets(rule) for rule in ("vcg", "pay_as_bid")])
    request.getfixturevalue("no_graph")
    np.testing.assert_allclose([regrets(rule) for rule in ("vcg", "pay_as_bid")], exact, atol=1e-6)
    assert exact[0].max() > 1
