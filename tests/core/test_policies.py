import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_baselines import make_policy
from dsm_envs import InputError


@pytest.fixture
def env():
    env = dsm_envs.parallel_env("parallel_auctions", n_households=3)
    env.reset(seed=0)
    return env


def test_a_policy_is_shown_only_the_households_that_it_plays(env):
    observations, _ = env.reset(seed=0)
    shown = []

    def policy(batch):
        shown.append(batch)
        return np.zeros((len(batch), 24))

    actions = env.actions_of(policy, given={"household_1": np.ones(24)})
    assert np.array_equal(shown, [[observations["household_0"], observations["household_2"]]])
    assert [action[0] for action in actions.values()] == [0, 1, 0]


def test_a_function_of_one_observation_is_refused_with_the_fix(env):
    def single(observation):
        return np.full(24, 0.25)

    with pytest.raises(InputError, match="one_at_a_time"):
        env.actions_of(single)
    assert env.actions_of(dsm_envs.one_at_a_time(single))["household_2"][0] == 0.25


def test_what_is_no_policy_is_refused(env):
    with pytest.raises(InputError, match="make_policy"):
        gymnasium.make("dsm/ParallelAuctions-v0", rivals=3)
    with pytest.raises(InputError, match="Did you mean 'optimal'"):
        make_policy(env, "optimum")
    with pytest.raises(InputError, match="Choose from 0 to 7"):
        gymnasium.make("dsm/ParallelAuctions-v0", learner=8)


def test_rivals_play_the_status_quo_unless_given_a_policy():
    def reward(**rivals):
        env = gymnasium.make("dsm/ParallelAuctions-v0", market="price_maker", **rivals)
        env.reset(seed=0)
        return env.step(np.full(24, 0.9))[1]

    maker = dsm_envs.make_mechanism("parallel_auctions", market="price_maker")
    assert reward() == reward(rivals=make_policy(maker, "cheapest_slots"))
    assert reward() != reward(rivals=make_policy(maker, "random"))
