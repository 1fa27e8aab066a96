"""Which baselines the auction offers, and how policies are measured against them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from dsm_baselines.core.deviations import FromRegret
from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.flex_auction.comparison import plot_loads
from dsm_baselines.flex_auction.export import draw_instance, written_instance
from dsm_baselines.flex_auction.instance import solve_instance
from dsm_baselines.flex_auction.paper import reproduce_bleij
from dsm_baselines.flex_auction.policies import (
    BestResponse,
    Estimating,
    Weighted,
)
from dsm_baselines.flex_auction.regret import round_regret
from dsm_baselines.flex_auction.rule import RISE_WEIGHT, rule_policy
from dsm_baselines.flex_auction.steering import steered_load
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatusQuo
from dsm_envs.flex_auction import FlexAuction
from dsm_envs.flex_auction.households import THESIS_PAYOFF_WEIGHT, FlexInstance
from dsm_envs.flex_auction.mechanism import distance
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FlexBaselines(Baselines[FlexAuction]):
    instance_type = FlexInstance
    draw_instance = staticmethod(draw_instance)
    solve = staticmethod(solve_instance)
    papers: ClassVar = {"bleij": reproduce_bleij}
    tuning_household_days = 128
    regret_kind = "ex post and exact, round by round: against a bid that knows the others' bids"

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        settings = self.mechanism.settings
        weight = settings.instance.payoff_weight if settings.instance else THESIS_PAYOFF_WEIGHT
        counts = "half" if weight == THESIS_PAYOFF_WEIGHT else f"{weight:g} times"
        offered = {
            "no_bid": Baseline("keeps the current plan", StatusQuo(self.mechanism)),
            "selfish": Baseline("the largest reward less discomfort", Weighted(settings, 1.0)),
            "weighted": Baseline(
                f"the thesis's bid: discomfort counts {counts}, but must be covered",
                Weighted(settings, weight),
            ),
            "estimating": Baseline(
                "the largest expected payoff, by the rivals' scores on training days",
                Estimating(settings, self.training_mechanism),
            ),
            "rule": Baseline(
                f"the largest reward less {RISE_WEIGHT:g} times the discomfort, among the exact "
                "plans of the wrapper frontier",
                rule_policy(self.mechanism),
            ),
        }
        if arrangement == "solo":
            offered["best_response"] = Baseline(
                "knows the others' bids, and takes the most from each round, with no look ahead",
                BestResponse(self.mechanism),
                is_bound=settings.rounds == 1,
                is_informed=True,
            )
        else:
            offered["profile_steering"] = Baseline(
                "sees the target and ignores discomfort; greedy, not an optimum",
                quantity=self._steered_distance,
                is_informed=True,
            )
        return offered

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        if arrangement == "solo":
            return Yardstick("payoff", own_payoff, False, "no_bid", "best_response", "selfish")
        measure = system_figure("distance_kwh")
        return Yardstick("distance_kwh", measure, True, "no_bid", "profile_steering", unit="kWh")

    def regret(
        self, state: FlexState, actions: Floats, transition: Transition[FlexState]
    ) -> Floats:
        return round_regret(self.mechanism, state, actions, transition)

    def deviations(self) -> FromRegret | None:
        """Over several rounds the regrets bound nothing, since a win changes later rounds."""
        is_one_round = self.mechanism.settings.rounds == 1
        return FromRegret("episode", is_reachable=False) if is_one_round else None

    def instance_of(self, state: FlexState) -> dict[str, Any]:
        return written_instance(self.mechanism, state)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_loads(figure, final_states)

    def _steered_distance(self, opening: FlexState) -> Floats:
        return distance(opening.grid, steered_load(opening, self.mechanism.settings.rounds))
