"""What one household saw before it bid, and the prices that it then faced, over many days."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.parallel_auctions.policies import true_prices
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatePolicy, StatusQuo
from dsm_envs.parallel_auctions import ParallelAuctions
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.seeds import Stream, generator

_DAYS = 4096
_LEAST_DAYS = 256
_BYTES_AT_ONCE = 2**24
_BYTES_IN_ALL = 2**29


@dataclass(frozen=True, eq=False)
class Seen:
    """Observations by part, each `[rows, size]`, as shares again and not from -1 to 1."""

    parts: dict[str, Floats]

    @classmethod
    def at(cls, mechanism: ParallelAuctions, state: AuctionState, seats: Bools) -> "Seen":
        return cls.of(mechanism, mechanism.observe_seats(state, *np.nonzero(seats)))

    @classmethod
    def of(cls, mechanism: ParallelAuctions, observations: Floats) -> "Seen":
        return cls(mechanism.observation_layout.unpack((observations.astype(float) + 1) / 2))

    @property
    def window(self) -> Bools:
        return self.parts["window"] > 0.5

    @property
    def slots_needed(self) -> Ints:
        return np.rint(self.parts["slots_needed"][:, 0] * self.window.shape[1]).astype(int)


def experience(mechanism: ParallelAuctions, rivals: StatePolicy, seat: int) -> tuple[Seen, Floats]:
    """The household plays the status quo. Prices are `[days, slots]`, in shares of the backup."""
    settings, rng = mechanism.settings, generator(0, Stream.TUNING, part=3)
    days = max(_LEAST_DAYS, min(_DAYS, _BYTES_IN_ALL // settings.episode_bytes))
    episodes = -(-days // settings.days_per_episode)
    at_once = max(1, _BYTES_AT_ONCE // settings.episode_bytes)
    observations, prices = [], []

    def record(state: AuctionState, actions: Floats, transition: Transition[Any]) -> Floats:
        copies = np.arange(len(state))
        observations.append(mechanism.observe_seats(state, copies, np.full(len(state), seat)))
        prices.append(true_prices(settings, state, actions)[:, seat] / settings.backup_price)
        return np.zeros(actions.shape[:2])

    for first in range(0, episodes, at_once):
        opening = mechanism.draw(rng, min(at_once, episodes - first))
        play_episodes(mechanism, opening, StatusQuo(mechanism), rivals, record, seat)
    return Seen.of(mechanism, np.concatenate(observations)), np.concatenate(prices)
