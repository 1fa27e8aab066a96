"""What a mechanism supplies so that a household's gain from deviating can be bracketed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dsm_envs.support.arrays import Floats

Scope = Literal["episode", "round"]
"""Whether a deviation in one step is all that a household can do, or only part of it."""


@dataclass(frozen=True)
class FromRegret:
    """Nothing needs to be drawn again, since the regret already is an end of the bracket."""

    scope: Scope
    is_reachable: bool
    """A household can find that deviation from what it observes, so it is `at_least` too."""
    is_proven: bool = True
    """No deviation gains more. Otherwise `at_most` is an estimate."""


@dataclass(frozen=True, eq=False)
class Best:
    """One action for each copy, found to do best over that copy's draws."""

    actions: Floats
    """`[copies, action size]`, of the unwrapped rules."""
    bound: Floats | None = None
    """`[copies]`: no action has a higher mean payoff, which is proven. None without a proof."""


class Draws(ABC):
    """What one household is up against in one step: several draws for each copy."""

    @abstractmethod
    def payoffs(self, actions: Floats) -> Floats:
        """`[copies]`: the mean reward over the draws, from `[copies, action size]`."""

    @abstractmethod
    def best(self, own: Floats) -> Best:
        """It does no worse over the draws than `own`, the household's present actions."""


class Deviations(ABC):
    """Draws again what a household cannot see, and finds its best action over the draws."""

    scope: Scope = "episode"
    draws: int = 256
    """For each copy, to choose an action. As many others pay it."""
    keeps_secrets: bool = False
    """Something that the household cannot see stays as it is, so only `at_most` is sound."""

    @abstractmethod
    def redraw(self, rng: np.random.Generator, state: Any, household: int) -> Any:
        """`state`, with what is independent of this household's observation drawn anew.

        The household's observation stays the same, and the copies are drawn independently.
        """

    @abstractmethod
    def against(self, drawn: Any, actions: Floats, household: int, draws: int) -> Draws:
        """`drawn` holds each copy's `draws` next to each other, and `actions` the others' moves.

        They are actions of the unwrapped rules, `[copies * draws, households, action size]`.
        """
