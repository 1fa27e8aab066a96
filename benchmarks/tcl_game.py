"""The thermal game's solvers, at the size of its paper."""

from functools import partial

import numpy as np

import dsm_envs
from benchmarks.page import Row, Table, duration, figure
from benchmarks.race import Race
from benchmarks.timing import Effort, call_seconds, timed
from dsm_baselines.tcl_game import Community, SchedulingModel
from dsm_baselines.tcl_game.paper import PAPER_COMMUNITY
from dsm_baselines.tcl_game.planner import central_optimum
from dsm_envs.core.milp import SolverOptions
from dsm_envs.support.seeds import Stream, generator

_HOMES, _MODEL_LIMIT_S = 4, 4.0
_COSTS = ("quadratic", "peak")


def races(effort: Effort) -> list[Race]:
    return [_best_responses(cost, effort) for cost in _COSTS]


def tables(effort: Effort) -> list[Table]:
    _community("peak", effort).equilibrium()  # compiles or loads
    return [[_row(cost, effort) for cost in effort.pick(_COSTS, _COSTS[1:])]]


def _community(cost: str, effort: Effort, scale: int = 1, seed: int = 0) -> Community:
    base = effort.pick(PAPER_COMMUNITY, {"n_households": 2, "n_tcls": 1, "n_slots": 24})
    size = {key: scale * base[key] for key in ("n_households", "n_tcls")}
    game = dsm_envs.make_mechanism("tcl_game", cost=cost, **{**base, **size})
    return Community.of(game.draw(generator(seed, Stream.INSTANCES), 1), 0)


def _best_responses(cost: str, effort: Effort) -> Race:
    community, homes = _community(cost, effort), range(effort.pick(_HOMES, 1))
    day, options = community.thermostat.schedules[0], SolverOptions(time_limit_s=_MODEL_LIMIT_S)
    rests_kwh = [community.load_kwh(day) - community.on_kwh[home] * day[home] for home in homes]

    def gains() -> list[float]:
        return [community.best_response(home, rests_kwh[home], day[home])[1] for home in homes]

    results, model_s = timed(
        lambda: [SchedulingModel(community, [home]).solve(options)[1] for home in homes]
    )
    name, costs = (
        f"Thermal game: a best response, {cost} cost",
        community.cost(day) - np.array(gains()),
    )
    return Race(name, call_seconds(gains, effort), model_s, costs, results, maximises=False)


def _row(cost: str, effort: Effort) -> Row:
    community = _community(cost, effort)
    found, found_s = timed(community.equilibrium_from_empty)
    regrets, verified_s = timed(lambda: community.regrets(found.schedules))
    plan, central_s = timed(lambda: central_optimum(community))
    small, middle, large = (_round_s(cost, effort, scale) for scale in (1, 10, 100))
    return {
        "Cost": cost,
        "A verified equilibrium": duration(found_s + verified_s),
        "Its NashConv": f"{regrets.sum():.2g}",
        "`central`": duration(central_s),
        "Its proven gap": f"{figure(100 * plan.result.gap)}%",
        "A round": duration(small),
        "At 10 times the size": f"{figure(middle / small)} times as long",
        "From there to 100 times": f"{figure(large / middle)} times",
    }


def _round_s(cost: str, effort: Effort, scale: int) -> float:
    """Every household's best response, once. Small communities differ, so several are drawn."""
    seeds = range(effort.pick(max(1, 10 // scale), 1))
    each = (_community(cost, effort, scale, seed) for seed in seeds)
    return float(np.mean([timed(partial(c.regrets, c.thermostat.schedules[0]))[1] for c in each]))
