"""The state of a batch of auctions, grouped by who may know what."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsm_envs.plan_auction.capacity import NO_DATE
from dsm_envs.plan_auction.clearing import Clearing
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Ledger(Batch):
    """What the auction decided."""

    cleared: Bools
    bids: Floats
    """`[copies, households, plans]`"""
    clearing: Clearing

    @classmethod
    def empty(cls, copies: int, households: int, plans: int) -> "Ledger":
        each = np.zeros((copies, households))
        clearing = Clearing(np.full(each.shape, NO_PLAN), each, np.zeros(copies), each, each)
        return cls(np.zeros(copies, dtype=bool), np.zeros((copies, households, plans)), clearing)


@dataclass(frozen=True, eq=False)
class PlanState(Batch):
    capacity: Floats
    """`[copies, slots]`, kWh: the forecast, which everyone knows."""
    homes: Ints
    """`[copies, households]`: rows of the pool. Each household's own secret."""
    values: Floats
    """`[copies, households, plans]`. Likewise."""
    output: Floats
    """`[copies, slots]`, kWh: what will be generated, which nobody knows yet."""
    tie_order: Ints
    """`[copies, households]`: the households, of which an earlier one wins a tie."""
    ledger: Ledger
    dates: Ints
    """`[copies]`: counted from 1970."""

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Checkpoints of version 0.1.0 have no dates."""
        vars(self).update({"dates": np.full(len(stored["capacity"]), NO_DATE), **stored})
