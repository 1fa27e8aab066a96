"""A run's trained policy. Torch is imported only when one is loaded."""

import os
from typing import Any

from dsm_agents.output.files import to_json
from dsm_agents.runs import Run
from dsm_envs.core.policy import ByHousehold
from dsm_envs.support.errors import require_extra


def load_policy(run: str | os.PathLike[str]) -> Any:
    """A run's Stable-Baselines3 model, or a `ByHousehold` of its models.

    Wherever it is passed as a policy, it plays through the wrappers that it was trained with.
    It can run code, so load only runs that you trust.
    """
    folder = Run.open(run)
    require_extra("stable_baselines3", "train", "loading a trained model")
    from dsm_agents.policies.archives import trained_policy

    policy = trained_policy(folder)
    trained_on = to_json(folder.config.resolved())
    for model in policy.policies if isinstance(policy, ByHousehold) else [policy]:
        # As text, so that a model that is saved again names none of our classes for it.
        vars(model)["trained_on"] = trained_on
    return policy
