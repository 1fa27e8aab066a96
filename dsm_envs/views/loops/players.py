"""The policies that `actions_of` was asked about, with what they remember."""

import numpy as np

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import ByHousehold, Policy, StatePolicy, as_state_policy
from dsm_envs.support.arrays import Batch, Bools

_MOST_KEPT = 64


class Players:
    def __init__(self, mechanism: AnyMechanism) -> None:
        self._mechanism = mechanism
        self._kept: list[tuple[Policy | None, StatePolicy]] = []

    @property
    def policies(self) -> list[Policy | None]:
        return [known for known, _ in self._kept]

    def of(self, policy: Policy | None, copies: int) -> StatePolicy:
        """One that is new to these episodes begins them here."""
        for known, player in self._kept:
            if _identity(known) == _identity(policy):
                return player
        player = as_state_policy(self._mechanism, policy)
        if player.remembers:
            player.begin(np.ones(copies, dtype=bool))
            self._kept = [(policy, player), *self._kept[: _MOST_KEPT - 1]]
        return player

    def begin(self, fresh: Bools) -> None:
        if fresh.all():
            # An environment should not carry a user's model longer than needed.
            self._kept = []
        for _, player in self._kept:
            player.begin(fresh)

    def retract(self, state: Batch) -> None:
        for _, player in self._kept:
            player.retract(state)


def _identity(policy: Policy | None) -> object:
    """A `ByHousehold` is often written anew at each call."""
    return [*map(_identity, policy.policies)] if isinstance(policy, ByHousehold) else id(policy)
