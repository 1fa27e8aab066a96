"""Many copies of a mechanism as rows of learners, which the batched views hand out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, StatePolicy, fill_seats
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.views.info import Info
from dsm_envs.views.loops.players import Players

_Announcement = tuple[Batch, Batch, Floats]
"""A state, its running copies, and the rivals' moves in those."""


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
    _announced: _Announcement | None = None

    def __init__(self, mechanism: AnyMechanism) -> None:
        self.mechanism = mechanism
        self._state: Batch | None = None

    @property
    def state(self) -> Batch:
        if self._state is None:
            raise ResetNeeded("no episode has begun. Call reset() first.")
        return self._state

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
        running, actions = self._running(), no_actions(mechanism, len(state))
        if len(running):
            _, live, rivals_moves = self._pending() or self._announce(self._live(state))
            self._players = self._players or Players(mechanism)
            seats = mechanism.movers(live) & self.members
            copies, households = np.nonzero(seats)
            if seats.any():
                # The rivals have begun already, and must not forget what they have seen since.
                player = (
                    self._rivals if policy is self._rivals else self._players.of(policy, len(state))
                )
                moves = player.among(running).act_in(mechanism, live, seats, rivals_moves.copy())
                actions[running[copies], households] = moves
        return np.tile(actions[self.seats], (self.tries, 1))

    @property
    def remembered(self) -> list[Policy | None]:
        """The policies whose memory it keeps for `actions_of`."""
        return self._players.policies if self._players else []

    def stand_ins(self, redrawn: Batch) -> dict[int, Any]:
        """For `deepcopy`: the running copies of `redrawn`, in place of those last asked about."""
        pending = self._pending()
        return {id(pending[1]): self._live(redrawn)} if pending else {}

    def ask_rivals_again(self) -> None:
        """Where `actions_of` has made them move already."""
        if pending := self._pending():
            self._announce(pending[1])

    def _running(self) -> Ints:
        return np.flatnonzero(~(self._terminated | self._truncated))

    def _live(self, state: Batch) -> Batch:
        running = self._running()
        return state if len(running) == len(state) else state.take(running)

    def _pending(self) -> _Announcement | None:
        return self._announced if self._announced and self._announced[0] is self._state else None

    def _announce(self, live: Batch) -> _Announcement:
        """The step plays these very moves, so that a best response answers the real ones."""
        self._announced = None
        self._announced = self.state, live, self._rivals_moves(live, self._running())
        return self._announced

    def _open(self, rng: np.random.Generator, which: Bools, dates: Ints | None) -> None:
        if pending := self._pending():
            # The copies that go on will be asked for this move again.
            self._rivals.retract(pending[1])
            if self._players:
                self._players.retract(pending[1])
            self._announced = None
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
        if pending := self._pending():
            return pending[2].copy()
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

    def observe_rows(self, rows: Ints) -> Floats:
        """`observe()[rows]`, from only the copies that they are in."""
        copies, households = self.seats
        if 2 * len(rows) > len(copies):
            return self.observe()[rows]
        seats = rows % len(copies)
        wanted, places = np.unique(copies[seats], return_inverse=True)
        return self.mechanism.observe_seats(self.state.take(wanted), places, households[seats])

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
