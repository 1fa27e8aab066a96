"""Which baselines each payment rule offers, and how policies are measured against them."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dsm_baselines.core.deviations import Deviations, FromRegret
from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.plan_auction.comparison import plot_bids
from dsm_baselines.plan_auction.deviations import OtherHomes
from dsm_baselines.plan_auction.instance import draw_instance, episode_instance, solve_instance
from dsm_baselines.plan_auction.optimal_bid import OptimalBid
from dsm_baselines.plan_auction.paper import BorgesOptions, reproduce_borges
from dsm_baselines.plan_auction.policies import BestResponse, KeepsAMargin, Shaded, Truthful
from dsm_baselines.plan_auction.regret import best_utilities
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatePolicy, StatusQuo
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.instance import PlanInstance
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# `optimal_bid` clears draws for each day. The default menu reaches the limit at 24 homes.
_MOST_DRAWS, _MOST_STEPS = 1024, 4_000_000
_ROUNDING = np.finfo(np.float32).eps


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
            else "ex post and estimated: against a truthful VCG bid, from solves with a limit"
        )

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        mechanism = self.mechanism
        offered = {
            "no_bid": Baseline("buys everything at the supplementary price", StatusQuo(mechanism)),
            "truthful": Baseline("bids each plan's value", Truthful(mechanism)),
        }
        if self._is_vcg:
            offered["rule"] = Baseline(
                "copies `value`, the best bid under VCG", Truthful(mechanism)
            )
            return offered
        offered["rule"] = Baseline(
            "bids less where capacity is plentiful, and keeps a margin", KeepsAMargin(mechanism)
        )
        if (share := mechanism.settings.shaded_share) is None:
            offered["shaded"] = Baseline(
                f"bids one share of each value, tuned on {self.tuning_days}",
                Shaded(self.tuning_mechanism, arrangement),
            )
        else:
            offered["shaded"] = Baseline(
                f"bids {share:g} of each value", Truthful(mechanism, share)
            )
        if arrangement == "self_play":
            return offered
        if (steps := mechanism.auctioneer.steps) <= _MOST_STEPS:
            draws = _MOST_DRAWS if steps <= _MOST_STEPS / 10 else _MOST_DRAWS // 4
            rivals = partial(self._answered_rivals, were_given=self.given_rivals is not None)
            offered["optimal_bid"] = Baseline(
                f"the best bid found against {draws:,} draws of its rivals; not proven",
                OptimalBid(self.training_mechanism, rivals, draws),
            )
        offered["best_response"] = Baseline(
            "knows the others' bids",
            BestResponse(mechanism),
            is_bound=mechanism.auctioneer.is_exact,
            is_informed=True,
        )
        return offered

    def _answered_rivals(self, were_given: bool) -> StatePolicy:
        """An `optimal_bid` that is itself the rivals answers the game's own."""
        rivals = self.solo_rivals()
        if isinstance(rivals, OptimalBid) and not were_given:
            return PlanBaselines(self.mechanism).solo_rivals()
        return rivals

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
        auctioneer, bids = self.mechanism.auctioneer, self.mechanism.bids_of(actions)
        given = auctioneer, state.values, bids, state.capacity, state.tie_order
        if auctioneer.is_exact:
            return best_utilities(*given) - transition.rewards
        # Each deviation is a large auction of its own, and under VCG the truthful have none.
        untrue = np.abs(actions - self.mechanism.actions_of(state.values)) > _ROUNDING
        asked = untrue.any(axis=2) | (not self._is_vcg)
        # An inexact solve can miss that keeping one's bid is a deviation too.
        return asked * np.maximum(best_utilities(*given, asked) - transition.rewards, 0.0)

    def deviations(self) -> Deviations | FromRegret:
        is_exact = self.mechanism.auctioneer.is_exact
        if is_exact and not self._is_vcg:
            return OtherHomes(self.mechanism)
        # Under VCG the best reply to any bids is the truth, which a household can see.
        return FromRegret("episode", is_reachable=self._is_vcg, is_proven=is_exact)

    def instance_of(self, state: PlanState) -> dict[str, Any]:
        return episode_instance(self.mechanism.settings, state)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_bids(figure, self.mechanism, final_states)
