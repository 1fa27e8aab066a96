"""The state of a batch of auctions, grouped by who may know what."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.support.arrays import Batch, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Households(Batch):
    """Each household's own secret."""

    slots_needed: Ints
    """`[copies, households]`"""
    window: Bools
    """`[copies, households, slots]`"""


@dataclass(frozen=True, eq=False)
class ListedHouseholds(Households):
    """A user's own, whose loads may differ in size."""

    energy_per_slot_kwh: Floats
    """`[copies, households]`"""


@dataclass(frozen=True, eq=False)
class Outlook(Batch):
    """What everyone knows before bidding, except that price makers are not shown μ and σ."""

    mean_price: Floats
    """`[copies, slots]`, per kWh: the mean of min(price, backup price)."""
    normal_mean: Floats
    """`[copies, slots]`: μ before truncation, as a share of the backup price. Drawn prices only."""
    normal_std: Floats
    """σ likewise. Infinite for uniform prices."""
    history: Floats
    """`[copies, days, slots]`, per kWh, oldest first. No days where the distribution is known."""
    history_dates: Ints
    date: Ints
    """`[copies]`: the day being bid for, counted from 1970."""


@dataclass(frozen=True, eq=False)
class Future(Batch):
    """What chance has decided and nobody knows yet."""

    prices: Floats
    """`[copies, days, slots]`, per kWh. For price makers, the reserve."""
    dates: Ints
    tie_order: Floats
    """`[copies, days, households, slots]`: of equal bids, the larger wins. Price makers only."""


@dataclass(frozen=True, eq=False)
class Ledger(Batch):
    """The last day's auctions, and the whole market's totals so far."""

    days_played: Ints
    bids: Floats
    """`[copies, households, slots]`, per kWh. -inf outside a window."""
    won: Floats
    """1 or 0, or the chance of winning where the reward is the expected cost."""
    clearing_prices: Floats
    payments: Floats
    backup_kwh: Floats
    surplus_kwh: Floats
    bought_kwh: Floats
    """`[copies, slots]`"""

    @classmethod
    def empty(cls, copies: int, households: int, slots: int) -> "Ledger":
        each, by_slot = np.zeros((copies, households, slots)), np.zeros((copies, slots))
        total = np.zeros(copies)
        return cls(np.zeros(copies, dtype=int), each, each, by_slot, total, total, total, by_slot)


@dataclass(frozen=True, eq=False)
class AuctionState(Batch):
    households: Households
    outlook: Outlook
    future: Future
    ledger: Ledger

    def today(self, by_day: Floats) -> Floats:
        """The running day's entries of one of the `future`'s arrays."""
        return by_day[np.arange(len(self)), self.ledger.days_played]
