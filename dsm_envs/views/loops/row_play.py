"""Many copies of a mechanism as rows of learners, which the batched views hand out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from gymnasium.error import ResetNeeded

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.support.arrays import Batch, Bools, Floats
from dsm_envs.views.info import Info


@dataclass(frozen=True)
class RowStep:
    """What the learners get from one move, each array `[rows, ...]`."""

    rewards: Floats
    terminated: Bools
    truncated: Bools
    info: Info


class RowPlay(ABC):
    """Holds the running episodes. The rows of a copy are next to each other."""

    rows_per_copy: int = 1
    tries: int = 1

    def __init__(self, mechanism: AnyMechanism) -> None:
        self.mechanism = mechanism
        self._state: Batch | None = None

    @property
    def state(self) -> Batch:
        if self._state is None:
            raise ResetNeeded("no episode has begun. Call reset() first.")
        return self._state

    def reset(self, rng: np.random.Generator, copies: int) -> None:
        """Begin an episode in every copy."""
        self.mechanism.settings.check_copies(copies, "copies")
        self._state = self.mechanism.draw(rng, copies)
        self._begin(np.ones(copies, dtype=bool))

    def restart(self, rng: np.random.Generator, which: Bools) -> None:
        """Begin a new episode in the marked copies."""
        if which.all():
            self.reset(rng, len(which))
        elif which.any():
            copies = np.flatnonzero(which)
            self._state = self.state.put(copies, self.mechanism.draw(rng, len(copies)))
            self._begin(which)

    @abstractmethod
    def _begin(self, fresh: Bools) -> None:
        """Get the marked copies ready for their first step."""

    @abstractmethod
    def seat(self, row: int) -> tuple[int, int]:
        """The copy and the household that a row stands for now."""

    @abstractmethod
    def observe(self) -> Floats:
        """`[rows, observation size]`"""

    @abstractmethod
    def step(self, actions: Floats) -> RowStep:
        """Play `[rows, action size]`."""
