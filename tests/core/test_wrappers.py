import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate
from dsm_baselines import make_policy
from dsm_envs import InputError

WRAP = {"halves": {"bonus": 10}}


def test_a_wrapped_learner_meets_unwrapped_baselines_and_is_paid_the_shaping():
    plain = dsm_envs.make_mechanism("relay", in_turn=False)
    settings = {"in_turn": False, "rivals": make_policy(plain, "best_response")}
    rewards = []
    for wrap, action in ((None, [0.5]), (WRAP, [0.25, 0.75])):
        env = gymnasium.make("test/Relay-v0", wrap=wrap, **settings)
        env.reset(seed=0)
        rewards.append(env.step(np.array(action))[1])
    assert rewards[1] == pytest.approx(rewards[0] + 10 * 0.5)


def test_shaping_never_enters_a_reported_figure():
    def result(size, **config):
        config |= {"mechanism": "relay", "evaluation": {"episodes": 10}}
        return evaluate(config, lambda seen: np.full((len(seen), size), 0.5), baselines=[])

    assert result(2, wrap=WRAP).policies == result(1).policies


def test_wrong_wrappers_are_explained():
    with pytest.raises(InputError, match="Did you mean 'halves'"):
        dsm_envs.env("relay", wrap="halfs")
    with pytest.raises(InputError, match="wrap.halves: unknown key 'bonu'"):
        dsm_envs.env("relay", wrap={"halves": {"bonu": 1}})
    env = dsm_envs.parallel_env("relay", wrap=["halves"])
    env.reset(seed=0)
    assert env.actions_of()["household_0"].shape == (2,)
    with pytest.raises(InputError, match="without `wrap`"):
        env.actions_of(make_policy(env, "best_response"))
