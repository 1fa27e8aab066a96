"""Actions that are discrete by nature, as a discrete space."""

import math
from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from dsm_envs.support.arrays import Floats, Ints

# More combinations than this are no use to a learner that values each one.
_MOST_COMBINATIONS = 4096


class Choices:
    """One number for each combination of the entries' levels, or else a number for each entry."""

    def __init__(self, levels: Sequence[Floats]) -> None:
        self._counts = np.array([len(entry) for entry in levels])
        widest = self._counts.max()
        self._levels = np.array([np.pad(e, (0, widest - len(e)), mode="edge") for e in levels])
        self._combinations = math.prod(self._counts.tolist())
        self._is_one_number = self._combinations <= _MOST_COMBINATIONS
        self.shape: tuple[int, ...] = () if self._is_one_number else (len(levels),)
        self.limits: Ints = np.array(self._combinations) if self._is_one_number else self._counts

    def space(self) -> Discrete | MultiDiscrete:
        return Discrete(self._combinations) if self._is_one_number else MultiDiscrete(self._counts)

    def actions(self, choices: Ints) -> Floats:
        if self._is_one_number:
            choices = np.stack(np.unravel_index(choices, self._counts.tolist()), axis=-1)
        return self._levels[np.arange(len(self._levels)), choices]

    def level_sums(self) -> Floats:
        """For each logit of a policy on `space`, the sum of the levels that it stands for."""
        if self._is_one_number:
            return self.actions(np.arange(self._combinations)).sum(axis=1)
        return self._levels[np.arange(self._levels.shape[1]) < self._counts[:, None]]

    def nearest(self, actions: Floats) -> Ints:
        """A tie goes to the lower level."""
        each = np.abs(actions[..., None] - self._levels).argmin(axis=-1)
        if not self._is_one_number:
            return each
        by_entry = tuple(np.moveaxis(each, -1, 0))
        return np.asarray(np.ravel_multi_index(by_entry, self._counts.tolist()))
