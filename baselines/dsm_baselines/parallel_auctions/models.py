"""The best bids over equally likely days, as a PuLP model."""

from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from dsm_envs.support.arrays import Floats


class ScenarioModel:
    """The MILP. Change `problem` as you like, solve it, and read `bids()`.

    `days` is `[days, slots]` in shares of the backup price, and so are the bids and the
    objective, the mean cost of a day. A bid matters only through the prices that it reaches,
    so there is a binary for each distinct price of each slot.
    """

    def __init__(self, days: Floats, slots_needed: int) -> None:
        self.days = days
        self.problem = problem = pulp.LpProblem("parallel_auctions", pulp.LpMinimize)
        self.reaches: list[dict[float, Any]] = []
        for slot, prices in enumerate(days.T):
            # A price of 0 or less is always won, and one above the backup price never.
            levels = np.unique(prices[(prices > 0) & (prices <= 1)]).tolist()
            reaches = {
                price: problem.add_variable(f"reaches_{slot}_{rank}", cat=pulp.LpBinary)
                for rank, price in enumerate(levels)
            }
            for cheaper, dearer in pairwise(reaches.values()):
                problem += dearer <= cheaper
            self.reaches.append(reaches)

        costs = []
        for day, prices in enumerate(days.tolist()):
            won = [
                self.reaches[slot].get(price, int(price <= 0)) for slot, price in enumerate(prices)
            ]
            shortfall = problem.add_variable(f"shortfall_{day}", lowBound=0)
            problem += pulp.lpSum(won) + shortfall >= slots_needed
            costs += [shortfall, *(price * win for price, win in zip(prices, won, strict=True))]
        problem += pulp.lpSum(costs) / len(days)

    def bids(self) -> Floats:
        """The solution's bids."""
        reached = [
            max((price for price, chosen in reaches.items() if chosen.value() > 0.5), default=0.0)
            for reaches in self.reaches
        ]
        return np.array([midway(*pair) for pair in zip(reached, self.days.T, strict=True)])


def midway(reached: float, prices: Floats) -> float:
    """A bid that equals a price can round to just below it in a float32 action."""
    dearer = prices[prices > reached]
    return min(1.0, (reached + float(dearer.min())) / 2) if len(dearer) else 1.0
