"""Trains one policy for all households with BenchMARL's MAPPO, and scores it.

docs/libraries.md says how to install BenchMARL.
python examples/benchmarl_mappo.py [ID] [ITERATIONS]
"""

import sys
import tempfile

import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type

import dsm_envs
from dsm_agents import evaluate

GROUP = "household"  # TorchRL groups household_0, household_1, ... under this name


class Market(PettingZooClass):
    """A game as a BenchMARL task. Its config holds the `id` and the `settings`."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        # BenchMARL gives all its copies one seed, and each must play days of its own.
        seeds = iter(range(1000 * seed, 1000 * (seed + 1)))
        return lambda: PettingZooWrapper(
            dsm_envs.parallel_env(self.config["id"], **self.config["settings"]),
            categorical_actions=False,
            return_state=True,  # for the centralised critic
            seed=next(seeds),
            device=device,
        )

    def supports_continuous_actions(self):
        return True

    def max_steps(self, env):
        return 10_000  # every game ends by itself


def train(env_id, iterations, frames=200, **settings):
    """A function from a batch of observations to their most likely actions."""
    config = ExperimentConfig.get_from_yaml()
    config.max_n_iters, config.max_n_frames, config.lr = iterations, None, 1e-3
    config.on_policy_collected_frames_per_batch, config.on_policy_minibatch_size = frames, frames
    config.on_policy_n_envs_per_worker, config.on_policy_n_minibatch_iters = 1, 10
    config.evaluation, config.loggers, config.create_json = False, [], False
    task = Market("market", {"id": env_id, "settings": settings})
    network = MlpConfig.get_from_yaml()
    network.num_cells = [64, 64]
    with tempfile.TemporaryDirectory() as config.save_folder:
        experiment = Experiment(task, MappoConfig.get_from_yaml(), network, seed=0, config=config)
        experiment.run()
    households = len(experiment.group_map[GROUP])

    @torch.no_grad()
    @set_exploration_type(ExplorationType.DETERMINISTIC)
    def policy(observations):
        # The network takes a row for every household. They share its weights, so any row will do.
        seen = torch.tensor(observations)[:, None].expand(-1, households, -1)
        group = TensorDict({"observation": seen}, seen.shape[:2])
        return experiment.policy(TensorDict({GROUP: group}, len(seen)))[GROUP, "action"][
            :, 0
        ].numpy()

    return policy


def main(env_id="dsm/RebateGame-v1", iterations=20):
    policy = train(env_id, int(iterations))
    return evaluate(dsm_envs.parallel_env(env_id), {"mappo": policy}, baselines=["random"])


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
