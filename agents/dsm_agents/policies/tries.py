"""A model that was trained with `tries` is saved and loaded as an ordinary one.

Models of version 0.1.0 name the three classes here, so a move needs a line in `FORMER_PATHS`.
"""

import inspect
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import ActorCriticPolicy

from dsm_agents.policies.networks import SharedPolicy

# Training's rollouts are a few steps of thousands of rows. On one environment they would be a few
# samples, with no other tries to cancel their luck, and each update would be noise.
ORDINARY_ROLLOUT = {"n_steps": 2048, "batch_size": 256, "n_epochs": 4}
MOST_LEARNING_RATE = 1e-4


def ordinary_attributes(model: Any) -> dict[str, Any]:
    """What to change in a PPO with tries, for it to learn on without them."""
    is_shared = issubclass(model.policy_class, SharedPolicy)
    rate = model.learning_rate
    return {
        **ORDINARY_ROLLOUT,
        "learning_rate": rate if callable(rate) else min(rate, MOST_LEARNING_RATE),
        "n_envs": 1,
        "policy_class": SharedPolicy if is_shared else ActorCriticPolicy,
        "policy_kwargs": {k: v for k, v in model.policy_kwargs.items() if k != "tries"},
        "rollout_buffer_class": RolloutBuffer,
        "rollout_buffer_kwargs": {},
    }


class TriesPolicy(ActorCriticPolicy):
    def __init__(self, *args: Any, tries: int = 1, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)


class SharedTriesPolicy(TriesPolicy, SharedPolicy):
    pass


class TriesBuffer(RolloutBuffer):
    """Makes the model that is being loaded an ordinary one, before its policy is built."""

    def __init__(
        self, n_steps: int, *args: Any, n_envs: int, tries: int = 1, **kwargs: Any
    ) -> None:
        if model := _made_ordinary():
            n_steps, n_envs = model.n_steps, model.n_envs
        super().__init__(n_steps, *args, n_envs=n_envs, **kwargs)  # type: ignore[misc]


def _made_ordinary() -> Any:
    """The model of the `load` that is under way, if any. What its caller chose stands.

    `load` has no hook, and shows a stored class nothing of the model, so it is found on the stack.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code is not BaseAlgorithm.load.__code__:
        frame = frame.f_back
    if frame is None or (model := frame.f_locals.get("model")) is None:
        return None
    chosen = {*frame.f_locals.get("kwargs", ()), *(frame.f_locals.get("custom_objects") or ())}
    kept = chosen & {*ORDINARY_ROLLOUT, "learning_rate", "n_envs"} | (
        {"n_envs"} if model.env else set()
    )
    vars(model).update({k: v for k, v in ordinary_attributes(model).items() if k not in kept})
    model._setup_lr_schedule()
    return model
