"""python -m benchmarks.tcl_proof

Proves how far `central` is from the optimum on the leaderboard's days of the thermal game. It
writes `tcl_proof.json` and a table of `docs/tcl_game.md`, and takes about ten minutes.
"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.page import Table, markdown, with_section
from benchmarks.timing import timed
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.games import config_of_game
from dsm_agents.output.files import write_atomically
from dsm_baselines.tcl_game import Community
from dsm_baselines.tcl_game.baselines import EVALUATION_EFFORT
from dsm_baselines.tcl_game.planner import THOROUGH, central_optimum

GAME = "dsm/TCLGame-v1"
RESULTS = Path(__file__).with_suffix(".json")
PAGE = Path(__file__).parents[1] / "docs" / "tcl_game.md"


def leaderboard_days(**overrides: Any) -> list[Community]:
    """Those that `evaluate` plays in self-play."""
    config = config_of_game(GAME, {"arrangement": "self_play", **overrides})
    days: Any = Arena(config, "test", config.evaluation.episodes).days
    return [Community.of(days, day) for day in range(len(days))]


def prove(community: Community) -> dict[str, float]:
    central = central_optimum(community, EVALUATION_EFFORT).result
    plan, seconds = timed(partial(central_optimum, community, THOROUGH))
    figures = {
        "thermostat_cost": community.thermostat.cost[0],
        "central_cost": central.value,
        "evaluation_bound": central.bound,
        "best_cost": plan.result.value,
        "lower_bound": plan.result.bound,
        "cpu_seconds": seconds,
    }
    return {name: round(float(value), 6) for name, value in figures.items()}


def summary(by_day: list[dict[str, float]]) -> dict[str, Any]:
    means = {name: round(float(np.mean([day[name] for day in by_day])), 6) for name in by_day[0]}
    gaps = {
        "gap": round(1 - means["lower_bound"] / means["central_cost"], 6),
        "best_gap": round(1 - means["lower_bound"] / means["best_cost"], 6),
    }
    return {"game": GAME, "days": len(by_day), **means, **gaps, "by_day": by_day}


def table(results: dict[str, Any]) -> Table:
    thermostat, central = results["thermostat_cost"], results["central_cost"]
    rows = (
        ("`central`, as evaluations play it", central, f"{results['gap']:.2%}"),
        ("The schedules of `dsm solve`", results["best_cost"], f"{results['best_gap']:.2%}"),
        ("Its proven lower bound", results["lower_bound"], ""),
        ("The looser bound that evaluations state", results["evaluation_bound"], ""),
    )
    return [
        {
            f"Mean of {results['days']} days": name,
            "Cost": f"{cost:.3f}",
            "Score": f"{(thermostat - cost) / (thermostat - central):.3f}",
            "Proven gap": gap,
        }
        for name, cost, gap in rows
    ]


def main() -> None:
    by_day = []
    for number, community in enumerate(leaderboard_days(), start=1):
        by_day.append(prove(community))
        print(f"day {number}: {by_day[-1]}", flush=True)
    results = summary(by_day)
    write_atomically(RESULTS, (json.dumps(results, indent=1) + "\n").encode())
    print(text := markdown(table(results)))
    write_atomically(PAGE, with_section(PAGE, "tcl_proof", text).encode())


if __name__ == "__main__":
    main()
