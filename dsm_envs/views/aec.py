"""The PettingZoo AEC view."""

from typing import Any

from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv

from dsm_envs.core.actions import checked_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.support.arrays import Floats
from dsm_envs.views.parallel import ParallelView
from dsm_envs.views.rendering import Frame


class AECView(AECEnv[str, Floats, Any]):
    """One household at a time. Bids are held back until the round's last mover has bid.

    Households that wait for their turn or sit a round out are never selected.
    """

    def __init__(
        self, mechanism: str | AnyMechanism, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        self._rounds = ParallelView(mechanism, render_mode=render_mode, **settings)
        self.mechanism = self._rounds.mechanism
        self.observation_layout = self._rounds.observation_layout
        self.render_mode = self._rounds.render_mode
        self.metadata = {**self._rounds.metadata, "is_parallelizable": False}
        self.possible_agents = self._rounds.possible_agents
        self.observation_spaces = self._rounds.observation_spaces
        self.action_spaces = self._rounds.action_spaces
        self.state_space = self._rounds.state_space
        self.agents = []
        self._observations: dict[str, Floats] = {}

    def observation_space(self, agent: str) -> Any:
        return self._rounds.observation_space(agent)

    def action_space(self, agent: str) -> Any:
        return self._rounds.action_space(agent)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._observations, self.infos = self._rounds.reset(seed, options)
        self.agents = self.possible_agents.copy()
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._open_round()

    def observe(self, agent: str) -> Floats:
        if not self._observations:
            raise ResetNeeded("no episode has begun. Call reset() first.")
        self.observation_space(agent)  # refuses an unknown agent
        return self._observations[agent].copy()

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeeded("no episode is running. Call reset() first.")
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        self._sealed[agent] = checked_actions(action, (self.mechanism.action_size,), agent)
        self._cumulative_rewards[agent] = 0.0
        if len(self._sealed) < len(self._movers):
            self._clear_rewards()
            self.agent_selection = self._movers[len(self._sealed)]
            return
        self._observations, self.rewards, self.terminations, self.truncations, self.infos = (
            self._rounds.step(self._sealed)
        )
        self._accumulate_rewards()
        self._open_round()

    def state(self) -> Floats:
        return self._rounds.state()

    def render(self) -> Frame | None:
        return self._rounds.render()

    def close(self) -> None:
        self._rounds.close()

    def _open_round(self) -> None:
        self._sealed: dict[str, Floats] = {}
        self._movers = self._rounds.movers()
        self.agent_selection = (self._movers or self.agents)[0]
