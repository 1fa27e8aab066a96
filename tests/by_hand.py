"""The loops that a user would write, to check `evaluate` and the views against."""

from contextlib import contextmanager

import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.games import config_of_game

RELAY = "test/Relay-v0"
GAMES = [game.env_id for spec in dsm_envs.mechanisms() for game in spec.games]
DISCRETE_GAMES = [
    g.env_id for s in dsm_envs.mechanisms() for g in s.games if "discrete" in s.wrappers
]
every_game = pytest.mark.parametrize("game", GAMES)


def scored_payoffs(game, policy, episodes, **overrides):
    overrides["evaluation.episodes"] = episodes
    result = evaluate(game, policy, overrides=overrides, baselines=[])
    return result.to_frame().query("policy == 'policy'")["payoff"].tolist()


def scored_days(game, episodes):
    """The opening state of each episode that `evaluate` plays."""
    days = Arena(config_of_game(game), "test", episodes).days
    return [days.take(np.array([index])) for index in range(episodes)]


@contextmanager
def playing(view, day):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(view.mechanism, "draw", lambda rng, copies: day)
        yield


class Recurrent:
    """One household's model with its state, carried as sb3-contrib's manual shows."""

    def __init__(self, model):
        self._model, self._state = model, None

    def __call__(self, observation):
        action, self._state = self._model.predict(
            observation[None],
            state=self._state,
            episode_start=np.array([self._state is None]),
            deterministic=True,
        )
        return action[0]


def solo_payoff(env, act, day):
    """In a Gymnasium environment, with a function of one observation."""
    with playing(env.unwrapped, day):
        observation, paid, ended = env.reset()[0], 0.0, False
    while not ended:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        paid, ended = paid + reward, terminated or truncated
    return paid


def household_payoffs(env, actors, day):
    """In a Parallel environment, with a function for each household, and the steps it took."""
    with playing(env.unwrapped, day):
        observations, infos = env.reset()
    actors = dict(zip(env.possible_agents, actors, strict=True))
    paid, steps = np.zeros(len(actors)), 0
    while env.agents:
        actions = {a: act(observations[a]) for a, act in actors.items() if infos[a]["moves"]}
        observations, rewards, _, _, infos = env.step(actions)
        paid, steps = paid + list(rewards.values()), steps + 1
    return paid, steps


def household_rows(game, **arguments):
    return pytest.importorskip("dsm_agents.vec_env").HouseholdVecEnv(game, **arguments)


VIEWS = {
    "single": lambda game, **settings: gymnasium.make(game, **settings).unwrapped,
    "vector": lambda game, **settings: gymnasium.make_vec(game, 3, **settings),
    "parallel": dsm_envs.parallel_env,
    "aec": dsm_envs.env,
    "rows": lambda game, **settings: household_rows(game, copies=3, **settings),
}
every_view = pytest.mark.parametrize("view", VIEWS)


def reset(env, seed=None, **options):
    """Any view."""
    if hasattr(env, "step_async"):
        if seed is not None:
            env.seed(seed)
        env.set_options(options)
        env.reset()
    else:
        env.reset(seed=seed, options=options)
    return env


def step(env, actions):
    """Any view: every reward of the step. An episode that ends is followed by another."""
    if isinstance(env, dsm_envs.AECView):
        env.step(actions)
        rewards, ended = env.rewards, any((*env.terminations.values(), *env.truncations.values()))
    else:
        _, rewards, *flags, _ = env.step(actions)
        ended = any(flags) if isinstance(env, gymnasium.Env) else not getattr(env, "agents", True)
    if ended:
        env.reset()
    return list(rewards.values()) if isinstance(rewards, dict) else np.ravel(rewards).tolist()


def rewards_of(env, policy, steps):
    return [reward for _ in range(steps) for reward in step(env, env.actions_of(policy))]


def market(env):
    """Any view: what all its households see."""
    return env.mechanism.observe(env.episode())
