"""Thresholds, the search for a bid against its PuLP model and brute force, and `optimal_bid`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.plan_auction import BidModel
from dsm_baselines.plan_auction.bid_search import search_bids
from dsm_baselines.plan_auction.policies import Truthful

GAME = "dsm/PayAsBid-v1"


def mean_payoff(values, bids, thresholds):
    excess = bids[..., None, :] - thresholds
    kept = np.take_along_axis(values - bids, excess.argmax(axis=-1), axis=-1)
    return (kept * (excess.max(axis=-1) > 0)).mean(axis=-1)


def first_price_auction(bidders=4):
    """One plan fits on a day of 1.5 kWh, and its values are uniform from 0 to 100."""
    homes = [{"values": [value]} for value in np.linspace(0, 100, 201).tolist()]
    mechanism = dsm_envs.make_mechanism(
        GAME, plans=["FLAT_1"], households=homes, n_households=bidders
    )
    state = mechanism.draw(np.random.default_rng(0), 30)
    return mechanism, replace(state, capacity=np.full((30, 24), 1.5))


def bids_in_seat(toolkit, state, seat=0):
    seats = np.tile(np.arange(state.homes.shape[1]) == seat, (len(state), 1))
    policy = toolkit.baselines("solo")["optimal_bid"].policy
    return toolkit.mechanism.bids_of(policy.act(state, seats, None))


def test_the_model_equals_brute_force_and_the_search_nearly_always_reaches_it():
    rng, shares = np.random.default_rng(0), []
    for _ in range(25):
        values, thresholds = rng.integers(4, 9, 3) + 0.0, rng.integers(0, 8, (5, 3)) + 0.0
        thresholds[rng.random((5, 3)) < 0.15] = np.inf
        # With whole numbers the best bids are whole too. A nudge turns each tie the bidder's way.
        grid = np.array(list(product(*(range(int(value) + 1) for value in values))))
        optimum = mean_payoff(values, grid + 1e-7 * (values - grid), thresholds).max()
        bids, result = BidModel(values, thresholds).solve()
        assert result.value == pytest.approx(optimum, abs=1e-5)
        nudged = bids + 1e-4 * (values - bids)
        assert mean_payoff(values, nudged, thresholds) == pytest.approx(optimum, abs=1e-2)
        found = search_bids(values[None], thresholds[None], values)[0]
        shares.append(mean_payoff(values, found, thresholds) / optimum)
    assert 0.85 < min(shares) <= max(shares) <= 1 + 1e-6
    assert np.mean(np.array(shares) > 0.9999) >= 0.8


@pytest.mark.parametrize("rivals", ["shaded", "equal", "silent"])
@pytest.mark.parametrize("storage", [None, {"capacity": 3, "charge_limit": 1}])
def test_the_draws_pay_what_their_auctions_pay_ties_included(rivals, storage):
    mechanism = dsm_envs.make_mechanism(GAME, n_households=4, provider_storage=storage)
    deviations, rng = baselines_of(mechanism).deviations(), np.random.default_rng(0)
    drawn = deviations.redraw(rng, mechanism.draw(rng, 10).take(np.arange(10).repeat(37)), 2)
    actions = mechanism.actions_of(0.675 * drawn.values)
    if rivals != "shaded":
        actions[:] = 0.2 if rivals == "equal" else -1
    draws, own = deviations.against(drawn, actions, 2, 37), actions[::37, 2].copy()
    best = draws.best(own).actions
    for tried in (own, best, rng.uniform(-1.0, 1.0, own.shape)):
        actions[:, 2] = tried.repeat(37, axis=0)
        paid = mechanism.step(drawn, actions).rewards[:, 2].reshape(10, 37).mean(axis=1)
        np.testing.assert_allclose(draws.payoffs(tried), paid, atol=1e-9)
    assert (draws.payoffs(best) >= draws.payoffs(own)).all()


@pytest.mark.parametrize("share", [1.0, 0.5])
def test_the_optimal_bid_is_the_textbook_reply_to_the_rivals_given(share):
    mechanism, state = first_price_auction()
    toolkit = baselines_of(mechanism)
    toolkit.given_rivals = Truthful(mechanism, share)
    expected = np.minimum(0.75 * state.values[:, 3], 100 * share)
    assert np.abs(bids_in_seat(toolkit, state, 3) - expected).mean() < 3


def test_the_optimal_bid_depends_on_the_observation_alone_and_on_no_test_home():
    train, test = (dsm_envs.make_mechanism(GAME, split=split) for split in ("train", "test"))
    rng = np.random.default_rng(0)
    state = test.draw(rng, 5)
    other = train.redraw_others(rng, state, 0).take(np.array([4, 2]))
    bids = bids_in_seat(baselines_of(test), state)
    assert np.array_equal(bids_in_seat(baselines_of(train), other), bids[[4, 2]])
    assert bids.any()


def test_optimal_bids_can_be_the_rivals():
    homes = [{"values": [value]} for value in (50, 100)]
    settings = {"plans": ["FLAT_1"], "households": homes, "rivals": "optimal_bid"}
    result = evaluate(GAME, overrides={**settings, "evaluation.episodes": 4}, baselines=[])
    assert result["optimal_bid"].payoff.mean > 0


def test_the_baselines_rank_as_their_labels_say():
    names = ["shaded", "rule", "optimal_bid", "best_response"]
    result = evaluate(GAME, overrides={"evaluation.episodes": 100}, baselines=names)
    scores = [result[name].score.mean for name in names]
    assert scores == sorted(scores)
    assert scores[2] == 1
    assert [result[name].is_informed for name in names] == [False, False, False, True]
