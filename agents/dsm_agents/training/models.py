"""From a config's `train` settings to a Stable-Baselines3 model."""

import math
import warnings

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise, OrnsteinUhlenbeckActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import nn

from dsm_agents.config.hyperparameters import PPOSettings, TrainSettings
from dsm_agents.policies.architectures import MODEL_TYPES, network_of
from dsm_agents.training.environment import TrainingRows
from dsm_agents.training.leave_one_out import (
    LeaveOneOutBuffer,
    LeaveOneOutPolicy,
    SharedLeaveOneOutPolicy,
)
from dsm_envs.support.errors import InputError

_NOISES = {"normal": NormalActionNoise, "ornstein_uhlenbeck": OrnsteinUhlenbeckActionNoise}
# Between on and off, an initial action of -1 then explores in 2% of the moves.
_LOGITS_PER_ACTION = 2.0
_NOT_MODEL_ARGUMENTS = {"tries", "initial_action", "ortho_init", "n_critics", "action_noise"}


def model_on(rows: TrainingRows, train: TrainSettings, seed: int) -> BaseAlgorithm:
    chosen = train.chosen
    arguments = chosen.model_dump(exclude=_NOT_MODEL_ARGUMENTS)
    policy_type, options = network_of(train, rows.observation_layout)
    if isinstance(chosen, PPOSettings):
        arguments["batch_size"] = _batch_size(chosen, rows.num_envs * chosen.n_steps)
        if chosen.tries > 1:
            policy_type = (
                SharedLeaveOneOutPolicy if train.network == "shared" else LeaveOneOutPolicy
            )
            options["tries"] = chosen.tries
            arguments["rollout_buffer_class"] = LeaveOneOutBuffer
            arguments["rollout_buffer_kwargs"] = {"tries": chosen.tries}
    else:
        # No more room than the run can fill, since checkpoints hold the buffer.
        arguments["buffer_size"] = min(chosen.buffer_size, train.steps + rows.num_envs)
        if noise := chosen.action_noise:
            zeros = np.zeros(rows.mechanism.action_size)
            arguments["action_noise"] = _NOISES[noise.kind](zeros, zeros + noise.sigma)
    env: VecEnv = rows
    if train.normalise_rewards:
        env = VecNormalize(rows, norm_obs=False, gamma=chosen.gamma)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")
        model = MODEL_TYPES[train.algorithm](
            policy_type, env, **arguments, policy_kwargs=options, seed=seed % 2**32, device="cpu"
        )
    if isinstance(chosen, PPOSettings):
        last_layer = getattr(model.policy.mlp_extractor, "actor_head", model.policy.action_net)
        nn.init.constant_(last_layer.bias, chosen.initial_action)
        if choices := rows.mechanism.choices:
            logits = _LOGITS_PER_ACTION * chosen.initial_action * choices.level_sums()
            last_layer.bias.data.copy_(torch.as_tensor(logits))
    return model


def _batch_size(ppo: PPOSettings, rollout: int) -> int:
    """As many batches as were asked for, of nearly equal size and with whole moves."""
    if rollout < 2:
        raise InputError("train.ppo.n_steps: a rollout needs two steps. Raise it, or train.copies.")
    moves_per_batch = math.ceil(rollout / ppo.tries / math.ceil(rollout / ppo.batch_size))
    return max(2, moves_per_batch * ppo.tries)
