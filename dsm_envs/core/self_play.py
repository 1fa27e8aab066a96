"""Every household that moves is a learner."""

import numpy as np

from dsm_envs.core.actions import no_actions, play_round
from dsm_envs.core.arrays import Bools, Floats
from dsm_envs.core.info import select, step_info
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.rows import RowPlay, RowStep


class SelfPlay(RowPlay):
    """A row for each household or, in a turn-based game, for whoever's turn it is."""

    def __init__(self, mechanism: AnyMechanism) -> None:
        super().__init__(mechanism)
        self.rows_per_copy = 1 if mechanism.in_turn else mechanism.n_households

    def seat(self, row: int) -> tuple[int, int]:
        copies, households = self._seats
        return int(copies[row]), int(households[row])

    def observe(self) -> Floats:
        return self.mechanism.observe_seats(self.state, *self._seats)

    def step(self, actions: Floats) -> RowStep:
        seats, joint = self._seats, no_actions(self.mechanism, len(self.state))
        joint[seats] = actions
        transition = play_round(self.mechanism, self.state, joint)
        self._state = transition.state
        self._take_seats()
        return RowStep(
            rewards=transition.rewards[seats],
            terminated=transition.terminated[seats[0]],
            truncated=transition.truncated[seats[0]],
            info=select(step_info(transition), seats),
        )

    def _begin(self, fresh: Bools) -> None:
        self._take_seats()

    def _take_seats(self) -> None:
        copies, households = np.divmod(
            np.arange(len(self.state) * self.rows_per_copy), self.rows_per_copy
        )
        if self.mechanism.in_turn:
            households = self.mechanism.movers(self.state).argmax(axis=1)
        self._seats = copies, households
