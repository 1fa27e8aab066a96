"""The PettingZoo Parallel view."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from dsm_envs.core.actions import (
    agent_name,
    in_action_space,
    no_actions,
    play_round,
    read_actions,
)
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy
from dsm_envs.support.arrays import Batch, Floats
from dsm_envs.support.errors import InputError, shortened, unknown_name
from dsm_envs.views.dates import chosen_dates
from dsm_envs.views.info import Info, select, step_info
from dsm_envs.views.loops.players import Players
from dsm_envs.views.rendering import Frame, render
from dsm_envs.views.shared import View


class ParallelView(View, ParallelEnv[str, Floats, Any]):
    """All households at once. A step is a round, or in a turn-based game a turn.

    `info[agent]["moves"]` says whether the agent's next action counts. The others' actions
    may be left out.
    """

    def __init__(
        self, mechanism: str | AnyMechanism, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        self._open(mechanism, settings, render_mode)
        self.metadata["name"] = (
            mechanism if isinstance(mechanism, str) else type(mechanism).__name__
        )
        self.possible_agents = [agent_name(i) for i in range(self.mechanism.n_households)]
        self.agents = []
        self.observation_spaces = {a: self.observation_layout.space() for a in self.possible_agents}
        self.action_spaces = {a: self.mechanism.action_space() for a in self.possible_agents}
        self.state_space: Box = self.mechanism.state_layout.space()
        self._players = Players(self.mechanism)
        self._state: Batch | None = None

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, Info]]:
        dates = chosen_dates(self.mechanism, options, 1)
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        if dates is None:
            self._state = self.mechanism.draw(self.np_random, 1)
        else:
            self._state = self.mechanism.draw_on(self.np_random, dates)
        self._players.begin(np.ones(1, dtype=bool))
        self.agents = self.possible_agents.copy()
        self._show()
        return self._observations(), self._infos(self._info.at_reset(1, len(self.agents)))

    def step(
        self, actions: dict[str, Any]
    ) -> tuple[
        dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]
    ]:
        if not self.agents:
            raise ResetNeeded("no episode is running. Call reset() first.")
        transition = play_round(self.mechanism, self._market(), self._gather(actions))
        self._state = transition.state
        if transition.ended[0]:
            self.agents = []
        self._show()
        return (
            self._observations(),
            dict(zip(self.possible_agents, transition.rewards[0].tolist(), strict=True)),
            dict.fromkeys(self.possible_agents, bool(transition.terminated[0])),
            dict.fromkeys(self.possible_agents, bool(transition.truncated[0])),
            self._infos(self._info.after_step(step_info(transition))),
        )

    def movers(self) -> list[str]:
        """The agents whose next action counts."""
        if not self.agents:
            return []
        return [agent_name(i) for i in np.flatnonzero(self.mechanism.movers(self._market())[0])]

    def actions_of(
        self,
        policy: Policy | None = None,
        *,
        given: Mapping[str, Any] | None = None,
        only: str | None = None,
    ) -> dict[str, Floats]:
        """Actions for `step`: those `given`, and the policy's for every other mover, or `only` one.

        Any policy plays this way, baselines too. None stands for the status quo.
        """
        given = given or {}
        state = self._market()
        actions = self._gather(given, complete=False)
        unfilled = np.array([a not in given and only in (None, a) for a in self.possible_agents])
        seats = self.mechanism.movers(state) & unfilled
        if seats.any():
            moves = self._players.of(policy, 1).act_in(self.mechanism, state, seats, actions)
            actions[seats] = moves.astype(np.float32)
        precise = in_action_space(self.mechanism, actions[0])
        typed = in_action_space(self.mechanism, actions[0].astype(np.float32))
        return {
            a: (precise if a in given else typed)[i] for i, a in enumerate(self.possible_agents)
        }

    @property
    def date(self) -> datetime.date | None:
        """The day being played. None without a dated series."""
        return self._dates()[0]

    def state(self) -> Floats:
        return self.mechanism.global_view(self._market())[0]

    def render(self) -> Frame | None:
        return render(self.mechanism, self._market(), self.render_mode)

    def close(self) -> None:
        self._hide()

    def _policies(self) -> list[object]:
        return [*self._players.policies]

    def _market(self) -> Batch:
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
        for household in np.flatnonzero(self.mechanism.movers(self._market())[0]):
            agent = agent_name(household)
            if agent in actions:
                gathered[0, household] = read_actions(self.mechanism, actions[agent], (), agent)
            elif complete:
                raise InputError(f"{agent}: it moves in this step but has no action. Send one.")
        return gathered

    def _observations(self) -> dict[str, Floats]:
        observations = self.mechanism.observe(self._market())[0]
        return dict(zip(self.possible_agents, observations, strict=True))

    def _infos(self, info: Info) -> dict[str, Info]:
        info = {**info, "moves": self.mechanism.movers(self._market()) & bool(self.agents)}
        return {agent: select(info, (0, i)) for i, agent in enumerate(self.possible_agents)}
