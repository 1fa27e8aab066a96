"""A policy network that shares its weights across the entries of an action.

Saved models name `SharedPolicy` by this module's path, so it must stay importable from here.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

# Observations differ by small steps, such as one rank in 24, which default weights are slow to
# tell apart. Saved models depend on this value.
_INPUT_GAIN = 2.0


class _Trunk(nn.Module):
    """The same layers for every entry, each also fed the mean over entries (Deep Sets)."""

    def __init__(self, entry_features: int, common_features: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.own = nn.ModuleList(
            nn.Linear(a, b, bias=False) for a, b in pairwise([entry_features, *hidden])
        )
        self.pooled = nn.ModuleList(
            nn.Linear(a + common_features, b) for a, b in pairwise([entry_features, *hidden])
        )

    def forward(self, entries: Tensor, common: Tensor) -> Tensor:
        for own, pooled in zip(self.own, self.pooled, strict=True):
            context = pooled(torch.cat([entries.mean(dim=1), common], dim=1))
            entries = torch.relu(own(entries) + context[:, None])
        return entries


class _SharedExtractor(nn.Module):
    def __init__(
        self,
        entry_columns: list[list[int]],
        common_columns: list[int],
        neighbours: int,
        hidden: Sequence[int],
    ) -> None:
        super().__init__()
        columns = torch.tensor(entry_columns).T
        shifts = torch.arange(-neighbours, neighbours + 1)
        # The first and the last entry stand in for those beyond the ends.
        around = (torch.arange(len(columns))[:, None] + shifts).clamp(0, len(columns) - 1)
        self.entry_columns = columns[around].flatten(1)
        self.common_columns = torch.tensor(common_columns, dtype=torch.long)
        self.latent_dim_pi, self.latent_dim_vf = len(self.entry_columns), hidden[-1]
        self.actor = _Trunk(self.entry_columns.shape[1], len(common_columns), hidden)
        self.critic = _Trunk(self.entry_columns.shape[1], len(common_columns), hidden)
        self.actor_head = nn.Linear(hidden[-1], 1)
        self.critic_head = nn.Sequential(nn.Linear(hidden[-1], hidden[-1]), nn.ReLU())
        with torch.no_grad():
            # Like Stable-Baselines3's own policies, begin near the middle of the action space.
            self.actor_head.weight *= 0.1
            self.actor_head.bias.zero_()

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.actor_head(self.actor(*self._split(observations))).squeeze(-1)

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.critic_head(self.critic(*self._split(observations)).mean(dim=1))

    def _split(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        observations = observations * _INPUT_GAIN
        return observations[:, self.entry_columns], observations[:, self.common_columns]


class SharedPolicy(ActorCriticPolicy):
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
        self._columns = {
            "entry_columns": entry_columns,
            "common_columns": common_columns,
            "neighbours": neighbours,
        }
        super().__init__(*args, **{**kwargs, "ortho_init": False})

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _SharedExtractor(**self._columns, hidden=self.net_arch)  # type: ignore[assignment, arg-type]

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        # The extractor already gives each entry's mean, and a dense layer would mix them.
        self.action_net = nn.Identity()
        self.optimizer = self.optimizer_class(
            self.parameters(),
            lr=lr_schedule(1),
            **self.optimizer_kwargs,  # type: ignore[call-arg]
        )

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), **self._columns}
