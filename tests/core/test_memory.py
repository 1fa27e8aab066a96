"""A policy's state belongs to one household in one episode, and moves once for each move.

In the relay a household's cost tells it from every other, and the pot tells its moves apart. So
`Recognising` knows what `Counting` must remember, without being given a state.
"""

import copy
import pickle
from collections import defaultdict

import gymnasium
import numpy as np
import pytest

import dsm_envs
from by_hand import (
    RELAY,
    VIEWS,
    every_view,
    household_rows,
    reset,
    rewards_of,
    scored_payoffs,
    step,
)
from dsm_envs import ByHousehold, InputError
from relay_game import Relay

in_turn_or_not = pytest.mark.parametrize("in_turn", [True, False])


def contribution(observations, moves):
    """It grows, and stops after one to four moves, so episodes differ in length."""
    return (0.2 * moves * (moves <= 1 + 3.5 * observations[:, 0]))[:, None]


class Counting:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        earlier = 0 if state is None else state[0][0]
        assert np.array_equal(episode_start, np.zeros(len(observation)) + earlier == 0)
        moves = np.ones(len(observation)) + earlier
        return contribution(observation, moves), (moves[None],)


class Recognising:
    def __init__(self):
        self._pots = defaultdict(set)

    def __call__(self, observations):
        for cost, pot in observations.tolist():
            self._pots[cost].add(pot)
        counts = [sum(seen <= pot for seen in self._pots[c]) for c, pot in observations.tolist()]
        return contribution(observations, np.array(counts))


def alike(play):
    remembered, recognised = play(Counting), play(Recognising)
    assert remembered == pytest.approx(recognised)
    assert len(set(np.round(recognised, 6))) > 3


@in_turn_or_not
@pytest.mark.parametrize("seats", ["self_play", "by_household", "solo", "rivals"])
def test_evaluate_keeps_a_state_for_each_household_while_the_batch_shrinks(in_turn, seats):
    def play(kind):
        policy, game = kind(), {"n_households": 3, "in_turn": in_turn, "max_steps": 11}
        if seats in ("solo", "rivals"):
            env = gymnasium.make(RELAY, rivals=policy if seats == "rivals" else None, **game)
        else:
            env = dsm_envs.parallel_env(RELAY, **game)
        policy = ByHousehold([policy, kind(), policy]) if seats == "by_household" else policy
        return scored_payoffs(env, policy, 53)  # more than one batch

    alike(play)


MAKERS = {
    "single": VIEWS["single"],
    **{
        mode: lambda game, mode=mode, **rest: VIEWS["vector"](game, autoreset_mode=mode, **rest)
        for mode in ("NextStep", "SameStep")
    },
    "solo rows": lambda game, **rest: VIEWS["rows"](game, arrangement="solo", **rest),
    "group": lambda game, **rest: VIEWS["rows"](game, households=[0, 2], **rest),
    "tries": lambda game, **rest: VIEWS["rows"](game, households=[1], tries=2, **rest),
}


@in_turn_or_not
@pytest.mark.parametrize("view", MAKERS)
@pytest.mark.parametrize("asks", [0, 2])
def test_rivals_remember_across_restarts_however_often_actions_are_asked(in_turn, view, asks):
    def play(kind):
        env = reset(MAKERS[view](RELAY, rivals=kind(), n_households=4, in_turn=in_turn), 0)
        shape = (env.num_envs, 1) if hasattr(env, "num_envs") else (1,)
        rewards = []
        for _ in range(14):
            for _ in range(asks):
                env.actions_of()
            rewards += step(env, np.full(shape, 0.3))
        return rewards

    alike(play)


@in_turn_or_not
@every_view
def test_actions_of_remembers_and_asking_twice_counts_once(in_turn, view):
    def play(kind):
        env, policy = reset(VIEWS[view](RELAY, n_households=3, in_turn=in_turn), 0), kind()
        rewards = []
        for _ in range(25):
            env.actions_of(ByHousehold([policy] * 3))
            rewards += step(env, env.actions_of(ByHousehold([policy] * 3)))
        return rewards

    alike(play)


@in_turn_or_not
@pytest.mark.parametrize("asked_before", [False, True])
def test_a_reset_mask_leaves_the_other_copies_memories_alone(in_turn, asked_before):
    def play(kind):
        env = gymnasium.make_vec(RELAY, 6, rivals=kind(), n_households=3, in_turn=in_turn)
        reset(env, 0)
        rng, policy, rewards = np.random.default_rng(0), kind(), []
        for _ in range(10):
            if asked_before:
                env.actions_of(policy)
            reset(env, reset_mask=rng.random(6) < 0.3)
            rewards += rewards_of(env, policy, 1)
        return rewards

    alike(play)


@every_view
@pytest.mark.parametrize("asks_again", [False, True])
@pytest.mark.parametrize("how", ["pickle", "deepcopy", "without_foresight"])
def test_a_copy_goes_on_from_the_same_memories(view, asks_again, how, monkeypatch):
    monkeypatch.setattr(Relay, "redraw_future", lambda self, rng, state: copy.copy(state))
    rivals = {"rivals": Counting()} if view in ("single", "vector") else {}
    env = reset(VIEWS[view](RELAY, n_households=3, in_turn=False, **rivals), 5)
    rewards_of(env, policy := Counting(), 1)
    actions = env.actions_of(policy)
    if how == "without_foresight":
        policy.action_space = None  # as a trained model has, which a twin shares
        twin, twins_policy = env.without_foresight(), policy
        twin.np_random = copy.deepcopy(env.np_random) if view != "aec" else None
    else:
        both = (env, policy)
        twin, twins_policy = (
            pickle.loads(pickle.dumps(both)) if how == "pickle" else copy.deepcopy(both)
        )
    first = step(twin, twin.actions_of(twins_policy) if asks_again else actions)
    assert first + rewards_of(twin, twins_policy, 2) == step(env, actions) + rewards_of(
        env, policy, 2
    )


def test_a_state_policy_is_told_that_its_first_episode_begins():
    class Tally(dsm_envs.StatePolicy):
        remembers = True

        def begin(self, fresh):
            self.moves = np.where(fresh, 0, getattr(self, "moves", 0))

        def act(self, state, seats, rival_actions):
            self.moves += 1
            return np.full((seats.sum(), 1), self.moves[0] / 8)

    env, tally = reset(VIEWS["single"](RELAY, n_households=2, in_turn=False), 0), Tally()
    assert [env.step(env.actions_of(tally))[-1]["given"] for _ in range(2)] == [0.125, 0.25]
    assert reset(env).actions_of(tally) == 0.125


def test_a_state_with_the_batch_on_its_first_axis_is_refused():
    class Wrong:
        def predict(self, observation, state=None, deterministic=False):
            return observation[:, :1], np.zeros((len(observation), 7))

    with pytest.raises(InputError, match=r"\(3, 7\).*second axis"):
        reset(VIEWS["vector"](RELAY), 0).actions_of(Wrong())


@pytest.mark.parametrize(
    ("arguments", "warnings"),
    [({}, 1), ({"households": [0, 1]}, 1), ({"in_turn": False}, 0), ({"arrangement": "solo"}, 0)],
)
def test_rows_that_mix_households_warn_of_gamma_once(arguments, warnings, caplog):
    rewards_of(reset(household_rows(RELAY, **arguments), 0), None, 3)
    assert sum("gamma=0" in message for message in caplog.messages) == warnings


def test_the_trainers_rows_do_not_warn(caplog):
    rows = pytest.importorskip("dsm_agents.training.environment")
    rows.TrainingRows(dsm_envs.make_mechanism(RELAY), rows.TrainSettings(), [0, 1], None)
    assert caplog.messages == []
