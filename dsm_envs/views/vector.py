"""The Gymnasium vector view: the batched core itself."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from dsm_envs.core.actions import agent_name, checked_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.core.registry import as_mechanism
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.views.info import Info
from dsm_envs.views.loops.solo import SoloPlay
from dsm_envs.views.rendering import RENDER_METADATA, checked_render_mode, render

_AUTORESET_MODES = {mode.value: mode for mode in (AutoresetMode.SAME_STEP, AutoresetMode.NEXT_STEP)}


class VectorView(VectorEnv[Floats, Any, Any]):
    """`num_envs` copies of the Gymnasium view, stepped as one array.

    Copies restart in the step that ends them, because under `NextStep` one-day episodes
    spend every other step on a reset. One generator serves all copies, so `seed` is one number.
    """

    def __init__(
        self,
        mechanism: str | AnyMechanism,
        *,
        num_envs: int = 1,
        rivals: Policy | None = None,
        learner: int = 0,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs: must be a whole number of 1 or more, not {num_envs!r}.")
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        if mode not in _AUTORESET_MODES:
            raise InputError(unknown_name("autoreset_mode", mode, _AUTORESET_MODES))
        self.metadata = {**RENDER_METADATA, "autoreset_mode": _AUTORESET_MODES[mode]}
        self.mechanism = as_mechanism(mechanism, settings)
        self.mechanism.settings.check_copies(num_envs, "num_envs")
        self.observation_layout = self.mechanism.observation_layout
        self.render_mode = checked_render_mode(render_mode)
        self.num_envs = int(num_envs)
        self.single_observation_space = self.observation_layout.space()
        self.single_action_space = self.mechanism.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._play = SoloPlay(self.mechanism, rivals, learner)
        self._awaiting_reset = np.zeros(self.num_envs, dtype=bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Info]:
        if isinstance(seed, list | tuple):
            raise InputError("seed: one generator serves all copies. Pass one whole number.")
        super().reset(seed=seed)
        self._play.reset(self.np_random, self.num_envs)
        self._awaiting_reset[:] = False
        return self._play.observe(), {}

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, Info]:
        agent = agent_name(self._play.learner)
        shape = (self.num_envs, self.mechanism.action_size)
        step = self._play.step(
            checked_actions(actions, shape, lambda copy: f"{agent} in copy {copy}")
        )
        played = ~self._awaiting_reset
        terminated, truncated = step.terminated & played, step.truncated & played
        ended = terminated | truncated

        if self.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP:
            info = _masked(step.info, played) if played.any() else {}
            self._play.restart(self.np_random, self._awaiting_reset)
            self._awaiting_reset = ended
        else:
            info = {} if ended.all() else _masked(step.info, ~ended)
            if ended.any():
                info |= _masked({"final_obs": self._play.observe(), "final_info": step.info}, ended)
                self._play.restart(self.np_random, ended)
        return self._play.observe(), step.rewards, terminated, truncated, info

    def state(self) -> Floats:
        """Each copy's global view, for centralised critics."""
        return self.mechanism.global_view(self._play.state)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return tuple(
            render(self.mechanism, self._play.state.take(np.array([copy])), self.render_mode)
            for copy in range(self.num_envs)
        )


def _masked(info: Info, valid: Bools) -> Info:
    """Gymnasium's convention: beside each `key`, `_key` marks the copies that have it."""
    masked: Info = {}
    for name, value in info.items():
        masked[name] = _masked(value, valid) if isinstance(value, dict) else value
        masked[f"_{name}"] = valid.copy()
    return masked
