"""The backward pass against the PuLP model on HiGHS, and how a round grows with the community.

Usage: python benchmarks/tcl_game.py. Times are CPU time. It takes about four minutes.
"""

import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import dsm_envs
from dsm_agents.console import format_table
from dsm_baselines.tcl_game import Community, SchedulingModel
from dsm_baselines.tcl_game.central import central_optimum
from dsm_baselines.tcl_game.paper import PAPER_COMMUNITY, paper_community
from dsm_envs.core.milp import SolverOptions

HOMES, MODEL_LIMIT_S = 8, 5.0
COSTS = ("quadratic", "peak")


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def against_the_model(cost: str) -> dict[str, Any]:
    community = paper_community(cost, seed=0)
    day = community.thermostat.schedules[0]
    fast_s = model_s = proven = 0
    worst_excess = -np.inf
    for home in range(HOMES):
        rest_kwh = community.load_kwh(day) - community.on_kwh[home] * day[home]
        (_, gain), seconds = timed(community.best_response, home, rest_kwh, day[home])
        fast_s += seconds
        model = SchedulingModel(community, [home])
        (_, result), seconds = timed(model.solve, SolverOptions(time_limit_s=MODEL_LIMIT_S))
        model_s, proven = model_s + seconds, proven + (result.status == "optimal")
        if result.value is not None:
            worst_excess = max(worst_excess, community.cost(day) - gain - result.value)
    return {
        "cost": cost,
        "backward pass, ms": round(1000 * fast_s / HOMES, 2),
        "model, ms": round(1000 * model_s / HOMES),
        "times faster": round(model_s / fast_s),
        f"proven in {MODEL_LIMIT_S:g} s": f"{proven} of {HOMES}",
        "most above the model's cost": round(worst_excess, 9),
    }


def round_s(cost: str, scale: int) -> float:
    """Every household's best response, once."""
    size = {key: scale * PAPER_COMMUNITY[key] for key in ("n_households", "n_tcls")}
    game = dsm_envs.make_mechanism("tcl_game", cost=cost, **{**PAPER_COMMUNITY, **size})
    communities = game.draw(np.random.default_rng(0), max(1, 10 // scale))
    each = (Community.of(communities, copy) for copy in range(len(communities)))
    return float(np.mean([timed(c.regrets, c.thermostat.schedules[0])[1] for c in each]))


def paper_size(cost: str, seed: int) -> dict[str, Any]:
    community = paper_community(cost, seed)
    found, found_s = timed(community.equilibrium_from_empty)
    regrets, verified_s = timed(community.regrets, found.schedules)
    plan, central_s = timed(central_optimum, community)
    return {
        "cost": cost,
        "seed": seed,
        "equilibrium, s": round(found_s + verified_s, 2),
        "NashConv": regrets.sum(),
        "central, s": round(central_s, 1),
        "proven gap, %": round(100 * plan.result.gap, 3),
    }


def main() -> None:
    paper_community("peak", seed=0, quick=True).equilibrium()  # compiles
    print(format_table([against_the_model(cost) for cost in COSTS]), end="\n\n")
    for cost in COSTS:
        small, middle, large = (round_s(cost, scale) for scale in (1, 10, 100))
        print(
            f"{cost}: a round takes {middle / small:.1f} times as long from 201 households to "
            f"2,010, and {large / middle:.1f} times from there to 20,100"
        )
    print("\n" + format_table([paper_size(cost, seed) for cost in COSTS for seed in range(3)]))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
