"""The shortcuts for several tries of a move give what a whole step of each try gives."""

from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_baselines import make_policy
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.views.info import select
from dsm_envs.views.loops.self_play import SelfPlay

COPIES, TRIES = 12, 3


def same(first, second):
    assert list(first) == list(second)
    for name, value in first.items():
        if isinstance(value, dict):
            same(value, second[name])
        else:
            assert value.dtype == second[name].dtype
            np.testing.assert_allclose(value, second[name], rtol=0, atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("game", "rivals", "settings"),
    [
        ("plan_auction", "truthful", {}),
        ("plan_auction", "truthful", {"payment_rule": "pay_as_bid", "wrap": "value_share"}),
        ("plan_auction", lambda seen: np.ones((len(seen), 12)), {}),
        ("plan_auction", None, {"n_households": 1}),
        ("flex_auction", "selfish", {"n_slots": 6, "n_households": 3, "wrap": "practice"}),
    ],
)
def test_each_try_gets_what_it_would_alone(game, rivals, settings):
    mechanism, rng = dsm_envs.make_mechanism(game, **settings), np.random.default_rng(0)
    policy = make_policy(mechanism, rivals) if isinstance(rivals, str) else rivals
    learner = [mechanism.n_households // 2]
    actions = rng.normal(0, 0.8, (TRIES, COPIES, mechanism.action_size))
    # Bids of nothing, and bids at the ceilings, which tie.
    actions[1, :2], actions[1, 2:8] = -1, np.sign(actions[1, 2:8])

    def played(moves):
        play = SelfPlay(mechanism, learner, policy, len(moves))
        play.reset(np.random.default_rng(1), COPIES)
        return play.step(np.concatenate(moves)), play.observe()

    together, seen = played(actions)
    for number, moves in enumerate(actions):
        (alone, seen_alone), rows = played([moves]), slice(number * COPIES, (number + 1) * COPIES)
        same(select(together.info, rows), alone.info)
        np.testing.assert_allclose(together.rewards[rows], alone.rewards, rtol=0, atol=1e-12)
        if number == 0:
            assert np.array_equal(seen[rows], seen_alone)
            assert np.array_equal(together.terminated[rows], alone.terminated)


def test_a_wrapper_that_pays_sees_the_whole_auction():
    class Revenue(Wrapper):
        def shape(self, state, transition):
            assert transition.state.ledger.cleared.all()
            return replace(transition, reward_parts={"one": np.ones(state.homes.shape)})

    play = SelfPlay(Revenue(dsm_envs.make_mechanism("plan_auction"), None), [0], None, 2)
    play.reset(np.random.default_rng(0), 1)
    assert play.step(np.zeros((2, 12))).rewards.tolist() == [1, 1]


@pytest.mark.parametrize("game", ["tcl_game", "rebate_game"])
def test_some_rows_observe_what_they_do_among_all(game):
    play = SelfPlay(dsm_envs.make_mechanism(game), tries=2)
    play.reset(np.random.default_rng(0), 6)
    seen = play.observe()
    rows = np.array([1, len(seen) - 1])
    assert np.array_equal(play.observe_rows(rows), seen[rows])
