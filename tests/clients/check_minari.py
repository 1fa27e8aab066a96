"""A baseline's episodes become a Minari data set, which replays in the recovered environment."""

import gymnasium
import minari
import numpy as np
import pytest

from by_hand import DISCRETE_GAMES, GAMES
from dsm_baselines import make_policy
from dsm_envs.core.registry import find_mechanism

# Minari asks for an author and the like, and leaves its own temporary folders to the collector.
pytestmark = pytest.mark.filterwarnings("ignore:.* is set to None", "ignore::ResourceWarning")


@pytest.mark.parametrize(
    ("game", "wrap"),
    [*((game, None) for game in GAMES), *((game, "discrete") for game in DISCRETE_GAMES)],
)
def test_episodes_replay(game, wrap, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gymnasium.make(game, wrap=wrap, n_households=3, rivals="random")
    expert = make_policy(env, "rule" if "rule" in find_mechanism(game).policies else "truthful")
    env = minari.DataCollector(env, record_infos=True)
    for seed in range(2):
        env.reset(seed=seed)
        while not any(env.step(env.unwrapped.actions_of(expert))[2:4]):
            pass
    env.create_dataset("expert-v0")
    env.close()

    dataset = minari.load_dataset("expert-v0")
    recovered = dataset.recover_environment()
    assert dataset.total_episodes == 2
    for seed, episode in enumerate(dataset.iterate_episodes()):
        assert np.array_equal(recovered.reset(seed=seed)[0], episode.observations[0])
        steps = [recovered.step(action) for action in episode.actions]
        assert [step[1] for step in steps] == episode.rewards.tolist()
        for name, recorded in episode.infos.items():
            np.testing.assert_array_equal(recorded[1:], [step[-1][name] for step in steps])
        assert episode.infos.keys() == steps[0][-1].keys()
