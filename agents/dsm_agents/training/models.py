"""From a config's `train` settings to a Stable-Baselines3 model."""

import math
import warnings
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise, OrnsteinUhlenbeckActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import nn

from dsm_agents.hyperparameters import PPOSettings, TrainSettings
from dsm_agents.training import networks
from dsm_agents.training.rows import TrainingRows
from dsm_agents.training.tries import SharedTriesPolicy, TriesBuffer, TriesPolicy
from dsm_envs.core.errors import InputError
from dsm_envs.core.layout import Layout

MODEL_TYPES: dict[str, Any] = {"ppo": PPO, "sac": SAC, "td3": TD3}

_SHARED_POLICIES = {
    "ppo": networks.SharedPolicy,
    "sac": networks.SharedSACPolicy,
    "td3": networks.SharedTD3Policy,
}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU, "elu": nn.ELU, "silu": nn.SiLU}
_OPTIMIZERS = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW, "rmsprop": torch.optim.RMSprop}
_NOISES = {"normal": NormalActionNoise, "ornstein_uhlenbeck": OrnsteinUhlenbeckActionNoise}
_NOT_MODEL_ARGUMENTS = {"tries", "initial_action", "ortho_init", "n_critics", "action_noise"}


def model_on(rows: TrainingRows, train: TrainSettings, seed: int) -> BaseAlgorithm:
    chosen = train.chosen
    arguments = chosen.model_dump(exclude=_NOT_MODEL_ARGUMENTS)
    if isinstance(chosen, PPOSettings):
        arguments["batch_size"] = _batch_size(chosen, rows.num_envs * chosen.n_steps)
        if chosen.tries > 1:
            arguments["rollout_buffer_class"] = TriesBuffer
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
    policy_type, options = network_of(train, rows.observation_layout)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")
        model = MODEL_TYPES[train.algorithm](
            policy_type, env, **arguments, policy_kwargs=options, seed=seed % 2**32, device="cpu"
        )
    if isinstance(chosen, PPOSettings):
        last_layer = getattr(model.policy.mlp_extractor, "actor_head", model.policy.action_net)
        nn.init.constant_(last_layer.bias, chosen.initial_action)
    return model


def network_of(train: TrainSettings, layout: Layout) -> tuple[Any, dict[str, Any]]:
    """The policy's class, and its arguments."""
    chosen, shared = train.chosen, train.network == "shared"
    actor, critic = list(train.hidden), list(train.critic_hidden or train.hidden)
    options: dict[str, Any] = {"optimizer_class": _OPTIMIZERS[train.optimizer]}
    options["optimizer_kwargs"] = {"weight_decay": train.weight_decay}
    if isinstance(chosen, PPOSettings):
        options["net_arch"] = {"pi": actor, "vf": critic}
        options |= {"log_std_init": train.log_std_init, "ortho_init": chosen.ortho_init}
        options["optimizer_kwargs"]["eps"] = 1e-5  # Stable-Baselines3's own for PPO
    else:
        options |= {"net_arch": {"pi": actor, "qf": critic}, "n_critics": chosen.n_critics}
    if train.activation:
        options["activation_fn"] = _ACTIVATIONS[train.activation]
    if train.normalise_observations:
        options["features_extractor_class"] = networks.Standardiser
    if shared:
        options |= _shared_columns(layout) | {"neighbours": train.neighbours}
    if train.tries > 1:
        return SharedTriesPolicy if shared else TriesPolicy, {**options, "tries": train.tries}
    dense = MODEL_TYPES[train.algorithm].policy_aliases["MlpPolicy"]
    return _SHARED_POLICIES[train.algorithm] if shared else dense, options


def _batch_size(ppo: PPOSettings, rollout: int) -> int:
    """As many batches as were asked for, of nearly equal size and with whole moves."""
    if rollout < 2:
        raise InputError("train.ppo.n_steps: a rollout needs two steps. Raise it, or train.copies.")
    moves_per_batch = math.ceil(rollout / ppo.tries / math.ceil(rollout / ppo.batch_size))
    return max(2, moves_per_batch * ppo.tries)


def _shared_columns(layout: Layout) -> dict[str, Any]:
    columns = {part: list(range(layout.size)[layout.slices[part.name]]) for part in layout.parts}
    entries = [places for part, places in columns.items() if part.per_action]
    if not entries:
        raise InputError(
            "train.network: this mechanism observes nothing per entry of its action, so there "
            "are no weights to share. Set it to 'mlp'."
        )
    common = [place for part, places in columns.items() if not part.per_action for place in places]
    return {"entry_columns": entries, "common_columns": common}
