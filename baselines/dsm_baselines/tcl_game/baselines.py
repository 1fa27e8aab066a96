"""The thermal game's baselines, and how policies are measured against them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Outcome,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.tcl_game.community import Community
from dsm_baselines.tcl_game.comparison import plot_days
from dsm_baselines.tcl_game.instance import ThermalInstance, draw_instance, solve_instance
from dsm_baselines.tcl_game.paper import reproduce_marques
from dsm_baselines.tcl_game.planner import Effort, central_optimum
from dsm_baselines.tcl_game.policies import BestResponse, Planned, Remembered
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.milp import SolveResult
from dsm_envs.core.policy import StatusQuo
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game import ThermalGame
from dsm_envs.tcl_game.state import ThermalState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# An evaluation plans for many communities. The output states the gap that this leaves.
_EVALUATION_EFFORT = Effort(bound_rounds=30, moves_per_home=100, attempts=2)


class ThermalBaselines(Baselines[ThermalGame]):
    instance_type = ThermalInstance
    draw_instance = staticmethod(draw_instance)
    solve = staticmethod(solve_instance)
    papers: ClassVar = {"marques": reproduce_marques}
    regret_kind = "ex post and exact: the best change of schedule once the episode has ended"
    tuning_household_days = 64

    def __init__(self, mechanism: ThermalGame) -> None:
        super().__init__(mechanism)
        self._central = Remembered(partial(central_optimum, effort=_EVALUATION_EFFORT))
        self._from_empty = Remembered(Community.equilibrium_from_empty)

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        offered = {
            "thermostat": Baseline("on only when the band demands it", StatusQuo(self.mechanism)),
            "best_response": Baseline("the exact best schedule, at every move", BestResponse()),
        }
        if arrangement == "solo":
            return offered
        return offered | {
            "equilibrium_from_empty": Baseline(
                "where best responses in turn end from an empty load, as in the paper; worked "
                "out ahead from everyone's data",
                Planned(self._empty_start_schedules),
                is_bound=True,
            ),
            "central": Baseline(
                "a planner's best known schedules", Planned(self._central_schedules), is_bound=True
            ),
        }

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        if arrangement == "solo":
            return Yardstick("saving", own_payoff, False, "thermostat", "best_response")
        return Yardstick("cost", system_figure("cost"), True, "thermostat", "central")

    def regret(
        self, state: ThermalState, actions: Floats, transition: Transition[ThermalState]
    ) -> Floats:
        after, regrets = transition.state, np.zeros(actions.shape[:2])
        for copy in np.flatnonzero(transition.ended).tolist():
            regrets[copy] = Community.of(after, copy).regrets(after.schedules[copy])
        return regrets

    def findings(
        self, outcomes: Mapping[str, Sequence[Outcome]], arrangement: Arrangement
    ) -> list[str]:
        if not outcomes.get("central"):
            return []
        states: list[Any] = [outcome.final_state for outcome in outcomes["central"]]
        plans = [self._central(state, copy) for state in states for copy in range(len(state))]
        central, bound = np.array([(p.result.value, p.result.bound) for p in plans]).mean(axis=0)
        found = [
            f"No schedules cost less than {bound:.4g} on average, which is proven. So central is "
            f"within {SolveResult.between(central, bound).gap:.2%} of the optimum."
        ]
        for name in ("best_response", "equilibrium_from_empty"):
            played = outcomes.get(name)
            if played and bound > 0 and max(outcome.regrets.max() for outcome in played) == 0:
                cost = np.concatenate([outcome.figures["cost"] for outcome in played]).mean()
                found.append(
                    f"Price of anarchy of {name}: {cost / central:.3f} to {cost / bound:.3f}."
                )
        return found

    def plot_comparison(self, figure: "Figure", final_states: Mapping[str, Any]) -> None:
        plot_days(figure, self.mechanism.settings, final_states)

    def _central_schedules(self, state: ThermalState, copy: int) -> Bools:
        return self._central(state, copy).schedules

    def _empty_start_schedules(self, state: ThermalState, copy: int) -> Bools:
        return self._from_empty(state, copy).schedules
