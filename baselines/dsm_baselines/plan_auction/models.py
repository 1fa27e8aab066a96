"""The best pay-as-bid bid against a sample of rivals, in PuLP: the reference for the search."""

import numpy as np
import pulp

from dsm_envs.core.milp import SolveResult, SolverOptions, solve
from dsm_envs.support.arrays import Floats


class BidModel:
    """One bid for each plan, for the highest mean payoff over draws of the plans' thresholds.

    In each draw the household wins the plan whose bid exceeds its threshold most, and keeps its
    value less the bid. Ties go its way, so a real bid comes as near the optimum as it likes.
    """

    def __init__(self, values: Floats, thresholds: Floats) -> None:
        """`values` is `[plans]`, and `thresholds` is `[draws, plans]`."""
        self.problem = problem = pulp.LpProblem("bid", pulp.LpMaximize)
        worth = np.maximum(values, 0.0).tolist()
        self.bids = [problem.add_variable(f"bid_{p}", 0, value) for p, value in enumerate(worth)]
        payoffs = []
        for draw, row in enumerate(thresholds.tolist()):
            affordable = [plan for plan, threshold in enumerate(row) if threshold < worth[plan]]
            wins = {p: problem.add_variable(f"wins_{draw}_{p}", cat="Binary") for p in affordable}
            # By how much the winning bid exceeds its threshold. Any excess comes off the payoff.
            excess = problem.add_variable(f"excess_{draw}", 0)
            problem += pulp.lpSum(wins.values()) + 0 * excess <= 1, f"one_plan_{draw}"
            for plan, won in wins.items():
                over = self.bids[plan] - row[plan]
                problem += excess >= over, f"none_exceeds_more_{draw}_{plan}"
                problem += excess <= over + 2 * max(worth) * (1 - won), f"winner_{draw}_{plan}"
            payoffs.append(
                pulp.lpSum((worth[p] - row[p]) * won for p, won in wins.items()) - excess
            )
        problem += pulp.lpSum(payoffs) * (1 / len(payoffs))

    def solve(self, options: SolverOptions | None = None) -> tuple[Floats, SolveResult]:
        """The bids, and their mean payoff with its bound."""
        result = solve(self.problem, options)
        return np.array([bid.value() or 0.0 for bid in self.bids]), result
