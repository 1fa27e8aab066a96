"""Recurrent models, DQN and SuperSuit are scored as they play in a loop written by hand."""

import gymnasium
import numpy as np
import pytest
import supersuit
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecMonitor

import dsm_envs
from by_hand import (
    DISCRETE_GAMES,
    RELAY,
    Recurrent,
    every_game,
    household_payoffs,
    scored_days,
    scored_payoffs,
    solo_payoff,
)
from dsm_agents import evaluate

BRIEF = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}


def lively(model, bias=0.0):
    """A new network's actions hardly depend on what it sees or remembers."""
    model.policy.action_net.weight.data *= 300
    model.policy.action_net.bias.data += bias
    return model


def recurrent(env, bias=0.0):
    small = {"lstm_hidden_size": 8, "n_lstm_layers": 2, "net_arch": []}
    return lively(RecurrentPPO("MlpLstmPolicy", env, policy_kwargs=small, **BRIEF).learn(8), bias)


def forgetful(model):
    return lambda observations: model.predict(observations, deterministic=True)[0]


@pytest.mark.parametrize("in_turn", [True, False])
def test_a_recurrent_model_in_every_seat_while_the_batch_shrinks(in_turn):
    game = {"n_households": 3, "in_turn": in_turn, "max_steps": 30}
    model, together = recurrent(gymnasium.make(RELAY, **game)), dsm_envs.parallel_env(RELAY, **game)
    # It stops contributing at a moment that depends on its memory.
    opening = model.predict(np.array([[0.5, 0.0]]), deterministic=True)[0].item()
    later = Recurrent(model)
    drift = [later(np.array([0.5, 0.1])) for _ in range(4)][-1].item() - opening
    sign = -np.sign(drift)
    model.policy.action_net.weight.data *= sign
    model.policy.action_net.bias.data[:] = sign * (
        model.policy.action_net.bias.data - opening
    ) + 0.8 * abs(drift)
    days = scored_days(together, 12)
    played = [household_payoffs(together, [Recurrent(model) for _ in range(3)], d) for d in days]
    paid, steps = (np.array(each) for each in zip(*played, strict=True))
    assert len(set(steps)) > 1
    assert scored_payoffs(together, model, 12) == pytest.approx(paid.mean(axis=1), abs=1e-4)
    assert scored_payoffs(together, forgetful(model), 12) != pytest.approx(
        paid.mean(axis=1), abs=1e-4
    )
    among = gymnasium.make(RELAY, rivals=model, learner=1, **game)
    assert scored_payoffs(among, model, 12) == pytest.approx(paid[:, 1], abs=1e-4)
    assert [solo_payoff(among, Recurrent(model), d) for d in days] == pytest.approx(
        paid[:, 1], abs=1e-4
    )


@every_game
def test_a_recurrent_model_on_every_game(game, tmp_path):
    recurrent(gymnasium.make(game, n_households=3)).save(tmp_path / "model.zip")
    model = RecurrentPPO.load(tmp_path / "model.zip")
    env = gymnasium.make(game, n_households=3, split="test")
    paid = [solo_payoff(env, Recurrent(model), day) for day in scored_days(env, 2)]
    assert scored_payoffs(env, model, 2) == pytest.approx(paid, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("game", DISCRETE_GAMES)
def test_dqn(game):
    env = gymnasium.make(game, wrap="discrete", n_households=3, split="test")
    if not isinstance(env.action_space, gymnasium.spaces.Discrete):
        model = PPO("MlpPolicy", env, **BRIEF).learn(8)  # DQN takes no MultiDiscrete
    else:
        model = DQN("MlpPolicy", env, buffer_size=200, seed=0).learn(110)
    paid = [solo_payoff(env, forgetful(model), day) for day in scored_days(env, 2)]
    # The model brings its wrapper to the bare id.
    assert scored_payoffs(game, model, 2, n_households=3) == pytest.approx(paid, abs=1e-4)


def through_supersuit(env, copies):
    rows = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return supersuit.concat_vec_envs_v1(rows, copies, base_class="stable_baselines3")


@every_game
@pytest.mark.filterwarnings("ignore:The `render_mode` attribute")  # SuperSuit has no get_attr
def test_supersuits_copies_play_different_days(game):
    env = through_supersuit(dsm_envs.parallel_env(game, n_households=3), 4)
    assert len(np.unique(env.reset().reshape(4, -1), axis=0)) == 4
    model = PPO("MlpPolicy", VecMonitor(env), n_steps=2, batch_size=24, n_epochs=1).learn(24)
    overrides = {"evaluation.episodes": 2, "evaluation.exploitability": False}
    result = evaluate(model.get_env(), model, overrides=overrides, baselines=[])
    assert (result.game, result.arrangement, result.n_households) == (game, "self_play", 3)
    assert not any("Vec" in note or "trained on" in note for note in result.notes)


@pytest.mark.parametrize("stack", [supersuit.frame_stack_v1, supersuit.frame_stack_v2])
def test_a_model_is_scored_through_supersuits_frame_stack(stack):
    env = stack(dsm_envs.parallel_env(RELAY, n_households=3, in_turn=False, max_steps=5), 3)
    model = lively(PPO("MlpPolicy", through_supersuit(env, 2), n_steps=4, batch_size=24), 0.5)
    model.policy.action_net.weight.data /= 5
    paid = [
        household_payoffs(env, [forgetful(model)] * 3, d)[0].mean() for d in scored_days(env, 4)
    ]
    assert np.ptp(paid) > 0.01
    assert scored_payoffs(model.get_env(), model, 4) == pytest.approx(paid, abs=1e-4)


def test_supersuits_other_changes_are_refused():
    env = supersuit.agent_indicator_v0(dsm_envs.parallel_env(RELAY))
    with pytest.raises(dsm_envs.InputError, match="cannot be repeated"):
        evaluate(env, lambda seen: seen[:, :1])
