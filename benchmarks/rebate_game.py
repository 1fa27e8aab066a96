"""Exact Shapley values by size, beside sampling, and the speed of the batched step. CPU time.

Usage: python benchmarks/rebate_game.py
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from dsm_agents.console import format_table
from dsm_baselines.rebate_game import sampled_shapley
from dsm_baselines.rebate_game.games import EventGames
from dsm_envs import make_mechanism
from dsm_envs.rebate_game import settle

PRICE, SEEDS, COPIES, HOUSEHOLDS = 0.25, 20, 256, 8


def mean_s(work: Callable[[], Any], least_s: float = 0.5) -> float:
    work()  # compiles
    started, runs = time.process_time(), 0
    while (spent := time.process_time() - started) < least_s:
        work()
        runs += 1
    return spent / runs


def households(count: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    baseline = rng.uniform(1.5, 5.0, count)
    return baseline, baseline * rng.uniform(0.4, 1.1, count)


def exact_rows() -> list[dict[str, Any]]:
    rows = []
    for count, power in [(100, 3), (10**4, 3), (10**5, 3), (10**6, 3), (10**6, 8)]:
        work = partial(settle, *households(count), PRICE, {"power": power})
        seconds, settled = mean_s(work), work()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        rows.append(
            {
                "households": f"{count:,}",
                "power": power,
                "ms": round(1e3 * seconds, 2),
                "ns a household": round(1e9 * seconds / count),
                "process peak, MB": peak // (2**20 if sys.platform == "darwin" else 2**10),
                "|sum/value − 1|": f"{abs(settled.shapley.sum() / settled.value - 1):.0e}",
            }
        )
    return rows


def sampling_rows() -> list[dict[str, Any]]:
    baseline, use = households(100)
    exact = settle(baseline, use, PRICE).shapley
    exact_s, size, rows = mean_s(partial(settle, baseline, use, PRICE)), np.abs(exact).mean(), []

    def value(members: Any) -> Any:
        return PRICE * (2 * (members @ (baseline - use)) / baseline.sum()) ** 3 * (members @ use)

    for samples in (2, 20, 200):
        started = time.process_time()
        runs = np.array([sampled_shapley(value, 100, samples, seed) for seed in range(SEEDS)])
        seconds = (time.process_time() - started) / SEEDS
        rows.append(
            {
                "samples a size": samples,
                "ms": round(1e3 * seconds),
                "times the exact method": round(seconds / exact_s),
                "RMS error": f"{np.sqrt(np.mean((runs[:, 0] - exact) ** 2)) / size:.2%}",
                "RMS standard error": f"{np.sqrt(np.mean(runs[:, 1] ** 2)) / size:.2%}",
            }
        )
    return rows


def step_ratio() -> float:
    cart_pole = gymnasium.make("CartPole-v1")
    cart_pole.reset(seed=0)
    batch = gymnasium.make_vec("dsm/RebateGame-v0", COPIES, n_households=HOUSEHOLDS)
    batch.reset(seed=0)
    actions = batch.action_space.sample()

    def cart_pole_steps() -> None:
        for step in range(1000):
            if any(cart_pole.step(step % 2)[2:4]):
                cart_pole.reset()

    batch_s = mean_s(lambda: batch.step(actions), 2.0)
    return COPIES * HOUSEHOLDS / batch_s * mean_s(cart_pole_steps) / 1000


def regrets_ms() -> float:
    game = make_mechanism("rebate_game", n_households=100)
    games = EventGames(game.settings).menus(game.draw(np.random.default_rng(0), 20).event)
    return 1e3 * mean_s(lambda: games.regrets(games.everyone_at(-1))) / 20


if __name__ == "__main__":
    print("Exact settlement", format_table(exact_rows()), sep="\n")
    print(f"\nSampling for 100 households, {SEEDS} seeds, with errors as a share of the mean value")
    print(format_table(sampling_rows()))
    print(f"\nAll regrets of an event with 100 households: {regrets_ms():.2f} ms")
    print(f"Household-steps for each step of CartPole-v1: {step_ratio():.1f}")
