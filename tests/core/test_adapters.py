"""A policy is scored through other libraries' wrappers as if it played in them, or is refused."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box

import dsm_envs
from by_hand import RELAY, playing, reset, scored_days, scored_payoffs, solo_payoff
from dsm_agents import evaluate
from dsm_envs import ByHousehold, InputError

EPISODES = 5
GAME = {"n_households": 3, "in_turn": False, "max_steps": 5}
FEW = {"evaluation.episodes": 2}


def policy(observations):
    """Every entry counts, by its place."""
    flat = observations.reshape(len(observations), -1)
    return 0.4 + 0.5 * np.sin(4 * flat @ np.arange(1.0, flat.shape[1] + 1))[:, None]


class Relabelled(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return self.unwrapped.observation_layout.unpack(observation)["cost"].repeat(2)


class Squared(gymnasium.ActionWrapper):
    def action(self, action):
        return action**2


def bounded(env):
    return wrappers.TransformObservation(env, np.tanh, Box(-1, 1, (2,)))


STACKS = {
    "first frame": lambda env: wrappers.FrameStackObservation(env, 3),
    "zeros": lambda env: wrappers.FrameStackObservation(env, 2, padding_type="zero"),
    "flat": lambda env: wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 3)),
    "rescaled": lambda env: wrappers.RescaleObservation(bounded(env), np.float32(0), np.float32(3)),
    "own": lambda env: Squared(Relabelled(wrappers.RecordEpisodeStatistics(env))),
    "two on actions": lambda env: Squared(
        wrappers.RescaleAction(env, np.float32(-2), np.float32(1))
    ),
}


@pytest.mark.parametrize("stack", STACKS)
def test_gymnasiums_wrappers(stack):
    env = STACKS[stack](gymnasium.make(RELAY, **GAME))
    paid = [solo_payoff(env, lambda o: policy(o[None])[0], d) for d in scored_days(env, EPISODES)]
    assert scored_payoffs(env, policy, EPISODES) == pytest.approx(paid, abs=1e-5)
    assert scored_payoffs(env.unwrapped, policy, EPISODES) != pytest.approx(paid, abs=1e-5)


def test_a_normaliser_is_used_and_not_moved():
    env = wrappers.NormalizeObservation(gymnasium.make(RELAY, **GAME))
    for seed in range(5):
        env.reset(seed=seed), env.step(np.ones(1))
    count, scored = env.obs_rms.count, scored_payoffs(env, policy, EPISODES)
    assert (env.obs_rms.count, env.update_running_mean) == (count, True)
    env.update_running_mean = False
    paid = [solo_payoff(env, lambda o: policy(o[None])[0], d) for d in scored_days(env, EPISODES)]
    assert scored == pytest.approx(paid, abs=1e-5)


def test_gymnasiums_vector_wrappers():
    env = gymnasium.make_vec(RELAY, 1, autoreset_mode="NextStep", **GAME)
    env = normaliser = wrappers.vector.NormalizeObservation(env)
    env = wrappers.vector.TransformObservation(env, lambda seen: seen / 3)
    env = wrappers.vector.ReshapeObservation(env, (2, 1))
    env = wrappers.vector.RescaleAction(env, np.float32(-2), np.float32(1))
    env = wrappers.vector.TransformAction(wrappers.vector.ClipAction(env), lambda sent: sent**2)
    for seed in range(5):
        env.reset(seed=seed), env.step(np.ones((1, 1)))
    scored, paid = scored_payoffs(env, policy, EPISODES), []
    normaliser.update_running_mean = False
    for day in scored_days(env, EPISODES):
        with playing(env.unwrapped, day):
            observations, total, ended = env.reset()[0], 0.0, False
        while not ended:
            observations, rewards, terminated, truncated, _ = env.step(policy(observations))
            total, ended = total + rewards[0], terminated[0] or truncated[0]
        paid.append(total)
    assert scored == pytest.approx(paid, abs=1e-5)


def test_policies_by_household_play_through_the_wrappers_too():
    env, together = STACKS["flat"](gymnasium.make(RELAY, **GAME)), {"arrangement": "self_play"}
    seated = scored_payoffs(env, ByHousehold([policy] * 3), EPISODES, **together)
    assert seated == scored_payoffs(env, policy, EPISODES, **together)


class Peeking(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return self.env.unwrapped.state()


@pytest.mark.parametrize(
    ("wrapper", "arguments"),
    [
        (wrappers.DelayObservation, [1]),
        (wrappers.StickyAction, [0.5]),
        (wrappers.MaxAndSkipObservation, [2]),
        (Peeking, []),
    ],
)
def test_what_cannot_be_repeated_is_refused_by_name(wrapper, arguments):
    env = reset(wrapper(gymnasium.make(RELAY, **GAME), *arguments), 0)
    with pytest.raises(InputError, match=wrapper.__name__):
        evaluate(env, policy, overrides=FEW, baselines=[])


def test_a_wrapper_that_may_do_anything_is_named():
    class Opaque(gymnasium.Wrapper):
        pass

    result = evaluate(Opaque(gymnasium.make(RELAY, **GAME)), policy, overrides=FEW, baselines=[])
    assert any("Opaque" in note for note in result.notes)


@pytest.fixture(scope="module")
def sb3():
    return pytest.importorskip("stable_baselines3")


def trained(sb3, env):
    keywords = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "policy_kwargs": {"net_arch": []}}
    model = sb3.PPO("MlpPolicy", env, seed=0, **keywords).learn(16)
    model.policy.action_net.weight.data *= 20
    model.policy.action_net.bias.data += 0.5
    return model


@pytest.mark.parametrize("stack_first", [False, True])
def test_a_model_plays_through_the_normaliser_and_stack_that_it_holds(sb3, stack_first):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

    inner = Squared(gymnasium.make(RELAY, **GAME))
    env = DummyVecEnv([lambda: inner])
    if stack_first:
        env = normaliser = VecNormalize(VecFrameStack(env, 3), norm_reward=False)
    else:
        env = VecFrameStack(normaliser := VecNormalize(env, norm_reward=False), 3)
    model, paid = trained(sb3, env), []
    normaliser.training = False
    for day in scored_days(env, EPISODES):
        with playing(inner.unwrapped, day):
            observations, total, ended = env.reset(), 0.0, [False]
        while not ended[0]:
            observations, rewards, ended, _ = env.step(
                model.predict(observations, deterministic=True)[0]
            )
            total += rewards[0]
        paid.append(total)
    assert np.ptp(paid) > 0.01
    assert scored_payoffs(env, model, EPISODES) == pytest.approx(paid, abs=1e-5)
    assert scored_payoffs(RELAY, model, EPISODES, **GAME) == pytest.approx(paid, abs=1e-5)


def test_a_trained_model_does_not_keep_an_environment_from_being_copied(sb3):
    game = "dsm/RebateGame-v1"
    model = trained(sb3, gymnasium.make(game))
    env = reset(dsm_envs.parallel_env(game), 0)
    actions = env.actions_of(model)
    assert pickle.loads(pickle.dumps(env)).step(actions)[1] == copy.deepcopy(env).step(actions)[1]
    among = reset(gymnasium.make(game, rivals=model), 0).unwrapped
    assert among.without_foresight().rivals is model


def test_a_model_with_other_choices_is_refused():
    class FiveChoices:
        action_space = gymnasium.spaces.Discrete(5)

        def predict(self, observation, deterministic):
            return np.zeros(len(observation), dtype=int), None

    env = reset(gymnasium.make("dsm/RebateGame-v1", wrap="discrete").unwrapped, 0)
    with pytest.raises(InputError, match=r"Discrete\(5\).*Discrete\(11\)"):
        env.actions_of(FiveChoices())
