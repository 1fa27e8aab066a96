"""What other libraries' wrappers did between an environment and a model, done again for a policy.

Stable-Baselines3 is recognised by its attributes, since this package does not import torch.
"""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from dsm_envs.core.memory import Memory
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.errors import InputError

Stage = Callable[[Any], Any] | Memory


@dataclass
class Surroundings:
    """An environment under its wrappers."""

    base: Any = None
    before: list[Stage] = field(default_factory=list)
    """What happens to observations, in order."""
    after: list[Stage] = field(default_factory=list)
    """What happens to actions, in order."""
    applied: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """The names of users' own wrappers that leave the spaces alone, but may do anything."""


def surroundings_of(env: Any) -> Surroundings:
    """Of a Gymnasium, PettingZoo or Stable-Baselines3 environment, or of None."""
    held = getattr(env, "__dict__", {})
    inner = next((held[name] for name in ("venv", "env") if name in held), None)
    if inner is None and isinstance(held.get("envs"), list):
        return surroundings_of(held["envs"][0])
    if inner is None:
        return Surroundings(env)
    found, name = surroundings_of(inner), type(env).__name__
    stages = len(found.before) + len(found.after)
    if "norm_obs" in held:
        found.before += [env.normalize_obs] if env.norm_obs else []
    elif "stacked_obs" in held:
        found.before.append(Memory(partial(_side_by_side, env.stacked_obs.n_stack)))
    elif isinstance(env, gymnasium.wrappers.FrameStackObservation):
        padding = None if env.padding_type == "reset" else env.padding_value
        found.before.append(Memory(partial(_stacked, env.stack_size, padding)))
    elif isinstance(env, gymnasium.ObservationWrapper) and env.__class__.step is _OBSERVATION_STEP:
        found.before.append(partial(_row_by_row, _frozen(env).observation))
    elif isinstance(env, gymnasium.vector.VectorObservationWrapper) and "obs_rms" in held:
        found.before.append(_frozen(env).observations)
    elif isinstance(env, gymnasium.ActionWrapper) and not hasattr(env, "last_action"):
        found.after.insert(0, partial(_row_by_row, env.action))
    elif _changes_spaces(env, inner) or isinstance(env, _TRANSFORMING):
        raise InputError(
            f"{name} changes observations or actions in a way that cannot be repeated here. Pass "
            "the environment without it, and as the policy a function that does what it did."
        )
    elif type(env).__module__.partition(".")[0] not in _KNOWN_LIBRARIES:
        found.skipped.append(name)
    found.applied += [name] * (len(found.before) + len(found.after) > stages)
    return found


_OBSERVATION_STEP = gymnasium.ObservationWrapper.step
_TRANSFORMING = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    gymnasium.vector.VectorObservationWrapper,
    gymnasium.vector.VectorActionWrapper,
)
_KNOWN_LIBRARIES = ("gymnasium", "pettingzoo", "stable_baselines3", "minari")


def training_env(model: Any) -> Any:
    """The environment that a Stable-Baselines3 model still holds, or None."""
    return model.get_env() if callable(getattr(model, "get_env", None)) else None


def surroundings_for(policy: Any, env: Any) -> Surroundings:
    """Those of the environment that a model holds, or else those of `env`."""
    own = surroundings_of(training_env(policy))
    is_known = own.applied or hasattr(own.base, "mechanism") or hasattr(policy, "view_of")
    return own if is_known else surroundings_of(env)


def has_lost_its_normaliser(model: Any) -> bool:
    """Only under `VecNormalize` does an on-policy model keep an original observation."""
    kept = getattr(model, "_last_original_obs", None)
    return kept is not None and hasattr(model, "rollout_buffer") and training_env(model) is None


def prediction_of(model: Any) -> Stage:
    """With memory, if its `predict` takes a state."""
    if "state" in inspect.signature(model.predict).parameters:
        takes_starts = "episode_start" in inspect.signature(model.predict).parameters
        return Memory(partial(_predict_from, model, takes_starts))
    return partial(_predict, model)


def _predict(model: Any, observations: Floats) -> Any:
    return model.predict(observations, deterministic=True)[0]


def _predict_from(
    model: Any, takes_starts: bool, observations: Floats, state: Any, starts: Bools
) -> tuple[Any, Any]:
    flags = {"episode_start": starts} if takes_starts else {}
    return model.predict(observations, state=state, deterministic=True, **flags)


def _changes_spaces(env: Any, inner: Any) -> bool:
    def spaces(of: Any) -> list[Any]:
        found = [getattr(of, name, None) for name in ("observation_space", "action_space")]
        return [space(of.possible_agents[0]) if callable(space) else space for space in found]

    # SuperSuit's bridge to Stable-Baselines3 has no spaces of its own to compare.
    return "venv" not in vars(env) and spaces(env) != spaces(inner)


def _frozen(wrapper: Any) -> Any:
    """Being scored must not move a wrapper's running statistics."""
    if not hasattr(type(wrapper), "update_running_mean"):
        return wrapper
    twin = copy.copy(wrapper)
    twin.update_running_mean = False
    return twin


def _row_by_row(function: Callable[[Any], Any], rows: Any) -> Any:
    return np.array([function(row) for row in rows])


def _stacked(
    frames: int, padding: Any, observations: Floats, state: Any, starts: Bools
) -> tuple[Floats, Floats]:
    """`[rows, frames, size]`, oldest first. Without `padding`, the first frame fills the rest."""
    earlier = (
        np.zeros((frames, *observations.shape), observations.dtype) if state is None else state
    )
    earlier[:, starts] = observations[starts] if padding is None else padding
    stack = np.concatenate([earlier[1:], observations[None]])
    return stack.swapaxes(0, 1), stack


def _side_by_side(
    frames: int, observations: Floats, state: Any, starts: Bools
) -> tuple[Floats, Floats]:
    stacked, state = _stacked(frames, 0, observations, state, starts)
    return stacked.reshape(len(observations), -1), state
