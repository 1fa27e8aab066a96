"""The Gymnasium view."""

from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from dsm_envs.core.actions import agent_name, checked_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.core.registry import as_mechanism
from dsm_envs.support.arrays import Floats
from dsm_envs.views.info import Info, select
from dsm_envs.views.loops.solo import SoloPlay
from dsm_envs.views.rendering import RENDER_METADATA, checked_render_mode, render


class SingleView(gymnasium.Env[Floats, Any]):
    """The household `learner`, among `rivals` that play the status quo unless given a policy."""

    metadata = RENDER_METADATA

    def __init__(
        self,
        mechanism: str | AnyMechanism,
        *,
        rivals: Policy | None = None,
        learner: int = 0,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        self.mechanism = as_mechanism(mechanism, settings)
        self.observation_layout = self.mechanism.observation_layout
        # Gymnasium's own vector environments write into the metadata of their first copy.
        self.metadata = dict(RENDER_METADATA)
        self.render_mode = checked_render_mode(render_mode)
        self.observation_space = self.observation_layout.space()
        self.action_space = self.mechanism.action_space()
        self._play = SoloPlay(self.mechanism, rivals, learner)
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        self._play.reset(self.np_random, 1)
        self._running = True
        return self._play.observe()[0], {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Info]:
        if not self._running:
            raise ResetNeeded("no episode is running. Call reset() first.")
        shape = (self.mechanism.action_size,)
        step = self._play.step(checked_actions(action, shape, agent_name(self._play.learner))[None])
        terminated, truncated = bool(step.terminated[0]), bool(step.truncated[0])
        self._running = not (terminated or truncated)
        observation = self._play.observe()[0]
        return observation, float(step.rewards[0]), terminated, truncated, select(step.info, 0)

    def state(self) -> Floats:
        """The global view, for centralised critics."""
        return self.mechanism.global_view(self._play.state)[0]

    def render(self) -> Any:
        return render(self.mechanism, self._play.state, self.render_mode)
