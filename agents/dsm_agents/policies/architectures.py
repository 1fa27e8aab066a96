"""From a config's `train` settings to an algorithm, a policy's class and its arguments."""

from typing import Any

import torch
from stable_baselines3 import PPO, SAC, TD3
from torch import nn

from dsm_agents.config.hyperparameters import PPOSettings, TrainSettings
from dsm_agents.policies import networks
from dsm_envs.core.layout import Layout
from dsm_envs.support.errors import InputError

MODEL_TYPES: dict[str, Any] = {"ppo": PPO, "sac": SAC, "td3": TD3}

_SHARED_POLICIES = {
    "ppo": networks.SharedPolicy,
    "sac": networks.SharedSACPolicy,
    "td3": networks.SharedTD3Policy,
}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU, "elu": nn.ELU, "silu": nn.SiLU}
_OPTIMIZERS = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW, "rmsprop": torch.optim.RMSprop}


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
    dense = MODEL_TYPES[train.algorithm].policy_aliases["MlpPolicy"]
    return _SHARED_POLICIES[train.algorithm] if shared else dense, options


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
