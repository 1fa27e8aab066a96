"""Networks that share their weights across the entries of an action, for PPO, SAC and TD3.

Saved models name these classes by this module's path, so a move needs a line in `FORMER_PATHS`.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import FlattenExtractor, get_actor_critic_arch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

# Observations differ by small steps, such as one rank in 24, which default weights are slow to
# tell apart. Saved models depend on this value.
_INPUT_GAIN = 2.0
# As in Stable-Baselines3's VecNormalize.
_MOST_DEVIATIONS = 10.0


class Standardiser(FlattenExtractor):
    """Holds the observations' statistics among the weights, so a model never acts without them."""

    mean: Tensor
    std: Tensor

    def __init__(self, observation_space: Any) -> None:
        super().__init__(observation_space)
        self.register_buffer("mean", torch.zeros(self.features_dim))
        self.register_buffer("std", torch.ones(self.features_dim))

    def forward(self, observations: Tensor) -> Tensor:
        return ((observations - self.mean) / self.std).clamp(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


class _Splitter(nn.Module):
    """From flat observations to each entry's features, and those that all entries have."""

    _entry_columns: Tensor
    _common_columns: Tensor

    def __init__(
        self, entry_columns: list[list[int]], common_columns: list[int], neighbours: int
    ) -> None:
        super().__init__()
        columns = torch.tensor(entry_columns).T
        shifts = torch.arange(-neighbours, neighbours + 1)
        # The first and the last entry stand in for those beyond the ends.
        around = (torch.arange(len(columns))[:, None] + shifts).clamp(0, len(columns) - 1)
        # As buffers they follow the model to a GPU, and an export finds them.
        self.register_buffer("_entry_columns", columns[around].flatten(), persistent=False)
        common = torch.tensor(common_columns, dtype=torch.long)
        self.register_buffer("_common_columns", common, persistent=False)
        self.entries, self.entry_features = len(columns), columns[around][0].numel()
        self.common_features = len(common_columns)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        observations = observations * _INPUT_GAIN
        entries = observations.index_select(1, self._entry_columns)
        return entries.view(-1, self.entries, self.entry_features), observations[
            :, self._common_columns
        ]


class _Trunk(nn.Module):
    """The same layers for every entry, each also fed the mean over entries (Deep Sets)."""

    def __init__(
        self,
        splitter: _Splitter,
        hidden: Sequence[int],
        activation: type[nn.Module],
        reads_actions: bool = False,
    ) -> None:
        super().__init__()
        self.splitter, self.activation, self._reads_actions = splitter, activation(), reads_actions
        widths = list(pairwise([splitter.entry_features + reads_actions, *hidden]))
        self.own = nn.ModuleList(nn.Linear(a, b, bias=False) for a, b in widths)
        self.pooled = nn.ModuleList(nn.Linear(a + splitter.common_features, b) for a, b in widths)

    def forward(self, inputs: Tensor) -> Tensor:
        """`[batch, entries, width]`. A Q-function's inputs end with the actions."""
        entries, common = self.splitter(inputs)
        if self._reads_actions:
            actions = _INPUT_GAIN * inputs[:, -self.splitter.entries :, None]
            entries = torch.cat([entries, actions], dim=2)
        for own, pooled in zip(self.own, self.pooled, strict=True):
            context = pooled(torch.cat([entries.mean(dim=1), common], dim=1))
            entries = self.activation(own(entries) + context[:, None])
        return entries


class _EntryHead(nn.Linear):
    """One number for each entry."""

    def __init__(self, width: int) -> None:
        super().__init__(width, 1)
        with torch.no_grad():
            # Like Stable-Baselines3's own policies, begin near the middle of the action space.
            self.weight *= 0.1
            self.bias.zero_()

    def forward(self, entries: Tensor) -> Tensor:
        return super().forward(entries).squeeze(-1)


class _MeanOverEntries(nn.Module):
    def forward(self, entries: Tensor) -> Tensor:
        return entries.mean(dim=1)


class _SharedExtractor(nn.Module):
    def __init__(self, splitter: _Splitter, net_arch: Any, activation: type[nn.Module]) -> None:
        super().__init__()
        actor, critic = (
            (net_arch["pi"], net_arch["vf"]) if isinstance(net_arch, dict) else (net_arch, net_arch)
        )
        self.latent_dim_pi, self.latent_dim_vf = splitter.entries, critic[-1]
        self.actor = _Trunk(splitter, actor, activation)
        self.critic = _Trunk(splitter, critic, activation)
        self.actor_head = _EntryHead(actor[-1])
        self.critic_head = nn.Sequential(nn.Linear(critic[-1], critic[-1]), activation())

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.actor_head(self.actor(observations))

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.critic_head(self.critic(observations).mean(dim=1))


class _Sharing(BasePolicy):
    """What it learns about one slot holds for all, so it needs far fewer samples than an MLP.

    `entry_columns` lists, for each per-action part of the observation, its columns.
    """

    def __init__(
        self,
        *args: Any,
        entry_columns: list[list[int]],
        common_columns: list[int],
        neighbours: int = 0,
        **kwargs: Any,
    ) -> None:
        self._columns: dict[str, Any] = {
            "entry_columns": entry_columns,
            "common_columns": common_columns,
            "neighbours": neighbours,
        }
        super().__init__(*args, **{"activation_fn": nn.ReLU, **kwargs})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), **self._columns}


class SharedPolicy(_Sharing, ActorCriticPolicy):
    """For PPO."""

    def _build_mlp_extractor(self) -> None:
        splitter = _Splitter(**self._columns)
        self.mlp_extractor = _SharedExtractor(splitter, self.net_arch, self.activation_fn)  # type: ignore[assignment]

    def _build(self, lr_schedule: Schedule) -> None:
        self.ortho_init = False
        super()._build(lr_schedule)
        # The extractor already gives each entry's mean, and a dense layer would mix them.
        self.action_net = nn.Identity()
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),
            **self.optimizer_kwargs,  # type: ignore[call-arg]
        )


class _SharingOffPolicy(_Sharing):
    net_arch: Any
    activation_fn: type[nn.Module]

    def make_critic(self, features_extractor: Any = None) -> Any:
        critic = super().make_critic(features_extractor)  # type: ignore[misc]
        hidden, splitter = get_actor_critic_arch(self.net_arch)[1], _Splitter(**self._columns)
        for index in range(critic.n_critics):
            critic.q_networks[index] = nn.Sequential(
                _Trunk(splitter, hidden, self.activation_fn, reads_actions=True),
                _MeanOverEntries(),
                nn.Linear(hidden[-1], hidden[-1]),
                self.activation_fn(),
                nn.Linear(hidden[-1], 1),
            )
            critic.add_module(f"qf{index}", critic.q_networks[index])
        return critic

    def _actor_trunk(self) -> tuple[_Trunk, int]:
        hidden = get_actor_critic_arch(self.net_arch)[0]
        return _Trunk(_Splitter(**self._columns), hidden, self.activation_fn), hidden[-1]


class SharedSACPolicy(_SharingOffPolicy, SACPolicy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        actor: Any = super().make_actor(features_extractor)
        actor.latent_pi, width = self._actor_trunk()
        actor.mu, actor.log_std = _EntryHead(width), _EntryHead(width)
        return actor


class SharedTD3Policy(_SharingOffPolicy, TD3Policy):
    def make_actor(self, features_extractor: Any = None) -> Any:
        actor, (trunk, width) = super().make_actor(features_extractor), self._actor_trunk()
        actor.mu = nn.Sequential(trunk, _EntryHead(width), nn.Tanh())
        return actor
