"""The Gymnasium vector view: the batched core itself."""

import datetime
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from dsm_envs.core.actions import agent_name, read_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.views.dates import chosen_dates
from dsm_envs.views.info import Info
from dsm_envs.views.loops.solo import SoloPlay
from dsm_envs.views.rendering import render
from dsm_envs.views.rivals import Rivals, rival_policy
from dsm_envs.views.shared import RowView

_AUTORESET_MODES = {mode.value: mode for mode in AutoresetMode}


class VectorView(RowView, VectorEnv[Floats, Any, Any]):
    """`num_envs` copies of the Gymnasium view, stepped as one array.

    The autoreset mode is Gymnasium's default, `NextStep`, and `SameStep` under a `-v0` id. That
    is twice as fast on episodes of one step. One generator serves all copies, so `seed` is one
    number.
    """

    def __init__(
        self,
        mechanism: str | AnyMechanism,
        *,
        num_envs: int = 1,
        rivals: Rivals = None,
        learner: int = 0,
        autoreset_mode: AutoresetMode | str | None = None,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs: must be a whole number of 1 or more, not {num_envs!r}.")
        self._open(mechanism, settings, render_mode)
        usual = "NextStep" if self.mechanism.game else "SameStep"
        mode = getattr(autoreset_mode, "value", autoreset_mode or usual)
        if mode not in _AUTORESET_MODES:
            raise InputError(unknown_name("autoreset_mode", mode, _AUTORESET_MODES))
        self.metadata["autoreset_mode"] = _AUTORESET_MODES[mode]
        self.mechanism.settings.check_copies(num_envs, "num_envs")
        self.num_envs = int(num_envs)
        self.single_observation_space = self.observation_layout.space()
        self.single_action_space = self.mechanism.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        policy = rival_policy(self.mechanism, rivals, self._rivals_rng)
        self._play = SoloPlay(self.mechanism, policy, learner)
        self.rivals, self.learner = rivals, learner
        self._awaiting_reset = np.zeros(self.num_envs, dtype=bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Info]:
        if isinstance(seed, list | tuple):
            raise InputError("seed: one generator serves all copies. Pass one whole number.")
        dates = chosen_dates(self.mechanism, options, self.num_envs)
        which = self._reset_mask((options or {}).get("reset_mask"))
        super().reset(seed=seed)
        self._seed_rivals(seed)
        self._play.restart(self.np_random, which, dates)
        self._awaiting_reset = self._awaiting_reset & ~which
        self._show()
        return self._play.observe(), _masked(self._info.at_reset(self.num_envs), which)

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, Info]:
        agent, mode = agent_name(self.learner), self.metadata["autoreset_mode"]
        if mode is AutoresetMode.DISABLED and self._awaiting_reset.any():
            raise ResetNeeded('some copies have ended. Reset them with the option "reset_mask".')
        step = self._play.step(
            read_actions(
                self.mechanism, actions, (self.num_envs,), lambda n: f"{agent} in copy {n}"
            )
        )
        played = ~self._awaiting_reset
        terminated, truncated = step.terminated & played, step.truncated & played
        ended, blank = terminated | truncated, self._info.at_reset(self.num_envs)
        details = blank | self._info.after_step(step.info)
        # Where a copy has only been reset, a flat `info` holds the zeros of a reset.
        everywhere = np.ones(self.num_envs, dtype=bool)

        if mode is AutoresetMode.SAME_STEP:
            if self._info.is_flat:
                going_on = {n: np.where(_along(ended, a), blank[n], a) for n, a in details.items()}
                info = _masked(going_on, everywhere)
            else:
                info = {} if ended.all() else _masked(details, ~ended)
            if ended.any():
                info |= _masked({"final_obs": self._play.observe(), "final_info": details}, ended)
                self._play.restart(self.np_random, ended)
        else:
            valid = everywhere if self._info.is_flat else played
            info = _masked(details, valid) if valid.any() else {}
            self._play.restart(self.np_random, self._awaiting_reset)
            self._awaiting_reset = ended
        self._show()
        return self._play.observe(), step.rewards, terminated, truncated, info

    def actions_of(self, policy: Policy | None = None) -> Any:
        """The actions that a policy or a baseline would send now. None is the status quo."""
        return self._actions_of(policy)

    @property
    def date(self) -> tuple[datetime.date | None, ...]:
        """The day being played in each copy. None without a dated series."""
        return tuple(self._dates(self.num_envs))

    def state(self) -> Floats:
        """Each copy's global view, for centralised critics."""
        return self.mechanism.global_view(self._play.state)

    def render(self) -> Any:
        if self.render_mode in (None, "human"):
            return None
        return tuple(
            render(self.mechanism, self._play.state.take(np.array([copy])), self.render_mode)
            for copy in range(self.num_envs)
        )

    def close_extras(self, **kwargs: Any) -> None:
        self._hide()

    def _reset_mask(self, mask: Any) -> Bools:
        if mask is None:
            return np.ones(self.num_envs, dtype=bool)
        mask = np.array(mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask: give {self.num_envs} truth values, one for each copy.")
        if not mask.all():
            self._market()  # the other copies must have begun
        return mask


def _along(rows: Bools, values: Floats) -> Bools:
    return rows.reshape(-1, *[1] * (values.ndim - 1))


def _masked(info: Info, valid: Bools) -> Info:
    """Gymnasium's convention: beside each `key`, `_key` marks the copies that have it."""
    masked: Info = {}
    for name, value in info.items():
        masked[name] = _masked(value, valid) if isinstance(value, dict) else value
        masked[f"_{name}"] = valid.copy()
    return masked
