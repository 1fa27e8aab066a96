"""The state of a batch of rebate games."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class _ByEvent(Batch):
    """In a state the arrays begin `[copies, events]`. `pick` leaves one axis of events."""

    def pick(self, index: Any) -> Self:
        return type(self)(**{name: values[index] for name, values in self._items()})

    def with_entries(self, index: Any, entries: Self) -> Self:
        """The inverse of `pick`."""
        return self.put(index, entries)


@dataclass(frozen=True, eq=False)
class Events(_ByEvent):
    """What chance has decided. Where a last axis of households is named, the entry is private."""

    day: Ints
    first_slot: Ints
    price: Floats
    fee_days: Ints
    """The days whose share fees fall due with this event."""
    community_kwh: Floats
    """What the community battery has to give."""
    baseline_kwh: Floats
    """`[..., households]`"""
    use_kwh: Floats
    """`[..., households]`, with no effort and no battery."""
    flexible_kwh: Floats
    """`[..., households]`"""
    discomfort: Floats
    """`[..., households]`"""


@dataclass(frozen=True, eq=False)
class Ledger(_ByEvent):
    """What each event came to, and 0 for those still to come."""

    moved_kwh: Floats
    """`[..., households]`"""
    discharged_kwh: Floats
    """`[..., households]`, from the home battery."""
    active: Bools
    """`[..., households]`: it made an effort, whether or not it had anything to move."""
    payouts: Floats
    """`[..., households]`"""
    total_reward: Floats
    pot: Floats
    cut_kwh: Floats
    convex: Bools

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Ledger":
        each, total = np.zeros(shape), np.zeros(shape[:2])
        return cls(each, each, each > 0, each, total, total, total, total > 0)

    @property
    def extra_payout(self) -> Floats:
        """How much more the active were paid, as a share of both means. 0 without both kinds."""
        means = [
            (self.payouts * who).sum(axis=-1) / np.maximum(who.sum(axis=-1), 1)
            for who in (self.active, ~self.active)
        ]
        both = self.active.any(axis=-1) & ~self.active.all(axis=-1) & (means[0] + means[1] > 0)
        return (means[0] - means[1]) / np.where(both, means[0] + means[1], np.inf)


@dataclass(frozen=True, eq=False)
class RebateState(Batch):
    played: Ints
    """`[copies]`: how many events are settled."""
    n_events: Ints
    """`[copies]`. Further entries of `events` are padding."""
    events: Events
    ledger: Ledger
    reluctance: Floats
    """`[copies, households]`: a private exponential draw, for baselines that act by chance."""
    group_load_kw: Floats
    """`[copies, days, slots]`, with no effort and no battery."""
    group_baseline_kw: Floats
    """`[copies, slots]`"""

    @property
    def event(self) -> Events:
        """The event that is called now. After the end, the last one."""
        return self.events.pick((np.arange(len(self)), np.minimum(self.played, self.n_events - 1)))

    @property
    def last_entry(self) -> Ledger:
        """Of the event settled last. All 0 before the first."""
        return self.ledger.pick((np.arange(len(self)), np.maximum(self.played - 1, 0)))

    @property
    def called(self) -> Bools:
        """`[copies, events]`: which entries are events, and not padding."""
        return np.arange(self.events.day.shape[1]) < self.n_events[:, None]
