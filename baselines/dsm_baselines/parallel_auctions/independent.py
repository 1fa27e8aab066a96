"""One household's problem under independent prices, in shares of the backup price."""

from dataclasses import dataclass

import numpy as np

from dsm_baselines.parallel_auctions.descent import best_known_bids, capped_means, expected_cost
from dsm_baselines.parallel_auctions.single_bid import best_single_bid
from dsm_envs.parallel_auctions.expectation import win_and_pay
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled


@dataclass(frozen=True, eq=False)
class IndependentProblem:
    """`table` has each slot's mean and standard deviation before truncation to [0, 1]."""

    table: Floats
    slots_needed: int

    @classmethod
    def normal(cls, mean: Floats, std: Floats | float, slots_needed: int) -> "IndependentProblem":
        table = np.column_stack(np.broadcast_arrays(mean, std)).astype(float)
        return cls(table, int(slots_needed))

    @classmethod
    def uniform(cls, slots: int, slots_needed: int) -> "IndependentProblem":
        return cls.normal(np.full(slots, 0.5), np.inf, slots_needed)

    @property
    def is_uniform(self) -> bool:
        return bool(np.isinf(self.table[:, 1]).all())

    def cost(self, bids: Floats) -> float:
        return expected_cost(self.table, False, np.asarray(bids, dtype=float), self.slots_needed)

    def cheapest_slots(self) -> Floats:
        return highest_bid_in_cheapest(capped_means(self.table, False), self.slots_needed)

    def single_bid(self) -> Floats:
        return np.full(len(self.table), best_single_bid(self.table, self.slots_needed))

    def best_known(self) -> Floats:
        """Proven optimal for uniform prices, by the paper's Theorem 2."""
        if self.is_uniform:
            return self.single_bid()
        return best_known_bids(self.table, False, self.slots_needed, self.single_bid())

    def lower_bound(self) -> float:
        """No bids cost less than this."""
        if self.is_uniform:
            return self.cost(self.single_bid())
        order = np.argsort(capped_means(self.table, False))
        # Every order gives a bound. The less that early results can be used, the higher it is.
        orders = (order, order[::-1])
        return max(_sequential_cost(self.table[slots], self.slots_needed) for slots in orders)


def highest_bid_in_cheapest(mean_prices: Floats, slots_needed: int) -> Floats:
    bids = np.zeros(len(mean_prices))
    bids[np.argsort(mean_prices, kind="stable")[:slots_needed]] = 1.0
    return bids


@compiled
def _sequential_cost(table: Floats, slots_needed: int) -> float:
    """The least cost if the auctions were held one by one, with each result known at once.

    That bidder could always ignore the results, so sealed parallel bids cannot do better.
    """
    cost_to_go = np.arange(slots_needed + 1.0)
    for slot in range(len(table) - 1, -1, -1):
        for missing in range(slots_needed, 0, -1):
            worth = cost_to_go[missing] - cost_to_go[missing - 1]
            chance, payment = win_and_pay(table[slot, 0], table[slot, 1], worth)
            cost_to_go[missing] += payment - chance * worth
    return cost_to_go[slots_needed]
