"""The PettingZoo AEC view."""

import copy
import datetime
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv

from dsm_envs.core.actions import read_actions
from dsm_envs.core.mechanism import AnyMechanism, Mechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.arrays import Floats
from dsm_envs.views.parallel import ParallelView
from dsm_envs.views.rendering import Frame


class AECView(AECEnv[str, Floats, Any]):
    """One household at a time. Bids are held back until the round's last mover has bid.

    Households that wait for their turn are never selected. One that sits a round out is, as
    `aec_to_parallel` requires, and its action does not count. Under a `-v0` id it is not.
    """

    def __init__(
        self, mechanism: str | AnyMechanism, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        self._rounds = ParallelView(mechanism, render_mode=render_mode, **settings)
        self.mechanism = self._rounds.mechanism
        self.observation_layout = self._rounds.observation_layout
        self.render_mode = self._rounds.render_mode
        rules = self.mechanism.unwrapped
        nobody_sits_out = type(rules).movers is Mechanism.movers
        self._asks_all = not rules.in_turn and (rules.game is not None or nobody_sits_out)
        self.metadata = {**self._rounds.metadata, "is_parallelizable": self._asks_all}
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
        agent = self._selected()
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        if self.infos[agent]["moves"]:
            read_actions(self.mechanism, action, (), agent)  # a wrong one is refused at once
        self._sealed[agent] = np.array(action)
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

    def actions_of(self, policy: Policy | None = None) -> Any:
        """The action that a policy or a baseline would send now, for the selected agent.

        None is the status quo. A bound answers the actions that this round has had so far.
        """
        agent = self._selected()
        if self.terminations[agent] or self.truncations[agent]:
            return None
        return self._rounds.actions_of(policy, given=self._sealed, only=agent)[agent]

    @property
    def date(self) -> datetime.date | None:
        """The day being played. None without a dated series."""
        return self._rounds.date

    def without_foresight(self, seed: int | None = None) -> Self:
        """A copy to plan on, in which all that nobody knows yet is drawn anew."""
        rounds = self._rounds.without_foresight(seed)
        twin = copy.deepcopy(self, {id(self._rounds): rounds, id(self.mechanism): self.mechanism})
        twin.render_mode = rounds.render_mode
        return twin

    def episode(self) -> Any:
        """The mechanism's own state, with every secret. It is for tools, not for policies."""
        return self._rounds.episode()

    def state(self) -> Floats:
        return self._rounds.state()

    def render(self) -> Frame | None:
        return self._rounds.render()

    def close(self) -> None:
        self._rounds.close()

    def _selected(self) -> str:
        if not self.agents:
            raise ResetNeeded("no episode is running. Call reset() first.")
        return self.agent_selection

    def _open_round(self) -> None:
        self._sealed: dict[str, Floats] = {}
        self._movers = self._rounds.agents.copy() if self._asks_all else self._rounds.movers()
        self.agent_selection = (self._movers or self.agents)[0]
