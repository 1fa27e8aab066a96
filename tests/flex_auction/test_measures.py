"""Regret against deviations that are really played, the bidders, the wrappers and the paper."""

from itertools import product

import numpy as np
import pytest

import dsm_agents
import dsm_envs
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.flex_auction.bidders import Bidders
from dsm_baselines.flex_auction.rule import RISE_WEIGHT
from dsm_baselines.flex_auction.steering import steered_load
from dsm_envs.core.policy import fill_seats
from dsm_envs.flex_auction.mechanism import distance
from dsm_envs.flex_auction.thesis import BATTERY_WEIGHTS

RULES = [
    {},
    {"budget": 12, "min_reward_kwh": 3, "ties": "draw", "value": 1.5},
    {"winner_rule": "best_profile", "budget": 15, "signal_levels": 5},
    {"winner_rule": "lowest_ask", "budget": 15},
    {"winner_rule": "lowest_ask", "budget": 15, "ties": "draw"},
    {"delivery_noise_kwh": 0.5, "max_rounds": 1},
]


def opened(copies, **settings):
    auction = dsm_envs.make_mechanism("flex_auction", **{"n_households": 3, **settings})
    return auction, auction.draw(np.random.default_rng(0), copies)


def played(auction, state, name):
    actions = auction.status_quo(state)
    fill_seats(make_policy(auction, name), state, auction.movers(state), actions)
    return actions


@pytest.mark.parametrize("rules", RULES)
def test_the_best_response_gains_the_regret_and_no_other_action_gains_more(rules):
    small = {"n_slots": 5, "shiftables": 0, "heat_pumps": 1, "vehicles": 0, "batteries": 1}
    sizes = {"battery_rates_kw": [0.4], "comfort_band_c": 6, "discomfort_scale": (0.02, 0.3)}
    auction, state = opened(12, **small, **sizes, **rules)
    baselines, own = baselines_of(auction), np.tile([True, False, False], (12, 1))
    gained = False
    for _ in range(min(2, auction.settings.rounds)):
        actions = played(auction, state, "selfish")
        step = auction.step(state, actions)
        regret = baselines.regret(state, actions, step)[:, 0]
        best = step.rewards[:, 0] + regret
        gained |= regret.max() > 0.1

        response = actions.copy()
        fill_seats(make_policy(auction, "best_response"), state, own, response)
        assert auction.step(state, response).rewards[:, 0] == pytest.approx(best, abs=1e-4)

        trials = np.repeat(actions, 1000, axis=0)
        trials[:, 0] = np.random.default_rng(1).uniform(-1, 1, trials[:, 0].shape)
        tried = auction.step(state.take(np.repeat(np.arange(12), 1000)), trials).rewards[:, 0]
        assert (tried.reshape(12, -1).max(axis=1) <= best + 1e-8).all()
        state = step.state
    assert gained


def test_the_shortcuts_to_a_best_response_agree_with_the_whole_frontier():
    # A budget that never binds sends every open row through its frontier.
    regrets = []
    for budget in (None, 1e6):
        auction, state = opened(30, n_slots=12, budget=budget)
        policy, regret = make_policy(auction, "weighted"), baselines_of(auction).regret
        regrets.append(play_episodes(auction, state, policy, None, regret).regrets)
    np.testing.assert_allclose(*regrets, atol=1e-8)


def test_selfish_and_weighted_bids_are_optimal_from_a_moved_plan_and_need_no_shield():
    auction, state = opened(10, n_slots=24, discomfort_scale=(1, 8))
    state = auction.step(state, played(auction, state, "weighted")).state
    bidders = Bidders.seated(state, auction.movers(state))
    frontiers = [bidders.frontier(row)[1:] for row in range(len(bidders))]
    for name, weight in (("selfish", 1.0), ("weighted", 0.5)):
        step = auction.step(state, played(auction, state, name))
        reward, rise = step.details["bid_reward_kwh"], step.details["bid_discomfort_rise"]
        best = [(r - weight * d)[r >= d - 1e-9].max() for r, d in frontiers]
        assert (reward - weight * rise).ravel() == pytest.approx(best, abs=1e-8)
        assert not step.shielded.any()
        eligible = step.details["eligible"]
        assert step.details["bid_ask"][eligible] == pytest.approx(rise.clip(0)[eligible], abs=1e-4)


def test_the_estimating_bidder_asks_for_all_when_alone_and_for_less_among_rivals():
    auction, state = opened(20, n_slots=12, n_households=1)
    estimated, best = (
        auction.step(state, played(auction, state, name)).rewards
        for name in ("estimating", "best_response")
    )
    assert best.any()
    np.testing.assert_allclose(estimated, best, atol=1e-4)

    auction, state = opened(40, n_slots=12)
    bids = auction.bids(state, played(auction, state, "estimating"))
    eligible = np.isfinite(bids.score)
    assert 1 < np.mean(bids.ask[eligible] / bids.reward_kwh[eligible]) < 1.9


def test_each_round_of_profile_steering_comes_closer():
    _, state = opened(6, n_slots=24)
    distances = [distance(state.grid, steered_load(state, rounds)) for rounds in range(4)]
    assert (np.diff(distances, axis=0) <= 0).all()
    assert (distances[1] < distances[0]).all()


def test_the_frontier_wrapper_reaches_every_point():
    auction, state = opened(1, n_slots=12, n_households=1, wrap="frontier")
    _, reward, rise = Bidders.seated(state, auction.movers(state)).frontier(0)
    assert len(reward) > 3
    for point, ask in product(np.flatnonzero(reward > 0), (0.0, 1.0)):
        action = np.array([[[2 * (reward[point] - 1e-6) / reward[-1] - 1, ask]]])
        expected = (1 + ask) * reward[point] - rise[point]
        assert auction.step(state, action).rewards[0, 0] == pytest.approx(expected)
    assert not auction.step(state, auction.status_quo(state)).details["eligible"].any()


def test_practice_pays_losing_bids_and_leaves_the_rules_alone():
    auction, state = opened(5, n_slots=12, wrap={"practice": {"weight": 2, "discomfort_weight": 1}})
    actions = played(auction.unwrapped, state, "selfish")
    shaped, plain = auction.step(state, actions), auction.unwrapped.step(state, actions)
    merit = plain.details["bid_reward_kwh"] - plain.details["bid_discomfort_rise"]
    assert merit[~plain.details["won"]].any()
    np.testing.assert_allclose(shaped.rewards, plain.rewards + 2 * merit)


def test_per_entry_lines_signals_up_with_the_action():
    auction, state = opened(3, n_slots=12, wrap="per_entry")
    parts = auction.observation_layout.unpack(auction.observe(state)[:, 0])
    assert np.array_equal(parts["signal"][:, 1:13], state.notice.signals)
    assert np.array_equal(parts["can_lower"][:, 1:13] > 0, state.homes.original_levels[:, 0, 0])
    assert parts["is_ask"].nonzero()[1].tolist() == [auction.action_size - 1] * 3


def test_the_thesiss_battery_weights_are_its_own_in_a_quarter_of_an_hour():
    _, state = opened(1, batteries=1, discomfort_scale=1, **BATTERY_WEIGHTS)
    weights = state.homes.stores[0, 0, -1][["depth_weight", "power_weight", "state_weight"]]
    assert weights.item() == pytest.approx((1.6, 1.2e-7, 1.0))


def test_the_thesiss_equilibrium_is_none():
    result = dsm_agents.reproduce("bleij", {"quick": True})
    assert [row["thesis"] for row in result.data["bids"]] == [26.55, 39.375, 47.2, 114.35]
    assert all(row["NashConv"] > 1 for row in result.data["regrets"])
    assert [claim.holds for claim in result.claims[:2]] == [True, False]
    for drawn, bid in zip(result.data["drawn_weights"], result.data["bids"], strict=True):
        assert 0 <= drawn["lowest"] <= drawn["highest"] <= bid["largest"]
    assert {row["levels"] for row in result.data["levels"]} == {3, 5}


@pytest.mark.parametrize(("options", "pays_again"), [({}, False), ({"every_round": True}, True)])
def test_practice_in_version_1_does_not_pay_a_losing_bid_again(options, pays_again):
    auction = dsm_envs.make_mechanism("dsm/FlexAuction-v1", wrap={"practice": options})
    state, paid = auction.draw(np.random.default_rng(0), 3), []
    for _ in range(2):
        step = auction.step(state, played(auction.unwrapped, state, "selfish"))
        state = step.state
        paid.append(step.reward_parts["practice"].any())
    assert paid == [True, pays_again]


def test_the_rule_bids_its_best_point_and_never_at_a_loss():
    auction, state = opened(8, n_slots=24, discomfort_scale=(1, 8))
    bids = auction.step(state, played(auction, state, "rule")).details
    reward, rise = bids["bid_reward_kwh"].ravel(), bids["bid_discomfort_rise"].ravel()
    assert (np.maximum(reward, bids["bid_ask"].ravel()) >= rise - 1e-4).all()
    best = Bidders.seated(state, auction.movers(state)).best(RISE_WEIGHT)
    merit, most = reward - RISE_WEIGHT * rise, best.reward_kwh - RISE_WEIGHT * best.rise
    assert 0.9 * most.sum() < merit.sum() <= most.sum() + 1e-9
