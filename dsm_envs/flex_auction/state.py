"""The state of a batch of auctions, grouped by who may know what."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsm_envs.flex_auction.devices import Homes, Plans
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints

NO_DATE = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class Standing(Batch):
    """Where each household stands, which only it and the operator know."""

    plans: Plans
    load_kwh: Floats
    """`[copies, households, slots]`: of its devices."""
    discomfort: Floats
    """`[copies, households]`"""
    payments: Floats
    has_won: Bools


@dataclass(frozen=True, eq=False)
class Notice(Batch):
    """What the operator publishes before a round."""

    signals: Floats
    """`[copies, slots]`: whole numbers from -2 to 2."""
    rounds_played: Ints
    last_reward_kwh: Floats
    """`[copies]`: of the last round's winning bid, or their mean. 0 without one."""
    last_payment: Floats


@dataclass(frozen=True, eq=False)
class Grid(Batch):
    """The operator's secret. Loads are `[copies, slots]`, with base load and generation."""

    target_kwh: Floats
    original_kwh: Floats
    load_kwh: Floats
    last_change_kwh: Floats
    last_winners: Bools
    """`[copies, households]`"""
    overshoot_kwh: Floats
    """`[copies]`: how far awards have carried slots past the target, in all."""


@dataclass(frozen=True, eq=False)
class Future(Batch):
    """What chance has decided and nobody knows yet."""

    tie_seeds: Floats
    """`[copies, households, 2]`"""
    fines: Floats
    """`[copies, households]`: due at the end from those that have won."""
    noise_kwh: Floats
    """`[copies, slots]`: what all households deliver beyond their plans."""


@dataclass(frozen=True, eq=False)
class Origin(Batch):
    """Where an episode was drawn from. The rules do not read it."""

    dates: Ints
    """`[copies]`, counted from 1970, or `NO_DATE`."""
    rows: Ints
    """`[copies, households]`: each one's place among the listed households, if there are any."""

    @classmethod
    def undated(cls, copies: int, households: int) -> "Origin":
        return cls(np.full(copies, NO_DATE), np.tile(np.arange(households), (copies, 1)))


@dataclass(frozen=True, eq=False)
class Knowledge(Batch):
    """All that observations may be made of."""

    homes: Homes
    standing: Standing
    notice: Notice

    def of_seats(self, copies: Ints, households: Ints) -> "Knowledge":
        """Each of these seats as a copy with one household."""
        seats = copies[:, None], households[:, None]
        return Knowledge(
            self.homes.take(seats), self.standing.take(seats), self.notice.take(copies)
        )


@dataclass(frozen=True, eq=False)
class FlexState(Knowledge):
    grid: Grid
    future: Future
    origin: Origin

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Checkpoints of the first release hold no origin."""
        vars(self).update({"origin": Origin.undated(*stored["homes"].shape)} | stored)

    @property
    def tie_order(self) -> Floats:
        """`[copies, households]`, uniform in every round: of tied bids, the largest is drawn."""
        seeds = self.future.tie_seeds
        return (seeds[..., 0] + self.notice.rounds_played[:, None] * seeds[..., 1]) % 1.0


@dataclass(frozen=True, eq=False)
class Bids(Batch):
    """A round's sealed bids, each `[copies, households, ...]`."""

    plans: Plans
    load_kwh: Floats
    discomfort: Floats
    reward_kwh: Floats
    ask: Floats
    score: Floats
    """The largest wins. -inf where a bid is not eligible."""
    shielded: Bools
