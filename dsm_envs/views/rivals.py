"""Who else plays: a policy, a baseline's name or a run."""

import os
import pkgutil

import numpy as np

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError

Rivals = Policy | str | os.PathLike[str] | None
"""None stands for the game's own."""

# By import path, as in a registry entry: baselines and runs lie above this package.
_LOOKUP = "dsm_agents.policies.rivals:named_rivals"


def rival_policy(
    mechanism: AnyMechanism, rivals: Rivals, rng: np.random.Generator
) -> Policy | None:
    """None for the status quo. `rng` serves `random` rivals."""
    if isinstance(rivals, str | os.PathLike) or (
        rivals is None and mechanism.game and mechanism.game.rivals
    ):
        return pkgutil.resolve_name(_LOOKUP)(mechanism, rivals, rng)
    if getattr(rivals, "reads_rival_actions", False):
        raise InputError(
            "rivals: this policy answers the others' sealed actions, which a rival cannot see. "
            "Choose another."
        )
    return rivals
