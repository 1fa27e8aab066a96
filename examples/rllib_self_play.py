"""Trains one policy for all households with RLlib, through the PettingZoo API, and scores it.

pip install ".[train]" "ray[rllib]"
python examples/rllib_self_play.py [ITERATIONS]
"""

import sys

import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune import register_env

import dsm_envs
from dsm_agents import evaluate, ray_session


def make_env():
    return dsm_envs.parallel_env("dsm/RebateGame-v1", n_households=8)


def train(iterations):
    """The shared policy's network."""
    register_env("households", lambda _: ParallelPettingZooEnv(make_env()))
    algorithm = (
        PPOConfig()
        .environment("households")
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .env_runners(num_env_runners=0)  # more of them play in parallel
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
        # In this game no action changes a later event, so there is nothing to discount.
        .training(
            gamma=0.0, lr=2e-3, train_batch_size_per_learner=200, minibatch_size=200, num_epochs=3
        )
        .debugging(seed=0)
        .build_algo()
    )
    for _ in range(iterations):
        algorithm.train()
    network = algorithm.get_module("shared")
    algorithm.stop()
    return network


def as_policy(network):
    """A function from a batch of observations to the means of their actions."""

    def policy(observations):
        outputs = network.forward_inference({Columns.OBS: torch.tensor(observations)})
        means, _log_stds = outputs[Columns.ACTION_DIST_INPUTS].chunk(2, dim=-1)
        return means.detach().numpy()

    return policy


def main(iterations=50):
    # Like ray.init(), but on loopback and with no contact to other hosts.
    with ray_session(cpus=1):
        policies = {"rllib": as_policy(train(iterations)), "untrained": as_policy(train(0))}
    # A PettingZoo environment is scored in self-play, with its settings.
    overrides = {"evaluation.episodes": 100}
    return evaluate(make_env(), policies, overrides=overrides, baselines=["random"])


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
