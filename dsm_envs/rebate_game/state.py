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
class EventsWithBatteries(Events):
    """Of households whose batteries differ. Each array is `[..., households]`."""

    battery_kwh: Floats
    lost_share: Floats
    is_automatic: Bools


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
        n_active = self.active.sum(axis=-1)
        n_passive = self.active.shape[-1] - n_active
        means = [
            (self.payouts * who).sum(axis=-1) / np.maximum(count, 1)
            for who, count in ((self.active, n_active), (~self.active, n_passive))
        ]
        both = (n_active > 0) & (n_passive > 0) & (means[0] + means[1] > 0)
        return (means[0] - means[1]) / np.where(both, means[0] + means[1], np.inf)


@dataclass(frozen=True, eq=False)
class Origins(Batch):
    """What an episode was drawn from, so that parts of it can be drawn again."""

    dates: Ints
    """`[copies, days]`"""
    stays: Ints
    """`[copies, households]`: places in the neighbourhoods."""
    listed: Ints
    """`[copies, households]`: places in the user's list, if there is one."""
    usual_discomfort: Floats
    """`[copies, households]`"""

    @classmethod
    def unknown(cls, copies: int, days: int, households: int) -> "Origins":
        places = np.zeros((copies, households), dtype=int)
        return cls(np.zeros((copies, days), dtype=int), places, places, np.ones(places.shape))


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
    forecast_factors: Floats
    """`[copies, events, 2]`: the forecast over the truth, of the flexible load and of the rest."""
    origins: Origins

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Checkpoints of the first release lack the last two fields."""
        if "origins" not in stored:
            copies, days, _ = stored["group_load_kw"].shape
            stored["forecast_factors"] = np.ones((*stored["events"].day.shape, 2))
            stored["origins"] = Origins.unknown(copies, days, stored["reluctance"].shape[1])
        vars(self).update(stored)

    def at(self, events: Ints) -> Any:
        """The index of one event in each copy. Copies mostly keep step, and a slice is faster."""
        if len(events) and (events == events[0]).all():
            return slice(None), events[0]
        return np.arange(len(events)), events

    @property
    def now(self) -> Any:
        """The index of the event that is called now. After the end, that of the last one."""
        return self.at(np.minimum(self.played, self.n_events - 1))

    @property
    def event(self) -> Events:
        return self.events.pick(self.now)

    @property
    def last_entry(self) -> Ledger:
        """Of the event settled last. All 0 before the first."""
        return self.ledger.pick(self.at(np.maximum(self.played - 1, 0)))

    @property
    def called(self) -> Bools:
        """`[copies, events]`: which entries are events, and not padding."""
        return np.arange(self.events.day.shape[1]) < self.n_events[:, None]
