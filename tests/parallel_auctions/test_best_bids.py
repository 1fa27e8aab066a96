"""The search over scenarios, and what is built on it: `optimal_bid` and exploitability."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate
from dsm_baselines import FromRegret
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.parallel_auctions.experience import Seen
from dsm_baselines.parallel_auctions.scenario_search import bounded_bids, searched_bids
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem, mean_costs

TAKERS, MAKERS = "dsm/ParallelAuctions-v1", "dsm/PriceMakers-v1"
SMALL = {"n_households": 3, "n_slots": 4, "slots_needed": [1, 2], "history_days": 2}


def test_branch_and_bound_equals_brute_force_and_encloses_it_if_cut_short():
    rng = np.random.default_rng(0)
    for _ in range(100):
        # Ties, zeros, negative prices, the backup price itself, dearer ones, and a closed slot.
        days, needed = rng.integers(-2, 13, (5, 5)) / 10, int(rng.integers(1, 5))
        days[:, rng.integers(5)] = np.inf
        levels = [np.unique(np.clip(np.append(prices, 0), 0, 1)) for prices in days.T]
        best = mean_costs(days, np.array(list(product(*levels))), needed).min()
        (exact, proof), (early, bound) = (bounded_bids(days, needed, n) for n in (10_000, 1))
        assert mean_costs(days, exact, needed) == pytest.approx(best) == proof
        plain = ScenarioProblem(days, needed).cheapest_slots()
        costs = mean_costs(days, np.array([early, searched_bids(days, needed), plain]), needed)
        assert np.diff([bound, best, *costs]).min() > -1e-9


@pytest.mark.parametrize("seed", range(3))
def test_branch_and_bound_equals_the_milp(seed):
    days = np.random.default_rng(seed).random((16, 8)) * np.linspace(0.8, 1.3, 8)
    problem, (bids, bound) = ScenarioProblem(days, 3), bounded_bids(days, 3, 10_000)
    best = problem.optimal()[1].value
    assert problem.cost(bids) == pytest.approx(best) == bound


@pytest.mark.parametrize("units", [1, 2, 3])
def test_a_deviator_is_paid_as_by_step_and_cannot_beat_the_bound(units):
    mechanism = dsm_envs.make_mechanism(MAKERS, **SMALL, units_per_slot=units, reserve_price=0)
    rng, deviations, draws = np.random.default_rng(0), baselines_of(mechanism).deviations(), 4
    drawn = deviations.redraw(rng, mechanism.draw(rng, 8).take(np.arange(8).repeat(draws)), 1)
    actions = rng.choice([-1, 0, 1.0], (8 * draws, 3, 4))
    faced = deviations.against(drawn, actions, 1, draws)

    def stepped(own):
        actions[:, 1] = own.repeat(draws, axis=0)
        return mechanism.step(drawn, actions).rewards[:, 1].reshape(8, draws).mean(axis=1)

    tried = [np.tile(own, (8, 1)) for own in product([-1, -0.5, 0, 0.5], repeat=4)]
    paid = np.array([stepped(own) for own in tried])
    np.testing.assert_allclose([faced.payoffs(own) for own in tried], paid, atol=1e-9)
    best = faced.best(np.ones((8, 4)))
    assert (paid.max(axis=0) <= best.bound).all()
    np.testing.assert_allclose(stepped(best.actions), paid.max(axis=0), atol=1e-9)


def test_a_price_makers_bracket_is_proven_and_below_the_regret():
    few = {**SMALL, "arrangement": "self_play", "evaluation.episodes": 60}
    result = evaluate(MAKERS, overrides=few, baselines=[], exploitability=True)
    row = result["cheapest_slots"]
    assert 0 < row.exploitability.at_least.mean < row.exploitability.at_most.mean < row.regret.mean
    assert "The upper end is proven" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("game", "settings", "expected"),
    [
        (TAKERS, {}, FromRegret("episode", is_reachable=True, is_proven=False)),
        (TAKERS, {"prices": "uniform"}, FromRegret("episode", is_reachable=True)),
        (TAKERS, {"prices": "synthetic"}, FromRegret("episode", is_reachable=False)),
        (MAKERS, {"prices": "synthetic", "days_per_episode": 2}, FromRegret("round", False)),
    ],
)
def test_regret_is_an_end_of_the_bracket_only_where_it_can_be(game, settings, expected):
    assert baselines_of(dsm_envs.make_mechanism(game, **settings)).deviations() == expected


def test_hindsight_is_no_bound_where_bids_change_later_days():
    rows = [
        baselines_of(dsm_envs.make_mechanism(MAKERS, days_per_episode=days)).baselines("solo")
        for days in (1, 2)
    ]
    labels = [(row["hindsight"].is_bound, row["hindsight"].is_informed) for row in rows]
    assert labels == [(True, True), (False, True)]


@pytest.fixture(scope="module")
def market():
    mechanism = dsm_envs.make_mechanism(MAKERS, split="test", n_slots=12, history_days=4)
    toolkit = baselines_of(mechanism)
    return toolkit, toolkit.baselines("solo"), mechanism.draw(np.random.default_rng(0), 1000)


def test_optimal_bid_is_the_reference_and_beats_the_other_uninformed_baselines(market):
    toolkit, rows, days = market
    cost = {
        name: -play_episodes(toolkit.mechanism, days, row.policy, toolkit.solo_rivals())
        .payoffs[:, 0]
        .mean()
        for name, row in rows.items()
    }
    assert toolkit.game_yardstick("solo").reference == "optimal_bid"
    assert sorted(cost, key=cost.get)[:2] == ["hindsight", "optimal_bid"]
    assert cost["rule"] < 0.7 * cost["cheapest_slots"]


def test_optimal_bid_is_near_the_proven_bound_on_its_scenarios(market):
    toolkit, rows, days = market
    seen = Seen.at(toolkit.mechanism, days.take(np.arange(3)), np.ones((3, 8), dtype=bool))
    problems = list(
        zip(rows["optimal_bid"].policy.scenarios.days(seen), seen.slots_needed, strict=True)
    )
    found = sum(mean_costs(days, searched_bids(days, needed), needed) for days, needed in problems)
    assert 1 <= found / sum(bounded_bids(*problem, 7)[1] for problem in problems) < 1.03


@pytest.mark.parametrize("name", ["optimal_bid", "rule"])
def test_only_the_observation_is_read(market, name):
    _, rows, days = market
    state, other = days.take(np.arange(20)), days.take(np.arange(20, 40))
    other.households.slots_needed[:, 0] = state.households.slots_needed[:, 0]
    other.households.window[:, 0] = state.households.window[:, 0]
    outlook = replace(
        other.outlook, **{n: getattr(state.outlook, n) for n in ("mean_price", "history")}
    )
    seats, policy = np.tile(np.arange(8) == 0, (20, 1)), rows[name].policy
    own, mixed = (policy.act(s, seats, None) for s in (state, replace(other, outlook=outlook)))
    assert np.array_equal(own, mixed)
    assert not np.array_equal(own, policy.act(other, seats, None))


def test_optimal_bid_answers_the_rivals_that_it_meets():
    usual = baselines_of(dsm_envs.make_mechanism(MAKERS, **SMALL)).baselines("solo")["optimal_bid"]
    few = {**SMALL, "evaluation.episodes": 400, "rivals": "optimal_bid", "learner": 2}
    result = evaluate(MAKERS, usual.policy, overrides=few, baselines=[])
    assert result["optimal_bid"].quantity.mean < result["policy"].quantity.mean


def test_the_rule_of_self_play_spreads_out_and_reads_only_the_observation(market):
    toolkit, solo, days = market
    rule = toolkit.baselines("self_play")["rule"].policy
    together, crowded = (
        play_episodes(toolkit.mechanism, days, policy, None, toolkit.regret)
        for policy in (rule, solo["rule"].policy)
    )
    assert together.regrets.mean() < 0.6 * crowded.regrets.mean()
    assert together.figures["backup_kwh"].mean() < 0.6 * crowded.figures["backup_kwh"].mean()

    state, seats = days.take(np.arange(20)), np.ones((20, 8), dtype=bool)
    bids = rule.act(state, seats, None)
    state.future.prices[:] = np.nan
    assert np.array_equal(rule.act(state, seats, None), bids)
