"""The policies that `actions_of` was asked about, with what they remember."""

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, StatePolicy, as_state_policy
from dsm_envs.support.arrays import Bools

_MOST_KEPT = 64


class Players:
    def __init__(self, mechanism: AnyMechanism) -> None:
        self._mechanism = mechanism
        self._kept: list[tuple[Policy | None, StatePolicy]] = []

    def __getitem__(self, policy: Policy | None) -> StatePolicy:
        for known, player in self._kept:
            if known is policy:
                return player
        player = as_state_policy(self._mechanism, policy)
        if player.remembers:
            self._kept = [(policy, player), *self._kept[: _MOST_KEPT - 1]]
        return player

    def begin(self, fresh: Bools) -> None:
        if fresh.all():
            # Ours hold a user's model, which an environment should not carry longer than needed.
            self._kept = [(known, player) for known, player in self._kept if known is player]
        for _, player in self._kept:
            player.begin(fresh)
