"""One household's problem over equally likely days, in shares of the backup price."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsm_baselines.parallel_auctions.descent import best_known_bids
from dsm_baselines.parallel_auctions.independent import highest_bid_in_cheapest
from dsm_baselines.parallel_auctions.models import ScenarioModel, midway
from dsm_envs.core.milp import SolveResult, SolverOptions, Status, solve
from dsm_envs.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class ScenarioProblem:
    days: Floats
    """`[days, slots]`"""
    slots_needed: int

    def cost(self, bids: Floats) -> float:
        return float(mean_costs(self.days, bids, self.slots_needed))

    def cheapest_slots(self) -> Floats:
        return highest_bid_in_cheapest(np.minimum(self.days, 1.0).mean(axis=0), self.slots_needed)

    def single_bid(self) -> Floats:
        """Exact: the cost is tried at every price."""
        prices = np.sort(self.days, axis=1)
        # Reaching a price pays it, and saves a backup slot if it is among the day's cheapest.
        changes = prices - (np.arange(prices.shape[1]) < self.slots_needed)
        contested = (prices > 0) & (prices <= 1)
        levels, level = np.unique(prices[contested], return_inverse=True)
        costs = np.cumsum(np.append(0.0, np.bincount(level, changes[contested])))
        best = np.append(0.0, levels)[costs.argmin()]
        return np.full(prices.shape[1], midway(best, prices.ravel()))

    def as_if_independent(self) -> Floats:
        """The paper's condition, on each slot's own prices."""
        table = np.ascontiguousarray(self.days.T)
        return best_known_bids(table, True, self.slots_needed, self.single_bid())

    def optimal(self, options: SolverOptions | None = None) -> tuple[Floats, SolveResult]:
        """Exact for these days, unless the result says that a limit was reached."""
        model = ScenarioModel(self.days, self.slots_needed)
        result = solve(model.problem, options)
        if result.status is Status.OPTIMAL:
            cost = self.cost(model.bids())
            return model.bids(), SolveResult(Status.OPTIMAL, cost, cost)
        found = [model.bids()] if result.value is not None else []
        bids = min([*found, self.cheapest_slots(), self.single_bid()], key=self.cost)
        bound = hindsight_costs(self.days, np.array(self.slots_needed)).mean()
        if result.bound is not None:
            bound = max(bound, result.bound)
        return bids, SolveResult.between(self.cost(bids), float(bound))


def mean_costs(days: Floats, bids: Floats, slots_needed: Any) -> Floats:
    """Of `[..., slots]` bids over `[..., days, slots]`. Infinity marks a closed slot."""
    won = days <= np.expand_dims(bids, -2)
    shortfalls = np.maximum(np.expand_dims(slots_needed, -1) - won.sum(axis=-1), 0)
    return np.mean(np.where(won, days, 0.0).sum(axis=-1) + shortfalls, axis=-1)


def hindsight_costs(prices: Floats, slots_needed: Any) -> Floats:
    """The least cost with the prices on the last axis known. Infinity marks a closed slot."""
    ordered = np.sort(prices, axis=-1)
    needed = np.arange(prices.shape[-1]) < slots_needed[..., None]
    return np.where(needed, np.minimum(ordered, 1.0), np.minimum(ordered, 0.0)).sum(axis=-1)
