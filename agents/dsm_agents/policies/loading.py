"""A run's trained policy. Torch is imported only when one is loaded."""

import os
from typing import Any

from dsm_agents.runs import Run
from dsm_envs.support.errors import require_extra


def load_policy(run: str | os.PathLike[str]) -> Any:
    """A run's Stable-Baselines3 model, or a `ByHousehold` of its models.

    Wherever it is passed as a policy, it plays through the wrappers that it was trained with.
    It can run code, so load only runs that you trust.
    """
    folder = Run.open(run)
    require_extra("stable_baselines3", "train", "loading a trained model")
    from dsm_agents.policies.archives import trained_policy

    return trained_policy(folder)
