"""`dsm solve flex_auction`: the exact bids in an instance's first round."""

from typing import Any

import numpy as np

from dsm_baselines.flex_auction.bidders import Bidders, Offers
from dsm_baselines.flex_auction.models import CuttingPlaneModel
from dsm_baselines.flex_auction.optimum import BeyondFastSolversError
from dsm_envs.core.milp import SolveResult, SolverOptions, Status
from dsm_envs.flex_auction.households import FlexInstance
from dsm_envs.flex_auction.planning import assess

DEFAULT_TIME_LIMIT_S = 30.0
MAX_HOUSEHOLDS_NOTED = 12


def solve_instance(instance: FlexInstance, options: SolverOptions) -> dict[str, Any]:
    if options.time_limit_s is None:
        options = options.model_copy(update={"time_limit_s": DEFAULT_TIME_LIMIT_S})
    everyone = Bidders.opening(instance.homes(), instance.signal_array)
    households = [
        _solve_household(everyone.take(np.array([row])), instance.payoff_weight, options)
        for row in range(len(everyone))
    ]
    notes = [_summary(row, home) for row, home in enumerate(households[:MAX_HOUSEHOLDS_NOTED])]
    unproven = [
        str(row)
        for row, home in enumerate(households)
        if {home["largest_reward_status"], home["selfish"]["status"], home["weighted"]["status"]}
        != {Status.OPTIMAL}
    ]
    verdict = "Every figure is a proven optimum."
    if unproven:
        verdict = (
            f"Not proven for household {', '.join(unproven)}: a device has too many states for "
            f"the fast solvers, and the MILP ran out of its {options.time_limit_s:g} s. --json "
            "gives each bound and gap, and --time-limit allows longer."
        )
    return {"households": households, "notes": [*notes, verdict]}


def _solve_household(
    bidder: Bidders, payoff_weight: float, options: SolverOptions
) -> dict[str, Any]:
    largest, result = _optimum(bidder, 0.0, False, options)
    return {
        "largest_reward": float(largest.reward_kwh[0]),
        "largest_reward_status": str(result.status),
        "largest_reward_bound": result.bound,
        "selfish": _bid(bidder, *_optimum(bidder, 1.0, False, options)),
        "weighted": _bid(bidder, *_optimum(bidder, payoff_weight, True, options)),
    }


def _optimum(
    bidder: Bidders, weight: float, break_even: bool, options: SolverOptions
) -> tuple[Offers, SolveResult]:
    try:
        offer = (bidder.best_that_breaks_even if break_even else bidder.best)(
            weight, stand_in=False
        )
    except BeyondFastSolversError:
        model = CuttingPlaneModel(bidder.homes, bidder.signals[0], weight, break_even=break_even)
        found = model.solve(options)
        return bidder.offer(found.plans), found.result
    value = float(offer.reward_kwh[0] - weight * offer.rise[0])
    return offer, SolveResult(Status.OPTIMAL, value, value)


def _bid(bidder: Bidders, offer: Offers, result: SolveResult) -> dict[str, Any]:
    reward, discomfort = float(offer.reward_kwh[0]), float(offer.rise[0])
    change = assess(bidder.homes, offer.plans)[0] - assess(bidder.homes, bidder.plans)[0]
    return {
        "reward": reward,
        "discomfort": discomfort,
        "payoff": reward - discomfort,
        "objective": result.value,
        "status": str(result.status),
        "bound": result.bound,
        "gap": result.gap,
        "change": change[0].round(12).tolist(),
    }


def _summary(row: int, home: dict[str, Any]) -> str:
    bids = (
        f"{name} {home[name]['reward']:.2f} at {home[name]['discomfort']:.2f}"
        for name in ("selfish", "weighted")
    )
    return (
        f"Household {row}, reward at discomfort: {', '.join(bids)}; "
        f"largest reward {home['largest_reward']:.2f}."
    )
