"""PPO that judges an action against other tries of the same move, in place of a critic.

Days differ far more than good and bad bids on one day do. A mechanism's step is pure, so the same
move can be played several times, and the day's luck cancels exactly. This is the leave-one-out
baseline of Kool, van Hoof and Welling (2019). The network runs once for all tries of a move.

These classes serve training alone. No saved model names them.
"""

from collections.abc import Generator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import Tensor

from dsm_agents.policies.networks import SharedPolicy


class LeaveOneOutBuffer(RolloutBuffer):
    """Rows are ordered by try. A batch holds each move's observation once, and all its tries."""

    def __init__(self, *args: Any, tries: int, **kwargs: Any) -> None:
        self.tries = tries
        super().__init__(*args, **kwargs)

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        rewards = self.rewards.reshape(self.buffer_size, self.tries, -1)
        others = (rewards.sum(axis=1, keepdims=True) - rewards) / (self.tries - 1)
        self.advantages = (rewards - others).reshape(self.rewards.shape)

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        moves_per_step = self.n_envs // self.tries
        order = np.random.permutation(self.buffer_size * moves_per_step)  # noqa: NPY002
        at_once = batch_size // self.tries if batch_size else len(order)
        for first in range(0, len(order), at_once):
            steps, moves = np.divmod(order[first : first + at_once], moves_per_step)
            rows = moves + moves_per_step * np.arange(self.tries)[:, None]
            actions, log_probs, advantages = (
                self.to_torch(values[steps, rows], copy=False).flatten(0, 1)
                for values in (self.actions, self.log_probs, self.advantages)
            )
            seen, no_value = self.to_torch(self.observations[steps, moves]), 0 * advantages
            yield RolloutBufferSamples(seen, actions, no_value, log_probs, advantages, no_value)


class LeaveOneOutPolicy(ActorCriticPolicy):
    """`predict` is that of any policy. Only learning knows of the tries."""

    def __init__(self, *args: Any, tries: int, **kwargs: Any) -> None:
        self._tries = tries
        super().__init__(*args, **kwargs)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        normal = self._normal(obs[: len(obs) // self._tries])
        actions = normal.sample((self._tries,))
        log_probs = normal.log_prob(actions).sum(dim=-1)
        return actions.flatten(0, 1), self.predict_values(obs), log_probs.flatten()

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        normal = self._normal(obs)
        log_probs = normal.log_prob(actions.view(self._tries, len(obs), -1)).sum(dim=-1)
        return self.predict_values(actions), log_probs.flatten(), normal.entropy().sum(dim=-1)

    def predict_values(self, obs: Any) -> Tensor:
        return torch.zeros(len(obs), 1)

    def _normal(self, observations: Tensor) -> Any:
        return self.get_distribution(observations).distribution


class SharedLeaveOneOutPolicy(LeaveOneOutPolicy, SharedPolicy):
    pass
