"""The thermal game's solvers, at the size of its paper."""

from functools import partial

import numpy as np

import dsm_envs
from benchmarks.page import Row, Table, duration, figure
from benchmarks.race import Race
from benchmarks.tcl_proof import leaderboard_days
from benchmarks.timing import Effort, call_seconds, timed
from dsm_baselines.tcl_game import Community, SchedulingModel
from dsm_baselines.tcl_game.baselines import EVALUATION_EFFORT
from dsm_baselines.tcl_game.paper import PAPER_COMMUNITY
from dsm_baselines.tcl_game.planner import central_optimum
from dsm_envs.core.milp import SolverOptions
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.views.loops.self_play import SelfPlay

_HOMES, _MODEL_LIMIT_S = 4, 4.0
_COSTS = ("quadratic", "peak")


def races(effort: Effort) -> list[Race]:
    return [_best_responses(cost, effort) for cost in _COSTS]


def tables(effort: Effort) -> list[Table]:
    _community("peak", effort).equilibrium()  # compiles or loads
    return [
        [_row(cost, effort) for cost in effort.pick(_COSTS, _COSTS[1:])],
        _proofs(effort),
        _turns(effort),
    ]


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


def _proofs(effort: Effort) -> Table:
    """The planner for the default eight homes, on every fifth day of the leaderboard."""
    communities = leaderboard_days(**effort.pick({}, {"n_households": 1}))[:: effort.pick(5, 60)]
    rows: list[Row] = []
    for name, planning in (("In an evaluation", EVALUATION_EFFORT), ("In `dsm solve`", None)):
        timings = [timed(partial(central_optimum, each, planning)) for each in communities]
        results = [plan.result for plan, _ in timings]
        gaps = 100 * np.array([result.gap for result in results])
        rows.append(
            {
                "The planner for 8 homes": name,
                "Mean cost": f"{np.mean([result.value or 0 for result in results]):.3f}",
                "Proven gap": f"{figure(gaps.mean())}%, and at most {figure(gaps.max())}%",
                "A day takes": duration(float(np.mean([seconds for _, seconds in timings]))),
            }
        )
    return rows


def _turns(effort: Effort) -> Table:
    """A round through the environment is a turn for each household."""
    rows: list[Row] = []
    for homes in effort.pick((20, 201, 2010, 20_100), (2,)):
        play = SelfPlay(dsm_envs.make_mechanism("tcl_game", n_households=homes, max_rounds=10_000))
        play.reset(np.random.default_rng(0), 1)
        seconds = call_seconds(partial(_turn, play), effort)
        rows.append({"Households": homes, "A turn of the environment": duration(seconds)})
    return rows


def _turn(play: SelfPlay) -> None:
    play.step(np.sign(play.observe()[:, : play.mechanism.action_size]))
