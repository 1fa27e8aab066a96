"""The thermal game's baselines, and how policies are measured against them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from dsm_baselines.core.deviations import FromRegret
from dsm_baselines.core.protocol import (
    Arrangement,
    Baseline,
    Baselines,
    Outcome,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.tcl_game.comparison import plot_days
from dsm_baselines.tcl_game.instance import ThermalInstance, draw_instance, solve_instance
from dsm_baselines.tcl_game.paper import reproduce_marques
from dsm_baselines.tcl_game.planner import Effort, central_optimum
from dsm_baselines.tcl_game.policies import BestResponse, Planned, PreferenceRule, Remembered
from dsm_envs.core.mechanism import Transition
from dsm_envs.core.milp import SolveResult
from dsm_envs.core.policy import StatusQuo
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game import ThermalGame
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.days import CommunityDays
from dsm_envs.tcl_game.instance import as_instance
from dsm_envs.tcl_game.state import DayState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# An evaluation plans for many communities. The output states the gap that this leaves.
EVALUATION_EFFORT = Effort(bound_rounds=30, moves_per_home=100, attempts=2, whole_load_stages=0)


_GameT = TypeVar("_GameT", bound=CommunityDays[Any, Any])


class CommunityBaselines(Baselines[_GameT]):
    """What the whole-day game and the real-time one share: the planner, regret and instances."""

    instance_type = ThermalInstance
    draw_instance = staticmethod(draw_instance)
    solve = staticmethod(solve_instance)
    tuning_household_days = 64

    def __init__(self, mechanism: _GameT) -> None:
        super().__init__(mechanism)
        # An instance is planned only once, and so gets the effort of `dsm solve`.
        effort = None if mechanism.settings.instance else EVALUATION_EFFORT
        self._central = Remembered(partial(central_optimum, effort=effort), f"central: {effort}")

    @property
    def _thermostat(self) -> Baseline:
        return Baseline("on only when the band demands it", StatusQuo(self.mechanism))

    def yardstick(self, arrangement: Arrangement) -> Yardstick:
        if arrangement == "solo":
            return Yardstick("saving", own_payoff, False, "thermostat", "best_response")
        return Yardstick("cost", system_figure("cost"), True, "thermostat", "central")

    def regret(self, state: DayState, actions: Floats, transition: Transition[Any]) -> Floats:
        after, regrets = transition.state, np.zeros(actions.shape[:2])
        for copy in np.flatnonzero(transition.ended).tolist():
            regrets[copy] = Community.of(after, copy).regrets(after.schedules[copy])
        return regrets

    def instance_of(self, state: DayState) -> dict[str, Any]:
        return as_instance(state.communities, self.mechanism.settings.slot_hours)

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

    def _central_schedules(self, state: DayState, copy: int) -> Bools:
        return self._central(state, copy).schedules


class ThermalBaselines(CommunityBaselines[ThermalGame]):
    papers: ClassVar = {"marques": reproduce_marques}
    regret_kind = "ex post and exact: the best change of schedule once the episode has ended"

    def __init__(self, mechanism: ThermalGame) -> None:
        super().__init__(mechanism)
        self._from_empty = Remembered(Community.equilibrium_from_empty)

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        offered = {
            "thermostat": self._thermostat,
            "rule": Baseline(
                "prefers slots that are cheap and far below the peak, through the controller of "
                "the wrapper preferences",
                PreferenceRule(self.mechanism),
            ),
            "best_response": Baseline("the exact best schedule, at every move", BestResponse()),
        }
        if arrangement == "solo":
            return offered
        return offered | {
            "equilibrium_from_empty": Baseline(
                "where best responses in turn end from an empty load, as in the paper; worked "
                "out ahead from everyone's data",
                Planned(self._empty_start_schedules),
                is_informed=True,
            ),
            "central": Baseline(
                "a planner's best known schedules",
                Planned(self._central_schedules),
                is_informed=True,
            ),
        }

    def deviations(self) -> FromRegret:
        # One more move, after which nobody reacts. Made at once, it would need the others' moves.
        return FromRegret("round", is_reachable=self.mechanism.in_turn)

    def _empty_start_schedules(self, state: DayState, copy: int) -> Bools:
        return self._from_empty(state, copy).schedules
