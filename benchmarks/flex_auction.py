"""The flexibility auction's exact bids, frontiers and whole auctions."""

from functools import partial

import numpy as np

import dsm_baselines
import dsm_envs
from benchmarks.page import Table, duration
from benchmarks.race import Race
from benchmarks.timing import Effort, call_seconds, peak_mb, run_python, timed
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.flex_auction import CuttingPlaneModel
from dsm_baselines.flex_auction.bidders import Bidders
from dsm_baselines.flex_auction.frontier import build_frontier
from dsm_envs.core.milp import SolverOptions
from dsm_envs.flex_auction.thesis import thesis_round

_WEIGHT, _MODEL_LIMIT_S = 0.5, 10.0


def races(effort: Effort) -> list[Race]:
    slots = effort.pick(24, 4)
    auction = dsm_envs.make_mechanism("flex_auction", n_slots=slots, vehicles=1, batteries=1)
    state = auction.draw(np.random.default_rng(0), 1)
    drawn = Bidders.seated(state, auction.movers(state)).take(np.array([0]))
    bids = [(f"Flexibility auction: a bid with four devices and {slots} slots", drawn, False)]
    if not effort.quick:
        bids += [
            ("The bid of the thesis's household 4, with 96 slots", _thesis_household_4(), False),
            ("The same, with the thesis's single cut", _thesis_household_4(), True),
        ]
    return [_bid(*bid, effort) for bid in bids]


def tables(effort: Effort) -> list[Table]:
    bidder = _thesis_household_4()
    thesis = partial(dsm_baselines.solve, "flex_auction", thesis_round().model_dump())
    frontier = partial(build_frontier, bidder.homes, bidder.signals[0])
    results = {
        "The thesis's round, all four households": duration(call_seconds(thesis, effort)),
        "The whole frontier of its household 4": duration(call_seconds(frontier, effort)),
    }
    if not effort.quick:
        code = f"from {__name__} import selfish_auction; print(selfish_auction(100))"
        results["An auction of 100 selfish households"] = run_python(code)[0].strip()
    return [[{"Task": task, "Result": result} for task, result in results.items()]]


def selfish_auction(households: int) -> str:
    """For a new process, whose peak memory is then this auction's."""
    for count in (2, households):  # the first compiles or loads
        auction = dsm_envs.make_mechanism("flex_auction", n_households=count)
        opening = auction.draw(np.random.default_rng(0), 1)
        selfish = dsm_baselines.make_policy(auction, "selfish")
        outcome, seconds = timed(partial(play_episodes, auction, opening, selfish, None))
    return f"{outcome.figures['rounds'][0]:.0f} rounds in {duration(seconds)} and {peak_mb()} MB"


def _thesis_household_4() -> Bidders:
    instance = thesis_round()
    return Bidders.opening(instance.homes(), instance.signal_array).take(np.array([3]))


def _bid(name: str, bidder: Bidders, single_cut: bool, effort: Effort) -> Race:
    fast = partial(bidder.best_that_breaks_even, _WEIGHT)
    model = CuttingPlaneModel(
        bidder.homes, bidder.signals[0], _WEIGHT, break_even=True, single_cut=single_cut
    )
    found, model_s = timed(partial(model.solve, SolverOptions(time_limit_s=_MODEL_LIMIT_S)))
    offer = fast()
    merit = offer.reward_kwh - _WEIGHT * offer.rise
    return Race(name, call_seconds(fast, effort), model_s, merit, [found.result], maximises=True)
