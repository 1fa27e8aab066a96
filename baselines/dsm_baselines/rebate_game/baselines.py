"""Which baselines the rebate game offers, and how policies are measured against them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from dsm_baselines.core.blind import BLIND_POLICIES, ConstantPolicy, RandomPolicy
from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Outcome,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.rebate_game.comparison import plot_efforts
from dsm_baselines.rebate_game.deviations import OtherDiscomforts
from dsm_baselines.rebate_game.games import EventGames
from dsm_baselines.rebate_game.instance import (
    RebateInstance,
    draw_instance,
    episode_as_instance,
    solve_instance,
)
from dsm_baselines.rebate_game.nearest import nearest_equilibria
from dsm_baselines.rebate_game.paper import VoOptions, reproduce_vo
from dsm_baselines.rebate_game.policies import BestResponse, Diffusion, Equilibrium, FirstActive
from dsm_baselines.rebate_game.rule import EffortRule
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.policy import StatusQuo
from dsm_envs.rebate_game import RebateGame
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dsm_envs.core.milp import SolverOptions

_FORGETFUL = (StatusQuo, FirstActive, Equilibrium, EffortRule, ConstantPolicy, RandomPolicy)
"""Policies that nothing in an earlier event moves."""


class RebateBaselines(Baselines[RebateGame]):
    instance_type = RebateInstance
    draw_instance = staticmethod(draw_instance)
    papers: ClassVar = {"vo": reproduce_vo}
    paper_options_type = VoOptions
    tuning_household_days = 512
    regret_kind = "ex post and exact: against the best levels, given the others' actions"

    def __init__(self, mechanism: RebateGame) -> None:
        super().__init__(mechanism)
        self._games = EventGames(mechanism.settings)

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        settings, games = self.mechanism.settings, self._games

        def equilibrium(description: str, which: str) -> Baseline:
            return Baseline(description, Equilibrium(games, which), is_informed=True)

        rule = EffortRule(self.mechanism, arrangement)
        offered = {
            "passive": Baseline("no effort", StatusQuo(self.mechanism)),
            "half_active": Baseline("full effort by the first half", FirstActive(settings, 0.5)),
            "full_effort": Baseline("all flexible load is moved", FirstActive(settings, 1.0)),
            "diffusion": Baseline("full effort spreads by word of mouth", Diffusion(settings)),
            "rule": Baseline(rule.description, rule),
            "equilibrium_from_none": equilibrium(
                "where best responses end from no effort; knows every household", "from_none"
            ),
            "equilibrium_from_all": equilibrium("the same from the highest levels", "from_all"),
            "better_equilibrium": equilibrium("in each event, the better of those two", "better"),
        }
        if arrangement == "solo":
            # Rivals who answer earlier events can be led, which a best response never tries.
            cannot_be_led = self.given_rivals is None or isinstance(self.given_rivals, _FORGETFUL)
            offered["best_response"] = Baseline(
                "knows the others' actions",
                BestResponse(games),
                is_bound=cannot_be_led or settings.has_one_event,
                is_informed=True,
            )
        else:
            kind = "the largest" if games.planner_is_exact else "an upper bound on the"
            offered["planner"] = Baseline(
                f"{kind} total of rewards, with continuous efforts",
                quantity=self._planner_totals,
                is_bound=True,
            )
        return offered

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        solo = arrangement == "solo"
        return Yardstick(
            "reward" if solo else "total_reward",
            own_payoff if solo else system_figure("total_reward"),
            lower_is_better=False,
            status_quo="passive",
            reference="best_response" if solo else "better_equilibrium",
            rivals="better_equilibrium" if solo else None,
        )

    def regret(
        self, state: RebateState, actions: Floats, transition: Transition[RebateState]
    ) -> Floats:
        return self._games.menus(state.event).regrets(self._games.options(actions))

    def deviations(self) -> OtherDiscomforts:
        return OtherDiscomforts(self.mechanism, self._games)

    def instance_of(self, state: RebateState) -> dict[str, Any]:
        return episode_as_instance(self.mechanism.settings, state)

    def findings(
        self, outcomes: Mapping[str, Sequence[Outcome]], arrangement: Arrangement
    ) -> list[str]:
        states = {
            name: [cast(RebateState, outcome.final_state) for outcome in batches]
            for name, batches in outcomes.items()
        }
        known = {*self.baselines(arrangement), *BLIND_POLICIES}
        learners = {name: final for name, final in states.items() if name not in known}
        seats = slice(self.learner, self.learner + 1) if arrangement == "solo" else slice(None)
        return nearest_equilibria(self._games, states["passive"], learners, seats)

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_efforts(figure, final_states)

    @staticmethod
    def solve(instance: RebateInstance, options: "SolverOptions") -> dict[str, Any]:
        return solve_instance(instance)

    def _planner_totals(self, opening: RebateState) -> Floats:
        totals = self._games.planner_totals(opening.events.pick(opening.called))
        return np.bincount(np.nonzero(opening.called)[0], totals)
