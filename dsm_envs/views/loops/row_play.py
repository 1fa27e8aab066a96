"""Many copies of a mechanism as rows of learners, which the batched views hand out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from gymnasium.error import ResetNeeded

from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, StatePolicy, fill_seats
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.views.info import Info
from dsm_envs.views.loops.players import Players


@dataclass(frozen=True)
class RowStep:
    """What the learners get from one move, each array `[rows, ...]`."""

    rewards: Floats
    terminated: Bools
    truncated: Bools
    info: Info


class RowPlay(ABC):
    """Holds the running episodes. The rows of a copy are next to each other."""

    rows_per_copy: int = 1
    tries: int = 1

    _rivals: StatePolicy
    _terminated: Bools
    _truncated: Bools
    # Checkpoints store a play's own attributes, so these are set only once `actions_of` is used.
    _players: Players | None = None
    _announced: tuple[Batch, Batch, Floats] | None = None

    def __init__(self, mechanism: AnyMechanism) -> None:
        self.mechanism = mechanism
        self._state: Batch | None = None

    @property
    def state(self) -> Batch:
        if self._state is None:
            raise ResetNeeded("no episode has begun. Call reset() first.")
        return self._state

    @state.setter
    def state(self, state: Batch) -> None:
        self._state = state

    def reset(self, rng: np.random.Generator, copies: int, dates: Ints | None = None) -> None:
        """Begin an episode in every copy."""
        self.mechanism.settings.check_copies(copies, "copies")
        self._open(rng, np.ones(copies, dtype=bool), dates)

    def restart(self, rng: np.random.Generator, which: Bools, dates: Ints | None = None) -> None:
        """Begin a new episode in the marked copies. `dates` has one for every copy."""
        if which.any():
            self._open(rng, which, dates)

    def actions_of(self, policy: Policy | None) -> Floats:
        """`[rows, action size]`: what the policy would send now. 0 where nothing counts."""
        mechanism, state = self.mechanism, self.state
        running = np.flatnonzero(~(self._terminated | self._truncated))
        actions = no_actions(mechanism, len(state))
        if len(running):
            if not (self._announced and self._announced[0] is state):
                live = state if len(running) == len(state) else state.take(running)
                # The step plays these very moves, so that a best response answers the real ones.
                self._announced = state, live, self._rivals_moves(live, running)
            _, live, rivals_moves = self._announced
            self._players = self._players or Players(mechanism)
            seats = mechanism.movers(live) & self.members
            copies, households = np.nonzero(seats)
            if seats.any():
                player = self._players[policy].among(running)
                moves = player.act_in(mechanism, live, seats, rivals_moves.copy())
                actions[running[copies], households] = moves
        return np.tile(actions[self.seats], (self.tries, 1))

    def _open(self, rng: np.random.Generator, which: Bools, dates: Ints | None) -> None:
        copies = np.flatnonzero(which)
        if dates is None:
            fresh = self.mechanism.draw(rng, len(copies))
        else:
            fresh = self.mechanism.draw_on(rng, dates[which])
        self._state = fresh if which.all() else self.state.put(copies, fresh)
        self._rivals.begin(which)
        if self._players:
            self._players.begin(which)
        self._begin(which)

    def _rivals_moves(self, state: Batch, copies: Ints) -> Floats:
        """The unwrapped joint action of `state`, which holds these copies, without the members'."""
        if self._announced and self._announced[0] is self._state:
            return self._announced[2].copy()
        joint = no_actions(self.mechanism.unwrapped, len(state))
        if not self.members.all():
            seats = self.mechanism.movers(state) & ~self.members
            fill_seats(self._rivals.among(copies), state, seats, joint)
        return joint

    @property
    @abstractmethod
    def members(self) -> Bools:
        """`[households]`: those that learn."""

    @property
    @abstractmethod
    def seats(self) -> tuple[Ints, Ints]:
        """The copy and the household that each row of one try stands for now."""

    def seat(self, row: int) -> tuple[int, int]:
        copies, households = self.seats
        return int(copies[row % len(copies)]), int(households[row % len(copies)])

    @abstractmethod
    def _begin(self, fresh: Bools) -> None:
        """Get the marked copies ready for their first step."""

    @abstractmethod
    def observe(self) -> Floats:
        """`[rows, observation size]`"""

    @abstractmethod
    def step(self, actions: Floats) -> RowStep:
        """Play `[rows, action size]`."""
