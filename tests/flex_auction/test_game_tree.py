"""An auction small enough to solve as a game tree, which gives the true gain from deviating."""

import numpy as np
import pytest

import dsm_agents
import dsm_envs
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.policy import fill_seats

GAME = "dsm/FlexAuction-v1"
# The kWh, start and weight of each household's one appliance.
APPLIANCES = [(5.0, 5, 0.05), (4.0, 4, 0.2), (3.0, 4, 0.05)]
INSTANCE = {
    "signals": [0, 0, 0, 1, 0, -1],
    "base_load_kwh": [12, 11, 13, 2, 1, 13],
    "target_kwh": [11] * 6,
    "households": [
        {"shiftables": [{"profile": [kwh], "start": at, "earliest": 0, "latest": 5, "weight": w}]}
        for kwh, at, w in APPLIANCES
    ],
}


def best_payoff(auction, rivals, state):
    """Household 0's, over all its policies, to the precision of an ask.

    Every episode is the same, so nothing is hidden from a policy. The rivals ignore what was paid,
    so a round offers only these choices: not to win, or to win with a start at the highest ask.
    """
    starts, current = np.arange(6), state.standing.plans.starts[0, 0, 0]
    states = state.take(np.zeros_like(starts))
    actions = auction.status_quo(states)
    fill_seats(rivals, states, auction.movers(states), actions)
    actions[:, 0] = 0.0
    actions[:, 0, 0] = (starts - current) / 5
    bids = auction.bids(states, actions)
    to_beat, reward = bids.score[:, 1:].max(axis=1).clip(0), bids.reward_kwh[:, 0].clip(1e-9)
    # At a value of 2, the action `a` asks for `(1 + a)·R`, and that scores `(1 − a)·R`.
    actions[:, 0, -1] = np.clip(1 - (to_beat + 1e-8) / reward, -1, 1)
    step = auction.step(states, actions)
    return max(
        step.rewards[start, 0]
        + (0 if step.ended[start] else best_payoff(auction, rivals, step.state.take([start])))
        for start in np.flatnonzero(step.details["won"][:, 0] | (starts == current))
    )


@pytest.fixture(scope="module")
def payoffs():
    auction = dsm_envs.make_mechanism(GAME, instance=INSTANCE)
    state, rivals = auction.draw(np.random.default_rng(0), 1), make_policy(auction, "selfish")
    played = {
        name: play_episodes(auction, state, make_policy(auction, name), rivals).payoffs[0, 0]
        for name in ("selfish", "best_response")
    }
    return played | {"best": best_payoff(auction, rivals, state)}


def test_the_best_response_of_each_round_is_no_bound(payoffs):
    assert payoffs["selfish"] + 1 < payoffs["best_response"] < payoffs["best"] - 1


def test_a_trained_deviator_gains_and_no_more_than_is_possible(payoffs):
    pytest.importorskip("torch")
    overrides = {"instance": INSTANCE, "evaluation.episodes": 4}
    found = dsm_agents.exploit(GAME, "selfish", overrides=overrides, episodes=1024)
    assert found.keeping.payoff.mean == pytest.approx(payoffs["selfish"])
    assert 0.1 < found.gain.mean <= payoffs["best"] - payoffs["selfish"] + 1e-6


@pytest.mark.parametrize("rounds", [1, 3])
def test_only_in_a_single_round_does_regret_bound_the_gain(rounds):
    auction = dsm_envs.make_mechanism(GAME, instance=INSTANCE, max_rounds=rounds)
    state, rivals = auction.draw(np.random.default_rng(0), 1), make_policy(auction, "selfish")
    toolkit = baselines_of(auction)
    outcome = play_episodes(auction, state, rivals, rivals, toolkit.regret)
    gain = best_payoff(auction, rivals, state) - outcome.payoffs[0, 0]
    is_bounded = gain <= outcome.regrets[0, 0] + 1e-6
    assert is_bounded == (rounds == 1)
    assert is_bounded == (toolkit.deviations() is not None)
    assert is_bounded == toolkit.baselines("solo")["best_response"].is_bound
