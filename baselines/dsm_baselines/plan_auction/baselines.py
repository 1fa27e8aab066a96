"""Which baselines each payment rule offers, and how policies are measured against them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.plan_auction.comparison import plot_bids
from dsm_baselines.plan_auction.instance import PlanInstance, draw_instance, solve_instance
from dsm_baselines.plan_auction.paper import BorgesOptions, reproduce_borges
from dsm_baselines.plan_auction.policies import BestResponse, Shaded, Truthful
from dsm_baselines.plan_auction.regret import best_utilities
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatusQuo
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlanBaselines(Baselines[PlanAuction]):
    instance_type = PlanInstance
    draw_instance = staticmethod(draw_instance)
    solve = staticmethod(solve_instance)
    papers: ClassVar = {"borges": reproduce_borges}
    paper_options_type = BorgesOptions

    def __init__(self, mechanism: PlanAuction) -> None:
        super().__init__(mechanism)
        self._is_vcg = mechanism.settings.payment_rule == "vcg"
        self.regret_kind = (
            "ex post and exact: against the best bid that knows the others' bids"
            if mechanism.auctioneer.is_exact
            else "ex post and estimated: against a truthful VCG bid, from solves with a gap"
        )

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        mechanism = self.mechanism
        offered = {
            "no_bid": Baseline("buys everything at the supplementary price", StatusQuo(mechanism)),
            "truthful": Baseline("bids each plan's value", Truthful(mechanism)),
        }
        if self._is_vcg:
            return offered
        offered["shaded"] = Baseline(
            f"bids one share of each value, tuned on {self.tuning_days}",
            Shaded(self.tuning_mechanism, arrangement),
        )
        if arrangement == "solo":
            knowing = "knows the others' bids"
            offered["best_response"] = Baseline(knowing, BestResponse(mechanism), is_bound=True)
        return offered

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        solo = arrangement == "solo"
        return Yardstick(
            "utility" if solo else "welfare",
            own_payoff if solo else system_figure("welfare"),
            lower_is_better=False,
            status_quo="no_bid",
            reference="best_response" if solo and not self._is_vcg else "truthful",
            rivals="truthful",
        )

    def regret(
        self, state: PlanState, actions: Floats, transition: Transition[PlanState]
    ) -> Floats:
        mechanism = self.mechanism
        bids = mechanism.bids_of(actions)
        best = best_utilities(
            mechanism.auctioneer, state.values, bids, state.capacity, state.tie_order
        )
        regret = best - transition.rewards
        # An inexact solve can miss that keeping one's bid is a deviation too.
        return regret if mechanism.auctioneer.is_exact else np.maximum(regret, 0.0)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_bids(figure, self.mechanism, final_states)
