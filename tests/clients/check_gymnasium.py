"""Gymnasium's vector wrappers, and its own vector environments."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector

from by_hand import every_game


@every_game
def test_the_usual_stack_of_vector_wrappers(game):
    env = vector.RecordEpisodeStatistics(gymnasium.make_vec(game, 2, n_households=3))
    env = vector.NormalizeReward(vector.NormalizeObservation(vector.ClipAction(env)))
    env = vector.DictInfoToList(env)
    env.reset(seed=0)
    paid, ended = 0.0, False
    while not ended:
        _, _, terminated, truncated, infos = env.step(env.unwrapped.actions_of())
        paid += sum(part for name, part in infos[0].items() if name.startswith("reward_"))
        ended = terminated[0] or truncated[0]
    assert infos[0]["episode"]["r"] == pytest.approx(paid, abs=1e-4)
    assert "episode" not in env.step(env.unwrapped.actions_of())[-1][0]


@every_game
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_one_copy_of_theirs_is_one_copy_of_ours(game, mode):
    ours = gymnasium.make_vec(game, 1, n_households=3)
    # By an import path, which a process that was not forked needs.
    theirs = gymnasium.make_vec(f"dsm_envs:{game}", 1, vectorization_mode=mode, n_households=3)
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0))
    ours.action_space.seed(0)
    for _ in range(30):
        actions = ours.action_space.sample()
        assert data_equivalence(ours.step(actions), theirs.step(actions))
    theirs.close()


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_unseeded_copies_play_different_days(mode):
    env = gymnasium.make_vec("dsm_envs:dsm/RebateGame-v1", 3, vectorization_mode=mode)
    assert len(np.unique(env.reset()[0], axis=0)) == 3
    env.close()
