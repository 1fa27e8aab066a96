"""Which baselines each market offers, and how policies are measured against them."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Outcome,
    Yardstick,
    own_cost,
    system_figure,
)
from dsm_baselines.parallel_auctions.comparison import plot_bids
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.instance import AuctionInstance, draw_instance, solve_instance
from dsm_baselines.parallel_auctions.paper import reproduce_saur
from dsm_baselines.parallel_auctions.planner import least_shortfall
from dsm_baselines.parallel_auctions.policies import (
    EarlierDays,
    Forecasting,
    Hindsight,
    KnownDistribution,
    milp_bids,
)
from dsm_baselines.parallel_auctions.regret import ex_post_regret, expected_regret
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatusQuo
from dsm_envs.parallel_auctions import ParallelAuctions
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AuctionBaselines(Baselines[ParallelAuctions]):
    instance_type = AuctionInstance
    draw_instance = staticmethod(draw_instance)
    solve = staticmethod(solve_instance)
    papers: ClassVar = {"saur": reproduce_saur}

    def __init__(self, mechanism: ParallelAuctions) -> None:
        super().__init__(mechanism)
        self._settings = settings = mechanism.settings
        self._optimal = KnownDistribution(IndependentProblem.best_known)
        if not settings.knows_distribution:
            self.regret_kind = "ex post and exact: against bids that know the day's prices"
        elif settings.prices == "uniform":
            self.regret_kind = "expected and exact: against the proven optimal bids"
        else:
            self.regret_kind = "expected, against the best known bids; the true regret is no less"

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        settings = self._settings
        status_quo = "the backup price in the slots that are cheapest on average"
        offered = {"cheapest_slots": Baseline(status_quo, StatusQuo(self.mechanism))}
        offered |= self._on_distribution() if settings.knows_distribution else self._on_history()
        if settings.market == "price_maker" and arrangement == "self_play":
            offered["least_backup"] = Baseline(
                "the best assignment of units, by maximum flow",
                quantity=self._least_backup_kwh,
                is_bound=True,
            )
        elif settings.reward == "sampled":
            knowing = "knows the day's prices"
            offered["hindsight"] = Baseline(knowing, Hindsight(settings), is_bound=True)
        return offered

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        reference = "optimal" if self._settings.knows_distribution else "hindsight"
        measure: Callable[[Outcome], Floats]
        if arrangement == "solo":
            quantity, measure = "cost", own_cost
        elif self._settings.market == "price_taker":
            # Price takers cannot collude, so what they pay is the system's true cost.
            quantity, measure = "total_cost", system_figure("total_cost")
        else:
            ends = "cheapest_slots", "least_backup"
            return Yardstick("backup_kwh", system_figure("backup_kwh"), True, *ends, unit="kWh")
        return Yardstick(
            quantity,
            measure,
            lower_is_better=True,
            status_quo="cheapest_slots",
            reference=reference,
        )

    def regret(
        self, state: AuctionState, actions: Floats, transition: Transition[AuctionState]
    ) -> Floats:
        if self._settings.knows_distribution:
            return expected_regret(self._settings, state, actions, self._optimal)
        return ex_post_regret(self._settings, state, actions, transition.rewards)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_bids(figure, self._settings, final_states)

    def _on_distribution(self) -> dict[str, Baseline]:
        proof = "proven" if self._settings.prices == "uniform" else "best known, not proven"
        single_bid = KnownDistribution(IndependentProblem.single_bid)
        return {
            "uniform": Baseline("the best single bid for all slots", single_bid),
            "optimal": Baseline(f"the least expected cost ({proof})", self._optimal),
        }

    def _on_history(self) -> dict[str, Baseline]:
        settings = self._settings
        days, backup_price = f"the last {settings.history_days} days", settings.backup_price
        single_bid = EarlierDays(ScenarioProblem.single_bid, backup_price)
        offered = {"uniform": Baseline(f"the best single bid for {days}", single_bid)}
        if settings.market == "price_maker":
            return offered
        return offered | {
            "paper_condition": Baseline(
                "the paper's bids, which take the slots to be independent",
                EarlierDays(ScenarioProblem.as_if_independent, backup_price),
            ),
            "optimal": Baseline(
                f"the scenario MILP: optimal for {days}, not for the next one",
                EarlierDays(milp_bids, backup_price),
            ),
            "forecast": Baseline(
                "cheapest_slots on a linear forecast, fitted on the training days",
                Forecasting(self.training_mechanism, with_scenarios=False),
            ),
            "forecast_scenarios": Baseline(
                "the scenario MILP on that forecast plus the training days' errors",
                Forecasting(self.training_mechanism, with_scenarios=True),
            ),
        }

    def _least_backup_kwh(self, opening: AuctionState) -> Floats:
        settings, homes = self._settings, opening.households
        affordable = opening.future.prices <= settings.backup_price
        shortfalls = [
            sum(least_shortfall(window & day, needed, settings.units) for day in days)
            for window, needed, days in zip(
                homes.window, homes.slots_needed, affordable, strict=True
            )
        ]
        return settings.energy_per_slot_kwh * np.array(shortfalls, dtype=float)
