"""Households that learn one policy together: all of them, or a group among rivals."""

from collections.abc import Sequence

import numpy as np

from dsm_envs.core.actions import play_round
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, as_state_policy
from dsm_envs.core.wrapper import Wrapper, layers_of
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError
from dsm_envs.views.info import select, step_info
from dsm_envs.views.loops.row_play import RowPlay, RowStep

_MAX_REDRAWS = 200


class SelfPlay(RowPlay):
    """A row for each member or, in a turn-based game, for the member whose turn it is.

    With several `tries`, all the rows come that many times over. Each try plays the same move of
    the same episode and gets its own reward, and the episode goes on from the first try.
    """

    def __init__(
        self,
        mechanism: AnyMechanism,
        members: Sequence[int] | None = None,
        rivals: Policy | None = None,
        tries: int = 1,
    ) -> None:
        super().__init__(mechanism)
        households = np.arange(mechanism.n_households)
        self._is_member = np.isin(households, households if members is None else members)
        self._rivals, self.tries = as_state_policy(mechanism, rivals), tries
        self.rows_per_copy = 1 if mechanism.in_turn else int(self._is_member.sum())

    @property
    def members(self) -> Bools:
        return self._is_member

    @property
    def seats(self) -> tuple[Ints, Ints]:
        return self._seats

    def reset(self, rng: np.random.Generator, copies: int, dates: Ints | None = None) -> None:
        self._terminated, self._truncated = np.zeros((2, copies), dtype=bool)
        self.restart(rng, np.ones(copies, dtype=bool), dates)

    def restart(self, rng: np.random.Generator, which: Bools, dates: Ints | None = None) -> None:
        """An episode that the rivals end before any member has moved is drawn again."""
        for _ in range(_MAX_REDRAWS):
            if not which.any():
                return
            self._open(rng, which, dates)
            which = which & (self._terminated | self._truncated)
        members = np.flatnonzero(self._is_member).tolist()
        raise InputError(f"groups: households {members} never get a turn. Join them to others.")

    def observe(self) -> Floats:
        observations = self.mechanism.observe_seats(self.state, *self._seats)
        return np.tile(observations, (self.tries, 1)) if self.tries > 1 else observations

    def step(self, actions: Floats) -> RowStep:
        mechanism, state, copies = self.mechanism, self.state, len(self.state)
        seats, joint = self._seats, self._rivals_moves(state, np.arange(copies))
        if self._can_weigh():
            return self._weigh(joint, actions)
        row_copies = np.tile(seats[0], self.tries)
        if self.tries > 1:
            again = np.tile(np.arange(copies), self.tries)
            state, joint = state.take(again), joint[again]
            seats = np.arange(len(again)).repeat(self.rows_per_copy), np.tile(seats[1], self.tries)
        if mechanism.translates:
            playing = mechanism.movers(state) & self._is_member
            lowered = mechanism.lower(state, playing, actions[playing[seats]])
            joint[playing] = lowered.astype(np.float32)
        elif self.rows_per_copy == mechanism.n_households:
            joint = actions.reshape(joint.shape)
        else:
            joint[seats] = actions
        played = play_round(mechanism.unwrapped, state, joint, self.tries)
        transition = mechanism.shaped(state, played)

        self._state = transition.state
        if self.tries > 1:
            self._state = transition.state.take(np.arange(copies))
        self._terminated = transition.terminated[:copies].copy()
        self._truncated = transition.truncated[:copies].copy()
        self._take_seats()
        info = select(step_info(transition), seats)
        if mechanism.translates:
            info["shielded"] |= playing[seats] & (np.abs(actions) > 1).any(axis=-1)
        return RowStep(
            rewards=transition.rewards[seats],
            terminated=self._terminated[row_copies],
            truncated=self._truncated[row_copies],
            info=info,
        )

    def _can_weigh(self) -> bool:
        """A wrapper that pays or observes in its own way may read all that a step did."""
        return (
            self.tries > 1
            and self.rows_per_copy == 1
            and self.mechanism.unwrapped.weighs_moves
            and all(
                wrapper.shape is Wrapper.shape and wrapper.observe is Wrapper.observe
                for wrapper, _ in layers_of(self.mechanism)
            )
        )

    def _weigh(self, joint: Floats, actions: Floats) -> RowStep:
        """All tries of a lone learner's last move, with nothing worked out for its rivals."""
        mechanism, state = self.mechanism, self.state
        moves = actions.reshape(self.tries, len(state), -1)
        if mechanism.translates:
            seats = np.tile(self._is_member, (len(state), 1))
            moves = np.array([mechanism.lower(state, seats, each) for each in moves], np.float32)
        transition = mechanism.unwrapped.weigh_moves(
            state,
            np.clip(joint, -1.0, 1.0),
            int(self._is_member.argmax()),
            np.clip(moves, -1.0, 1.0, dtype=np.float64).swapaxes(0, 1),
        )
        self._terminated, self._truncated = transition.terminated, transition.truncated
        rows = np.divmod(np.arange(len(actions)), len(state))[::-1]
        info = select(step_info(transition), rows)
        for sent in (actions, moves.reshape(len(actions), -1)):
            info["shielded"][np.flatnonzero(np.abs(sent) > 1) // sent.shape[1]] = True
        return RowStep(
            transition.rewards[rows], self._terminated[rows[0]], self._truncated[rows[0]], info
        )

    def _begin(self, fresh: Bools) -> None:
        self._terminated[fresh] = self._truncated[fresh] = False
        self._take_seats()

    def _take_seats(self) -> None:
        copies = np.arange(len(self.state))
        if not self.mechanism.in_turn:
            members = np.flatnonzero(self._is_member)
            self._seats = copies.repeat(len(members)), np.tile(members, len(copies))
            return
        while len(waiting := self._at_rivals_turn()):
            state = self.state.take(waiting)
            transition = play_round(
                self.mechanism.unwrapped, state, self._rivals_moves(state, waiting)
            )
            self._state = self.state.put(waiting, transition.state)
            self._terminated[waiting] = transition.terminated
            self._truncated[waiting] = transition.truncated
        # Where the episode has ended out of turn, the first member sees how it ended.
        seated = 2 * (self.mechanism.movers(self.state) & self._is_member) + self._is_member
        self._seats = copies, seated.argmax(axis=1)

    def _at_rivals_turn(self) -> Ints:
        at_member = (self.mechanism.movers(self.state) & self._is_member).any(axis=1)
        return np.flatnonzero(~(at_member | self._terminated | self._truncated))
