"""A model that was trained with tries keeps Stable-Baselines3's contract, whoever saved it."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from dsm_agents import Run, load_config

pytest.importorskip("stable_baselines3")

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer

from dsm_agents.policies.archives import archive_of
from dsm_agents.training.learners import Learners
from dsm_agents.vec_env import HouseholdVecEnv

RELEASED = Path(__file__).parents[1] / "stored" / "format_1_groups_with_tries" / "model.zip"


@pytest.fixture(scope="module", params=["mlp", "shared", "released"])
def saved(request, tmp_path_factory):
    if request.param == "released":
        return RELEASED
    config = load_config(Run(RELEASED.parent).config, {"network": request.param})
    learners = Learners(config)
    learners.learn_one_round()
    path = tmp_path_factory.mktemp("saved") / "model.zip"
    path.write_bytes(archive_of(learners.models[0]))
    assert b'"tries"' not in zipfile.ZipFile(path).read("data")
    return path


class Acting(torch.nn.Module):
    """As in Stable-Baselines3's guide to ONNX."""

    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observations):
        return self.policy(observations, deterministic=True)


def observations(model, count):
    shape = (count, *model.observation_space.shape)
    return torch.as_tensor(np.random.default_rng(count).uniform(-1, 1, shape), dtype=torch.float32)


@pytest.mark.parametrize("count", [1, 5])
def test_every_row_gets_its_own_action_value_and_probability(saved, count):
    model = PPO.load(saved)
    seen = observations(model, count)
    with torch.no_grad():
        actions, values, log_probs = model.policy(seen, deterministic=True)
        again = model.policy.evaluate_actions(seen, actions)
        assert not torch.equal(model.policy(seen)[0], actions)
    assert np.array_equal(actions.clamp(-1, 1), model.predict(seen.numpy(), deterministic=True)[0])
    assert torch.equal(again[0], values)
    assert torch.equal(again[1], log_probs)
    assert len(values.unique()) == len(again[2]) == count


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::torch.jit.TracerWarning")
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_traced_model_acts_the_same_on_other_batches(saved):
    model = PPO.load(saved)
    traced = torch.jit.trace(Acting(model.policy), observations(model, 1), check_trace=False)
    seen = observations(model, 3)
    expected = model.predict(seen.numpy(), deterministic=True)[0]
    assert traced(seen)[0].detach().clamp(-1, 1).numpy() == pytest.approx(expected, abs=1e-6)


def test_it_learns_on_in_a_plain_environment_with_long_rollouts_and_a_critic(saved):
    model = PPO.load(saved)
    assert (model.n_steps, model.n_envs, model.lr_schedule(1)) == (2048, 1, 1e-4)
    assert model.rollout_buffer.rewards.shape == (2048, 1)
    assert model.rollout_buffer_class is RolloutBuffer

    env = HouseholdVecEnv(Run(RELEASED.parent).config.make_mechanism("train"), arrangement="solo")
    model = PPO.load(saved, env, custom_objects={"batch_size": 16}, n_steps=16)
    assert (model.n_steps, model.batch_size) == (16, 16)
    before = model.policy.value_net.weight.clone()
    model.learn(16)
    assert not torch.equal(model.policy.value_net.weight, before)
