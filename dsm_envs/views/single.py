"""The Gymnasium view."""

import datetime
from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from dsm_envs.core.actions import agent_name, read_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.arrays import Floats
from dsm_envs.views.dates import chosen_dates
from dsm_envs.views.info import Info, select
from dsm_envs.views.loops.solo import SoloPlay
from dsm_envs.views.rendering import RENDER_METADATA, render
from dsm_envs.views.rivals import Rivals, rival_policy
from dsm_envs.views.shared import RowView


class SingleView(RowView, gymnasium.Env[Floats, Any]):
    """The household `learner`, among `rivals`: a policy, a baseline's name or a run.

    By default they are the game's own, and under a `-v0` id they play the status quo.
    """

    metadata = RENDER_METADATA

    def __init__(
        self,
        mechanism: str | AnyMechanism,
        *,
        rivals: Rivals = None,
        learner: int = 0,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        self._open(mechanism, settings, render_mode)
        self.observation_space = self.observation_layout.space()
        self.action_space = self.mechanism.action_space()
        policy = rival_policy(self.mechanism, rivals, self._rivals_rng)
        self._play = SoloPlay(self.mechanism, policy, learner)
        self.rivals, self.learner, self._running = rivals, learner, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Info]:
        dates = chosen_dates(self.mechanism, options, 1)
        super().reset(seed=seed)
        self._seed_rivals(seed)
        self._play.reset(self.np_random, 1, dates)
        self._running = True
        self._show()
        return self._play.observe()[0], select(self._info.at_reset(1), 0)

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Info]:
        if not self._running:
            raise ResetNeeded("no episode is running. Call reset() first.")
        step = self._play.step(
            read_actions(self.mechanism, action, (), agent_name(self.learner))[None]
        )
        terminated, truncated = bool(step.terminated[0]), bool(step.truncated[0])
        self._running = not (terminated or truncated)
        info = select(self._info.at_reset(1) | self._info.after_step(step.info), 0)
        self._show()
        return self._play.observe()[0], float(step.rewards[0]), terminated, truncated, info

    def actions_of(self, policy: Policy | None = None) -> Any:
        """The action that a policy or a baseline would send now. None is the status quo."""
        return self._actions_of(policy)[0]

    @property
    def date(self) -> datetime.date | None:
        """The day being played. None without a dated series."""
        return self._dates()[0]

    def state(self) -> Floats:
        """The global view, for centralised critics."""
        return self.mechanism.global_view(self._play.state)[0]

    def render(self) -> Any:
        return render(self.mechanism, self._play.state, self.render_mode)

    def close(self) -> None:
        self._hide()
