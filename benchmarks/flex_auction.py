"""CPU time of exact bids beside the cutting-plane model, of whole auctions, and of the step.

Usage: python benchmarks/flex_auction.py [SECONDS_FOR_EACH_MILP]
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import dsm_baselines
import dsm_envs
from dsm_agents.console import format_table
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.flex_auction import CuttingPlaneModel
from dsm_baselines.flex_auction.bidders import Bidders
from dsm_baselines.flex_auction.frontier import build_frontier
from dsm_envs.core.milp import SolverOptions
from dsm_envs.flex_auction.thesis import thesis_round

WEIGHT = 0.5


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    started = time.process_time()
    for _ in range(repeats):
        result = work()
    return (time.process_time() - started) / repeats, result


def bid_row(name: str, bidder: Bidders, limit_s: float, single_cut: bool) -> dict[str, Any]:
    frontier_s, _ = timed(partial(build_frontier, bidder.homes, bidder.signals[0]))
    bid_s, offer = timed(partial(bidder.best_that_breaks_even, WEIGHT), repeats=20)
    model = CuttingPlaneModel(
        bidder.homes, bidder.signals[0], WEIGHT, break_even=True, single_cut=single_cut
    )
    milp_s, found = timed(partial(model.solve, SolverOptions(time_limit_s=limit_s)))
    return {
        "household": name,
        "cuts": "single" if single_cut else "per square",
        "optimum": float(offer.reward_kwh[0] - WEIGHT * offer.rise[0]),
        "MILP value": found.result.value,
        "MILP status": str(found.result.status),
        "MILP s": milp_s,
        "bid ms": 1000 * bid_s,
        "frontier ms": 1000 * frontier_s,
        "bid is faster by": round(milp_s / bid_s),
    }


def neighbourhood() -> str:
    auction = dsm_envs.make_mechanism("flex_auction", n_households=100)
    opening = auction.draw(np.random.default_rng(0), 1)
    selfish = dsm_baselines.make_policy(auction, "selfish")
    seconds, outcome = timed(lambda: play_episodes(auction, opening, selfish, None))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    rounds, progress = outcome.figures["rounds"][0], outcome.figures["progress"][0]
    return (
        f"100 selfish households: {rounds:.0f} rounds, progress {progress:.0%}, {seconds:.2f} s, "
        f"peak memory of the process {peak_mb:.0f} MB"
    )


def step_ratio() -> float:
    """Household-steps of 256 copies of 8, resets included, for each step of CartPole."""
    pole, markets = gymnasium.make("CartPole-v1"), gymnasium.make_vec("dsm/FlexAuction-v0", 256)
    pole.reset(seed=0)
    markets.reset(seed=0)
    markets.action_space.seed(0)
    step = partial(markets.step, markets.action_space.sample())
    step()
    pole_s, _ = timed(lambda: any(pole.step(0)[2:4]) and pole.reset(), repeats=20_000)
    return 256 * 8 * pole_s / timed(step, repeats=20)[0]


def main(limit_s: float) -> None:
    instance = thesis_round()
    thesis = Bidders.opening(instance.homes(), instance.signal_array)
    thesis.best(1.0)  # compiles
    build_frontier(thesis.homes.take(np.array([0])), instance.signal_array)
    print(neighbourhood())
    seconds, _ = timed(lambda: dsm_baselines.solve("flex_auction", instance.model_dump()))
    print(f"The thesis's round: {1000 * seconds:.0f} ms")
    print(f"Household-steps for each CartPole step: {step_ratio():.2f}")

    hourly = dsm_envs.make_mechanism("flex_auction", n_slots=24, vehicles=1, batteries=1)
    state = hourly.draw(np.random.default_rng(0), 1)
    drawn = Bidders.seated(state, hourly.movers(state))
    rows = [bid_row("drawn, 24 slots", drawn.take(np.array([0])), limit_s, False)]
    for single_cut in (True, False):
        rows.append(bid_row("thesis 4, 96 slots", thesis.take(np.array([3])), limit_s, single_cut))
    print(format_table(rows))
    print("Where the MILP is only feasible it was stopped, so the true ratio is larger.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 15.0)
