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
    """Of a Gymnasium, PettingZoo, SuperSuit or Stable-Baselines3 environment, or of None."""
    held = getattr(env, "__dict__", {})
    inner = next((held[name] for name in _HOLDS_ONE if name in held), None)
    if inner is None:
        copies = next((held[n] for n in _HOLDS_COPIES if isinstance(held.get(n), list)), None)
        return surroundings_of(copies[0]) if copies else Surroundings(env)
    found, name = surroundings_of(inner), _name_of(env)
    if stage := _on_observations(env, found.base):
        found.before.append(stage)
    elif stage := _on_actions(env):
        found.after.insert(0, stage)
    elif _changes_spaces(env, inner) or _is_transforming(env):
        raise InputError(_UNREPEATABLE.format(name))
    elif not type(env).__module__.startswith(_KNOWN_LIBRARIES):
        found.skipped.append(name)
    found.applied += [name] if stage else []
    return found


_HOLDS_ONE = ("venv", "env", "par_env", "aec_env")
_HOLDS_COPIES = ("envs", "vec_envs")
_KNOWN_LIBRARIES = ("gymnasium", "pettingzoo", "stable_baselines3", "minari", "supersuit.vector")
_UNREPEATABLE = (
    "{} changes observations or actions in a way that cannot be repeated here. Pass the "
    "environment without it, and as the policy a function that does what it did."
)
_TRANSFORMING = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    gymnasium.vector.VectorObservationWrapper,
    gymnasium.vector.VectorActionWrapper,
)
# By name, since Gymnasium 1.2 lacks some.
_SKIPPING_STEPS = ("RepeatAction", "MaxAndSkipObservation")


def _on_observations(env: Any, base: Any) -> Stage | None:
    held = vars(env)
    if "norm_obs" in held:
        return env.normalize_obs if env.norm_obs else None
    if "stacked_obs" in held and "venv" in held:
        return Memory(partial(_side_by_side, env.stacked_obs.n_stack, 0))
    if isinstance(env, gymnasium.wrappers.FrameStackObservation):
        padding = None if env.padding_type == "reset" else env.padding_value
        return Memory(partial(_stacked, env.stack_size, padding))
    if (name := _name_of(env)) in ("frame_stack_v1", "frame_stack_v2"):
        # SuperSuit also stacks what a household sees while it waits for its turn.
        if "modifiers" in held and getattr(getattr(base, "mechanism", None), "in_turn", True):
            return None
        frames = _spaces(env)[0].shape[0] // _spaces(env.env)[0].shape[0]
        return Memory(partial(_side_by_side, frames, 0 if name.endswith("v1") else None))
    if _only_maps(env, gymnasium.ObservationWrapper):
        return partial(_row_by_row, _detached(env).observation)
    if isinstance(env, gymnasium.wrappers.vector.NormalizeObservation):
        return _detached(env).observations
    if isinstance(env, gymnasium.wrappers.vector.VectorizeTransformObservation):
        return partial(_row_by_row, env.wrapper.func)
    return env.func if isinstance(env, gymnasium.wrappers.vector.TransformObservation) else None


def _on_actions(env: Any) -> Stage | None:
    if _only_maps(env, gymnasium.ActionWrapper):
        return partial(_row_by_row, _detached(env).action)
    if isinstance(env, gymnasium.wrappers.vector.VectorizeTransformAction):
        return partial(_row_by_row, env.wrapper.func)
    return env.func if isinstance(env, gymnasium.wrappers.vector.TransformAction) else None


def _only_maps(env: Any, kind: type) -> bool:
    """A wrapper with its own `step` or `reset` keeps something from one step to the next."""
    methods = ("step", "reset")
    return isinstance(env, kind) and all(getattr(type(env), m) is getattr(kind, m) for m in methods)


def _is_transforming(env: Any) -> bool:
    return isinstance(env, _TRANSFORMING) or type(env).__name__ in _SKIPPING_STEPS


def _name_of(env: Any) -> str:
    """SuperSuit's wrappers share one class, and differ in a class made inside their function."""
    held = vars(env)
    modifier = type(held["modifier"]) if "modifier" in held else held.get("modifier_class")
    return getattr(modifier, "__qualname__", type(env).__name__).partition(".")[0]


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
    parameters = inspect.signature(model.predict).parameters
    # Stable-Baselines3's own take one only to hand it back.
    methods = (model.predict, getattr(getattr(model, "policy", None), "predict", model.predict))
    is_plain = all(
        str(getattr(m, "__module__", "")).startswith("stable_baselines3.") for m in methods
    )
    if "state" in parameters and not is_plain:
        return Memory(partial(_predict_from, model, "episode_start" in parameters))
    return partial(_predict, model)


def _predict(model: Any, observations: Floats) -> Any:
    return model.predict(observations, deterministic=True)[0]


def _predict_from(
    model: Any, takes_starts: bool, observations: Floats, state: Any, starts: Bools
) -> tuple[Any, Any]:
    flags = {"episode_start": starts} if takes_starts else {}
    return model.predict(observations, state=state, deterministic=True, **flags)


def _spaces(env: Any) -> list[Any]:
    found = [getattr(env, name, None) for name in ("observation_space", "action_space")]
    return [space(env.possible_agents[0]) if callable(space) else space for space in found]


def _changes_spaces(env: Any, inner: Any) -> bool:
    return _spaces(env) != _spaces(inner)


def _detached(wrapper: Any) -> Any:
    """Being scored must not move a wrapper's statistics, nor read the episode that it holds."""
    twin = copy.copy(wrapper)
    twin.env = _WithoutEpisode(wrapper.env, type(wrapper).__name__)
    if hasattr(type(wrapper), "update_running_mean"):
        twin.update_running_mean = False
    return twin


class _WithoutEpisode:
    """An environment whose own episode is not the one being played."""

    def __init__(self, env: Any, reader: str) -> None:
        self._env, self._reader = env, reader

    def get_wrapper_attr(self, name: str) -> Any:
        return self._env.get_wrapper_attr(self._allowed(name))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_env":
            raise AttributeError(name)  # copying and pickling look for these
        found = getattr(self._env, self._allowed(name))
        return _WithoutEpisode(found, self._reader) if name in ("env", "unwrapped") else found

    def _allowed(self, name: str) -> str:
        if name in ("state", "episode", "date", "actions_of", "without_foresight", "render"):
            raise InputError(
                f"{self._reader} reads `{name}` of the environment that it wraps, which is not "
                "playing these episodes. Write it as a dsm_envs.Wrapper, which is given the state."
            )
        return name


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
    frames: int, padding: Any, observations: Floats, state: Any, starts: Bools
) -> tuple[Floats, Floats]:
    stacked, state = _stacked(frames, padding, observations, state, starts)
    return stacked.reshape(len(observations), -1), state
