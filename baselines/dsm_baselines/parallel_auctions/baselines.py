"""Which baselines each market offers, and how policies are measured against them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from dsm_baselines.core.deviations import Deviations, FromRegret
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
from dsm_baselines.parallel_auctions.deviations import PriceMakerDeviations
from dsm_baselines.parallel_auctions.experience import experience
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.instance import AuctionInstance, draw_instance, instance_of
from dsm_baselines.parallel_auctions.optimal_bid import OptimalBid
from dsm_baselines.parallel_auctions.paper import reproduce_saur
from dsm_baselines.parallel_auctions.planner import least_backup_kwh
from dsm_baselines.parallel_auctions.policies import (
    EarlierDays,
    Forecasting,
    Hindsight,
    KnownDistribution,
    milp_bids,
)
from dsm_baselines.parallel_auctions.regret import ex_post_regret, expected_regret
from dsm_baselines.parallel_auctions.rule import own_rule, shared_rule
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_baselines.parallel_auctions.solution import solve_instance
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatePolicy, StatusQuo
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
        self._makes_prices = settings.market == "price_maker"
        # Whether the day's prices are a draw from what the household knows.
        self._knows_odds = settings.knows_distribution
        if settings.instance:
            self._knows_odds = settings.instance.day_prices is None
        self._optimal: StatePolicy = EarlierDays(milp_bids, settings.backup_price)
        if settings.knows_distribution:
            self._optimal = KnownDistribution(IndependentProblem.best_known)
        self._is_proven = not self._knows_odds or settings.prices != "truncated_normal"
        if not self._knows_odds:
            self.regret_kind = "ex post and exact: against bids that know the day's prices"
        elif self._is_proven:
            self.regret_kind = "expected and exact: against the proven optimal bids"
        else:
            self.regret_kind = "expected, against the best known bids; the true regret is no less"

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        settings, status_quo = self._settings, StatusQuo(self.mechanism)
        plain = "the backup price in the slots that are cheapest on average"
        offered = {"cheapest_slots": Baseline(plain, status_quo)}
        offered |= self._on_distribution() if settings.knows_distribution else self._on_history()
        # These are the `solo_rivals`. They are fixed now, or a rival could be fitted on itself.
        rivals, seat = self.given_rivals or status_quo, self.learner
        if self._makes_prices and arrangement == "self_play":
            rule = shared_rule(self.mechanism, self.tuning_mechanism)
        else:
            rule = own_rule(
                self.mechanism, lambda: experience(self.tuning_mechanism(), rivals, seat)
            )
        offered["rule"] = Baseline(f"{rule.form.words}, tuned on {self.tuning_days}", rule)
        if self._makes_prices:
            offered["optimal_bid"] = Baseline(
                "the best bids found for prices predicted from the observation, fitted on the "
                "training days against a solo learner's rivals (not proven)",
                OptimalBid(
                    self.mechanism, lambda: experience(self.training_mechanism(), rivals, seat)
                ),
            )
        if self._makes_prices and arrangement == "self_play":
            offered["least_backup"] = Baseline(
                "the best assignment of units, by maximum flow",
                quantity=partial(least_backup_kwh, settings),
                is_bound=True,
            )
        elif settings.reward == "sampled":
            # A price maker's bids move the prices from which its rivals choose on later days.
            is_bound = not self._makes_prices or settings.days_per_episode == 1
            offered["hindsight"] = Baseline(
                "knows the day's prices", Hindsight(settings), is_bound=is_bound, is_informed=True
            )
        return offered

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        reference = "optimal" if self._knows_odds else "hindsight"
        measure: Callable[[Outcome], Floats]
        if arrangement == "solo":
            quantity, measure = "cost", own_cost
        elif not self._makes_prices:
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
        if self._knows_odds:
            return expected_regret(self._settings, state, actions, self._optimal)
        return ex_post_regret(self._settings, state, actions, transition.rewards)

    def deviations(self) -> Deviations | FromRegret:
        settings = self._settings
        if not self._makes_prices:
            # On a series the regret is against hindsight, which no household has.
            return FromRegret("episode", not settings.is_dated, self._is_proven)
        if settings.is_dated:
            # Real reserves have no distribution to be drawn from again.
            return FromRegret("episode" if settings.days_per_episode == 1 else "round", False)
        return PriceMakerDeviations(self.mechanism)

    def instance_of(self, state: AuctionState) -> dict[str, Any]:
        return instance_of(self._settings, state)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_bids(figure, self._settings, final_states, self.learner)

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
        if settings.instance:
            days = f"the {settings.earlier_days} days given"
        single_bid = EarlierDays(ScenarioProblem.single_bid, backup_price)
        offered = {"uniform": Baseline(f"the best single bid for {days}", single_bid)}
        if self._makes_prices:
            return offered
        caveat = "" if self._knows_odds else ", not for the next one"
        offered |= {
            "paper_condition": Baseline(
                "the paper's bids, which take the slots to be independent",
                EarlierDays(ScenarioProblem.as_if_independent, backup_price),
            ),
            "optimal": Baseline(f"the scenario MILP: optimal for {days}{caveat}", self._optimal),
        }
        if not settings.is_dated:
            return offered
        return offered | {
            "forecast": Baseline(
                "cheapest_slots on a linear forecast, fitted on the training days",
                Forecasting(self.training_mechanism, with_scenarios=False),
            ),
            "forecast_scenarios": Baseline(
                "the scenario MILP on that forecast plus the training days' errors",
                Forecasting(self.training_mechanism, with_scenarios=True),
            ),
        }
