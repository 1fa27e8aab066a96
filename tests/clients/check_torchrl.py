"""TorchRL takes every game as it is."""

import numpy as np
import pytest
import torch
from torchrl.envs import GymEnv, PettingZooWrapper, check_env_specs

import dsm_envs
from by_hand import DISCRETE_GAMES, GAMES, every_game, reset, rewards_of

pytestmark = pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
every_space = pytest.mark.parametrize(
    ("game", "wrap"),
    [*((game, None) for game in GAMES), *((game, "discrete") for game in DISCRETE_GAMES)],
)
FEW = {"n_households": 3}


@every_space
def test_parallel(game, wrap):
    env = PettingZooWrapper(dsm_envs.parallel_env(game, wrap=wrap, **FEW), return_state=True)
    check_env_specs(env)
    assert env.rollout(4, break_when_any_done=False)["next", "household", "reward"].shape == (
        4,
        3,
        1,
    )


@every_space
def test_aec(game, wrap):
    env = PettingZooWrapper(dsm_envs.env(game, wrap=wrap, **FEW), use_mask=True)
    check_env_specs(env)
    assert len(env.rollout(7, break_when_any_done=False)) == 7


@every_space
def test_gymnasium(game, wrap):
    env = GymEnv(game, wrap=wrap, **FEW)
    check_env_specs(env)
    assert len(env.rollout(4, break_when_any_done=False)) == 4


@every_game
def test_a_rollout_pays_what_the_environment_does(game):
    plain = reset(dsm_envs.parallel_env(game, **FEW), 0)
    env, size = PettingZooWrapper(dsm_envs.parallel_env(game, **FEW)), plain.mechanism.action_size

    def policy(step):
        return step.set(("household", "action"), torch.full((3, size), 0.25))

    rollout = env.rollout(6, policy, auto_reset=False, tensordict=env.reset(seed=0))
    paid = rewards_of(plain, lambda seen: np.full((len(seen), size), 0.25), len(rollout))
    assert rollout["next", "household", "reward"].flatten().tolist() == pytest.approx(
        paid, rel=1e-5
    )


def test_a_mistyped_setting_is_not_taken_for_a_probe():
    with pytest.raises(dsm_envs.InputError, match="Did you mean 'n_households'"):
        GymEnv("dsm/RebateGame-v1", n_household=3)
