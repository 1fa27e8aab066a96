"""The real-time game's baselines."""

from dsm_baselines.core.protocol import Arrangement, Baseline
from dsm_baselines.tcl_game.baselines import CommunityBaselines
from dsm_baselines.tcl_game.policies import Remembered
from dsm_baselines.tcl_game.real_time.policies import DayAhead, Following, TakingTurns
from dsm_baselines.tcl_game.real_time.replanning import ForecastErrors, Replanning
from dsm_envs.core.policy import StatusQuo
from dsm_envs.support.arrays import Bools
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.real_time import RealTimeGame


class RealTimeBaselines(CommunityBaselines[RealTimeGame]):
    regret_kind = (
        "ex post and exact: the best schedule in hindsight, with the others' schedules as they were"
    )

    def __init__(self, mechanism: RealTimeGame) -> None:
        super().__init__(mechanism)
        self._day_ahead, self._hindsight = DayAhead(), Remembered(_against_thermostats)
        self._replanning = Replanning(mechanism.settings, self._day_ahead, self._forecast_errors)

    def baselines(self, arrangement: Arrangement) -> dict[str, Baseline]:
        offered = {
            "thermostat": self._thermostat,
            "rule": self._rule(arrangement),
            "day_ahead": Baseline(
                "the paper's equilibrium on the forecast, agreed the evening before",
                Following(self._day_ahead),
                is_informed=True,
            ),
            "replanning": Baseline(
                "each hour, best responses in turn over the rest of the day, knowing the peak so "
                "far and an updated forecast",
                Following(self._replanning),
                is_informed=True,
            ),
        }
        if arrangement == "self_play":
            central = Following(self._central_schedules)
            description = "a planner's best known schedules, in hindsight"
            return offered | {"central": Baseline(description, central, is_informed=True)}
        best = Baseline(
            "the exact best schedule against thermostats, in hindsight",
            Following(self._hindsight),
            is_bound=self.given_rivals is None or isinstance(self.given_rivals, StatusQuo),
            is_informed=True,
        )
        return offered | {"best_response": best}

    def _rule(self, arrangement: Arrangement) -> Baseline:
        if self.mechanism.settings.day_ahead_plan and arrangement == "self_play":
            # No rule for departing from the plan gained anything on the validation days.
            return Baseline("follows the plan that it observes", Following(self._day_ahead))
        return Baseline(
            "runs early in every fourth slot, by its index. Alone, all through the afternoon",
            TakingTurns(self.mechanism, arrangement),
        )

    def _forecast_errors(self) -> ForecastErrors:
        return ForecastErrors.fitted(self.training_mechanism())


def _against_thermostats(community: Community) -> Bools:
    """Each household's best response, were it the only one to leave its thermostat."""
    day = community.thermostat
    schedules = day.schedules[0].copy()
    for home in community.rooms:
        rest_kwh = day.load_kwh[0] - community.on_kwh[home] * schedules[home]
        schedules[home], _ = community.best_response(home, rest_kwh, schedules[home])
    return schedules
