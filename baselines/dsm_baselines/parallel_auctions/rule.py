"""The best short rules on a household's observation that we know, with constants chosen on days."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsm_baselines.parallel_auctions.experience import Seen
from dsm_baselines.parallel_auctions.scenarios import mean_costs
from dsm_envs.core.policy import StatePolicy
from dsm_envs.parallel_auctions import AuctionSettings, ParallelAuctions
from dsm_envs.parallel_auctions.clearing import bids_to_actions, window_ranks
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats

# From constants to bids, in shares of the backup price.
_Bids = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Form:
    words: str
    bids: Callable[[Seen], _Bids]
    limits: tuple[tuple[float, float], ...]
    """Of each constant."""


def form_for(settings: AuctionSettings) -> Form:
    one_bid = "one bid, linear in s over the window length and in the s-th lowest mean price"
    limits = ((-0.5, 1.5),) * 3
    if settings.market == "price_taker" and settings.is_dated:
        words = "cheapest_slots on a blend of like days, the last day and the last week"
        return Form(words, _cheapest_by_blend, ((0.0, 1.0),) * 2)
    if settings.knows_distribution and settings.prices == "truncated_normal":
        words = f"cheapest_slots if σ is small, or else {one_bid}"
        return Form(words, _one_bid_if_uncertain, (*limits, (-0.1, 1.1)))
    return Form(one_bid, _one_bid, limits)


class ShortRule(StatePolicy):
    """Its constants are those with which one household paid least on the tuning days."""

    def __init__(
        self, mechanism: ParallelAuctions, tuning_days: Callable[[], tuple[Seen, Floats]]
    ) -> None:
        self._mechanism, self._tuning_days = mechanism, tuning_days
        self.form = form_for(mechanism.settings)

    @cached_property
    def constants(self) -> Floats:
        from scipy.optimize import differential_evolution

        seen, prices = self._tuning_days()
        bids, needed = self.form.bids(seen), seen.slots_needed
        days = np.where(seen.window, prices, np.inf)[:, None]

        def cost(constants: Floats) -> float:
            return float(mean_costs(days, np.clip(bids(constants), 0.0, 1.0), needed).mean())

        effort = {"popsize": 6, "maxiter": 30, "tol": 1e-3, "polish": False}
        return np.asarray(differential_evolution(cost, self.form.limits, seed=0, **effort).x)

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        seen = Seen.at(self._mechanism, state, seats)
        bids = np.clip(self.form.bids(seen)(self.constants), 0.0, 1.0)
        return bids_to_actions(bids * seen.window, 1.0)


def _one_bid(seen: Seen) -> _Bids:
    needed, window = seen.slots_needed[:, None], seen.window
    share = needed / window.sum(axis=1, keepdims=True)
    means = np.sort(np.where(window, seen.parts["mean_price"], np.inf), axis=1)
    last_needed = np.take_along_axis(means, needed - 1, axis=1)
    return lambda constants: constants[0] + constants[1] * share + constants[2] * last_needed


def _one_bid_if_uncertain(seen: Seen) -> _Bids:
    one_bid, cheapest = _one_bid(seen), _cheapest(seen, seen.parts["mean_price"])
    std = seen.parts["normal_std"]
    return lambda constants: np.where(std < constants[3], cheapest, one_bid(constants))


def _cheapest_by_blend(seen: Seen) -> _Bids:
    like, day, week = (
        seen.parts[f"{days}_price"] for days in ("like_days", "last_day", "last_week")
    )
    return lambda weights: _cheapest(seen, like + weights[0] * day + weights[1] * week)


def _cheapest(seen: Seen, prices: Floats) -> Floats:
    ranks = window_ranks(prices[:, None], seen.window[:, None])[:, 0]
    return 1.0 * (ranks < seen.slots_needed[:, None])
