"""The PettingZoo Parallel view."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from dsm_envs.core.actions import agent_name, checked_actions, no_actions, play_round
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, fill_view_seats
from dsm_envs.core.registry import as_mechanism
from dsm_envs.support.arrays import Batch, Floats
from dsm_envs.support.errors import InputError, shortened, unknown_name
from dsm_envs.views.info import Info, select, step_info
from dsm_envs.views.rendering import RENDER_METADATA, Frame, checked_render_mode, render


class ParallelView(ParallelEnv[str, Floats, Any]):
    """All households at once. A step is a round, or in a turn-based game a turn.

    `info[agent]["moves"]` says whether the agent's next action counts. The others' actions
    may be left out.
    """

    def __init__(
        self, mechanism: str | AnyMechanism, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        self.mechanism = as_mechanism(mechanism, settings)
        self.observation_layout = self.mechanism.observation_layout
        self.render_mode = checked_render_mode(render_mode)
        name = mechanism if isinstance(mechanism, str) else type(mechanism).__name__
        self.metadata = {**RENDER_METADATA, "name": name}
        self.possible_agents = [agent_name(i) for i in range(self.mechanism.n_households)]
        self.agents = []
        self.observation_spaces = {a: self.observation_layout.space() for a in self.possible_agents}
        self.action_spaces = {a: self.mechanism.action_space() for a in self.possible_agents}
        self.state_space: Box = self.mechanism.state_layout.space()
        self.np_random, _ = seeding.np_random()
        self._state: Batch | None = None

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, Info]]:
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        self._state = self.mechanism.draw(self.np_random, 1)
        self.agents = self.possible_agents.copy()
        return self._observations(), self._infos({})

    def step(
        self, actions: dict[str, Any]
    ) -> tuple[
        dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]
    ]:
        if not self.agents:
            raise ResetNeeded("no episode is running. Call reset() first.")
        transition = play_round(self.mechanism, self._begun(), self._gather(actions))
        self._state = transition.state
        if transition.ended[0]:
            self.agents = []
        return (
            self._observations(),
            dict(zip(self.possible_agents, transition.rewards[0].tolist(), strict=True)),
            dict.fromkeys(self.possible_agents, bool(transition.terminated[0])),
            dict.fromkeys(self.possible_agents, bool(transition.truncated[0])),
            self._infos(step_info(transition)),
        )

    def movers(self) -> list[str]:
        """The agents whose next action counts."""
        if not self.agents:
            return []
        return [agent_name(i) for i in np.flatnonzero(self.mechanism.movers(self._begun())[0])]

    def actions_of(
        self, policy: Policy | None = None, *, given: Mapping[str, Any] | None = None
    ) -> dict[str, Floats]:
        """Actions for `step`: those `given`, and the policy's for every other mover.

        Any policy plays this way, baselines too. None stands for the status quo.
        """
        given = given or {}
        state = self._begun()
        actions = self._gather(given, complete=False)
        unfilled = np.array([agent not in given for agent in self.possible_agents])
        seats = self.mechanism.movers(state) & unfilled
        fill_view_seats(self.mechanism, policy, state, seats, actions)
        return dict(zip(self.possible_agents, actions[0], strict=True))

    def state(self) -> Floats:
        return self.mechanism.global_view(self._begun())[0]

    def render(self) -> Frame | None:
        return render(self.mechanism, self._begun(), self.render_mode)

    def close(self) -> None:
        """There is nothing to release."""

    def _begun(self) -> Batch:
        if self._state is None:
            raise ResetNeeded("no episode has begun. Call reset() first.")
        return self._state

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            raise InputError(unknown_name("agent", agent, self.possible_agents))
        return agent

    def _gather(self, actions: Mapping[str, Any], *, complete: bool = True) -> Floats:
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions must be a dictionary from agent to action, not {shortened(actions)}."
            )
        for agent in actions:
            self._known(agent)
        gathered = no_actions(self.mechanism, 1)
        for household in np.flatnonzero(self.mechanism.movers(self._begun())[0]):
            agent = agent_name(household)
            if agent in actions:
                gathered[0, household] = checked_actions(actions[agent], gathered.shape[2:], agent)
            elif complete:
                raise InputError(f"{agent}: it moves in this step but has no action. Send one.")
        return gathered

    def _observations(self) -> dict[str, Floats]:
        observations = self.mechanism.observe(self._begun())[0]
        return dict(zip(self.possible_agents, observations, strict=True))

    def _infos(self, info: Info) -> dict[str, Info]:
        info = {**info, "moves": self.mechanism.movers(self._begun()) & bool(self.agents)}
        return {agent: select(info, (0, i)) for i, agent in enumerate(self.possible_agents)}
