"""The time that one household's optimum or regret takes, each as a ratio to the scenario MILP.

Usage: python benchmarks/parallel_auctions.py
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dsm_agents.console import format_table
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.root_finder import find_root
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem, hindsight_costs
from dsm_envs.data import synthetic_prices

PROBLEMS, SLOTS, NEEDED, BACKUP_PRICE = 50, 24, 5, 0.15


def mean_ms(method: Callable[[Any], Any], problems: Sequence[Any]) -> float:
    method(problems[0])  # compiles
    started = time.perf_counter()
    for problem in problems:
        method(problem)
    return 1000 * (time.perf_counter() - started) / len(problems)


def main() -> None:
    rng = np.random.default_rng(0)
    stds = rng.uniform(0.1, 0.5, PROBLEMS)
    normal = [IndependentProblem.normal(rng.random(SLOTS), std, NEEDED) for std in stds]
    months = synthetic_prices(28 * PROBLEMS).values.reshape(PROBLEMS, 28, SLOTS) / BACKUP_PRICE
    times = {
        "scenario MILP, 28 days": mean_ms(
            lambda days: ScenarioProblem(days, NEEDED).optimal(), list(months)
        ),
        "the paper's root finder": mean_ms(find_root, normal),
        "coordinate descent": mean_ms(IndependentProblem.best_known, normal),
        "hindsight, one day": mean_ms(
            lambda days: hindsight_costs(days[0], np.array(NEEDED)), list(months)
        ),
    }
    slowest = next(iter(times.values()))
    rows = [
        {"method": k, "ms": round(ms, 3), "times faster": round(slowest / ms)}
        for k, ms in times.items()
    ]
    print(format_table(rows))
    gaps = [1 - problem.lower_bound() / problem.cost(problem.best_known()) for problem in normal]
    print(f"Gap from the descent to its bound: mean {np.mean(gaps):.0%}, most {max(gaps):.0%}")


if __name__ == "__main__":
    main()
