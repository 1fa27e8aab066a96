"""The community's least cost, with a proven lower bound."""

from dataclasses import dataclass

import numpy as np

from dsm_baselines.tcl_game.bounds import relax
from dsm_baselines.tcl_game.capped_search import capped_search
from dsm_baselines.tcl_game.models import SchedulingModel
from dsm_baselines.tcl_game.search import search
from dsm_baselines.tcl_game.whole_loads import MAX_LOADS, tighten
from dsm_envs.core.milp import SolveResult, SolverOptions, Status
from dsm_envs.support.arrays import Bools
from dsm_envs.tcl_game.community import Community

# Up to this many on-off choices, the full model closes the gap in seconds.
MAX_MODEL_BINARIES = 80
_MODEL_TIME_LIMIT_S = 60.0
_BOUND_TOLERANCE = 1e-4
_FIRST_MOVES_PER_HOME = 20


@dataclass(frozen=True)
class Effort:
    """Counts, not seconds, so that the result does not depend on the machine's speed."""

    bound_rounds: int = 60
    moves_per_home: int = 250
    """Backward passes in each attempt of the search."""
    attempts: int = 3
    good_enough_gap: float = 2e-3
    whole_load_stages: int = 2
    """From 0 to 3. For a few homes under peak pricing, each tightens the cost and the bound."""


THOROUGH = Effort(moves_per_home=1500, attempts=8, good_enough_gap=8e-3, whole_load_stages=3)
THOROUGH_FROM_S = 60.0
"""The time limit from which `dsm solve` takes that effort."""


@dataclass(frozen=True, eq=False)
class Plan:
    schedules: Bools
    result: SolveResult


def central_optimum(
    community: Community, effort: Effort | None = None, options: SolverOptions | None = None
) -> Plan:
    """Exact for one thermal load, and for a few over a few slots. Otherwise it has a gap."""
    effort, options = effort or Effort(), options or SolverOptions()
    equilibria = community.equilibrium(), community.equilibrium_from_empty()
    best = min((found.schedules for found in equilibria), key=community.cost)
    if len(community.rooms) <= 1:
        for home in community.rooms:
            # Even a household that pays no share of the bill, and so would not move.
            rest_kwh = community.load_kwh(best) - community.on_kwh[home] * best[home]
            best[home], _ = community.best_response(home, rest_kwh, best[home])
        return Plan(best, SolveResult(Status.OPTIMAL, community.cost(best), community.cost(best)))

    relaxation = relax(community, best, effort.bound_rounds, _BOUND_TOLERANCE)
    bound = relaxation.bound
    rng, start = np.random.default_rng(0), relaxation.rounded
    homes, improve = len(community.rooms), search
    charges = relaxation.charges if homes <= MAX_LOADS else None
    if charges is not None:
        start = search(community, start, _FIRST_MOVES_PER_HOME * homes, rng)
        best, improve = min(best, start, key=community.cost), capped_search
        if effort.whole_load_stages:
            best, bound = tighten(community, charges, best, bound, effort.whole_load_stages)
            start = best
    for _ in range(effort.attempts):
        if community.cost(best) - bound <= effort.good_enough_gap * abs(bound):
            break
        searched = improve(community, start, effort.moves_per_home * homes, rng)
        start = best = min(best, searched, key=community.cost)
    if homes * best.shape[1] <= MAX_MODEL_BINARIES:
        limit_s = options.time_limit_s or _MODEL_TIME_LIMIT_S
        found, result = SchedulingModel(community).solve(
            options.model_copy(update={"time_limit_s": limit_s})
        )
        if found is not None:
            best = min(best, community.equilibrium(found).schedules, key=community.cost)
        if result.bound is not None:
            bound = max(bound, result.bound)
    cost = community.cost(best)
    return Plan(best, SolveResult.between(cost, min(bound, cost)))
