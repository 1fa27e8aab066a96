"""CPU time of the fast paths, each as a ratio to its PuLP model on HiGHS in the same run.

Usage: python benchmarks/plan_auction.py
"""

import time
from collections.abc import Callable
from typing import TypeVar

import gymnasium
import numpy as np

from dsm_agents.console import format_table
from dsm_envs.core.milp import SolverOptions
from dsm_envs.plan_auction import PlanAuction, PlanSettings, ValuationModel
from dsm_envs.plan_auction.appliances import draw_households
from dsm_envs.plan_auction.clearing import Auctioneer, clear_by_solver, whole_model_solver
from dsm_envs.plan_auction.valuation import value_plans

AUCTIONS, HOMES, COPIES, REPEATS = 30, 10, 256, 20

Result = TypeVar("Result")


def timed(work: Callable[[], Result], count: int, repeats: int = 1) -> tuple[Result, float]:
    """The result, and ms for each of the `count` things that `work` does."""
    started = time.process_time()
    results = [work() for _ in range(repeats)]
    return results[0], 1000 * (time.process_time() - started) / (count * repeats)


def show(times: dict[str, float]) -> None:
    slowest = next(iter(times.values()))
    rows = [
        {"method": name, "ms": round(ms, 3), "times faster": round(slowest / ms)}
        for name, ms in times.items()
    ]
    print(format_table(rows))


def auctions(mechanism: PlanAuction) -> None:
    state = mechanism.draw(np.random.default_rng(0), AUCTIONS)
    plans, n = mechanism.plans, mechanism.n_households
    given = state.values, state.capacity, state.tie_order
    singles = [[part[copy : copy + 1] for part in given] for copy in range(AUCTIONS)]
    solvers = [whole_model_solver(plans, kwh, None, SolverOptions()) for kwh in state.capacity]
    everyone, clear = np.ones(n, dtype=bool), mechanism.auctioneer.clear
    fast = clear(*given)  # compiles
    slow, slow_ms = timed(
        lambda: [
            clear_by_solver(s, b, everyone) for s, b in zip(solvers, state.values, strict=True)
        ],
        AUCTIONS,
    )
    np.testing.assert_allclose(fast.without, [each.without[0] for each in slow])
    np.testing.assert_allclose(fast.total, [each.total[0] for each in slow])
    ways = {
        "dynamic programme, new graph": lambda: [
            Auctioneer(plans, n, day[1][0]).clear(*day) for day in singles
        ],
        "graph kept": lambda: [clear(*day) for day in singles],
        "graph kept, in a batch": lambda: clear(*given),
    }
    print(f"A default auction with every pivot, mean of {AUCTIONS}. The answers agree.")
    show({"PuLP": slow_ms, **{k: timed(way, AUCTIONS, REPEATS)[1] for k, way in ways.items()}})


def valuations(mechanism: PlanAuction) -> None:
    settings, plans, rng = mechanism.settings, mechanism.plans, np.random.default_rng(0)
    homes = draw_households(rng, HOMES, settings.appliance_share, 0, settings.household_storage)
    value_plans(homes[:1], plans, settings.price)  # compiles
    count = HOMES * len(plans)
    found, fast_ms = timed(lambda: value_plans(homes, plans, settings.price), count)
    optima, slow_ms = timed(
        lambda: [
            [ValuationModel(h, p, settings.price).solve().value for p in plans] for h in homes
        ],
        count,
    )
    errors = 1 - found.gross[:, :-1] / np.array(optima)
    print(f"\nA plan's gross value for a default home, mean of {count}.")
    show({"PuLP": slow_ms, "local search and bound": fast_ms})
    print(f"{(errors < 1e-6).sum()} equal. Mean error {errors.mean():.4%}, most {errors.max():.2%}")


def steps(mechanism: PlanAuction) -> None:
    truthful = mechanism.observation_layout.slices["value"]
    env = gymnasium.make_vec("dsm/PlanAuction-v0", COPIES, rivals=lambda seen: seen[:, truthful])
    actions, pole = env.reset(seed=0)[0][:, truthful], gymnasium.make("CartPole-v1")
    pole.reset(seed=0)
    _, ours_ms = timed(lambda: env.step(actions), COPIES * mechanism.n_households, REPEATS)
    _, pole_ms = timed(lambda: any(pole.step(0)[2:4]) and pole.reset(), 1, 20_000)
    print(
        f"\nHousehold-steps for each step of CartPole-v1, {COPIES} copies: {pole_ms / ours_ms:.2f}"
    )


if __name__ == "__main__":
    default = PlanAuction(PlanSettings())
    auctions(default)
    valuations(default)
    steps(default)
