"""The best short rules on a household's observation that we know, with constants chosen on days."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dsm_baselines.parallel_auctions.experience import Seen
from dsm_baselines.parallel_auctions.regret import ex_post_regret
from dsm_baselines.parallel_auctions.scenarios import mean_costs
from dsm_envs.core.policy import StatePolicy
from dsm_envs.parallel_auctions import AuctionSettings, ParallelAuctions
from dsm_envs.parallel_auctions.clearing import bids_to_actions, window_ranks
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.parallel_auctions.wrappers import queue_places
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.seeds import Stream, generator

# From constants to bids, in shares of the backup price.
_Bids = Callable[[Floats], Floats]
_Loss = Callable[[Floats], float]

_ONE_BID = "one bid, linear in s over the window length and in the s-th lowest mean price"
_ONE_BID_LIMITS = ((-0.5, 1.5),) * 3
_TUNING_HOUSEHOLD_DAYS = 2048


@dataclass(frozen=True)
class Form:
    words: str
    bids: Callable[[Seen], _Bids]
    limits: tuple[tuple[float, float], ...]
    """Of each constant."""


def form_for(settings: AuctionSettings) -> Form:
    if settings.market == "price_taker" and settings.is_dated:
        words = "cheapest_slots on a blend of like days, the last day and the last week"
        return Form(words, _cheapest_by_blend, ((0.0, 1.0),) * 2)
    if settings.knows_distribution and settings.prices == "truncated_normal":
        words = f"cheapest_slots if σ is small, or else {_ONE_BID}"
        return Form(words, _one_bid_if_uncertain, (*_ONE_BID_LIMITS, (-0.1, 1.1)))
    return Form(_ONE_BID, _one_bid, _ONE_BID_LIMITS)


class ShortRule(StatePolicy):
    """Its constants are those with the least loss, and are found when it first plays."""

    def __init__(
        self, mechanism: ParallelAuctions, form: Form, make_loss: Callable[[], _Loss]
    ) -> None:
        self._mechanism, self.form, self._make_loss = mechanism, form, make_loss

    @cached_property
    def constants(self) -> Floats:
        from scipy.optimize import differential_evolution

        loss, limits = self._make_loss(), self.form.limits
        effort = {"popsize": 6, "maxiter": 30, "tol": 1e-3, "polish": False}
        return np.asarray(differential_evolution(loss, limits, seed=0, **effort).x)

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        seen = Seen.at(self._mechanism, state, seats)
        return _actions(self.form.bids(seen)(self.constants), seen)


def own_rule(mechanism: ParallelAuctions, days: Callable[[], tuple[Seen, Floats]]) -> ShortRule:
    """For the least cost of one household, at the prices that it faced on those days."""
    form = form_for(mechanism.settings)

    def mean_cost() -> _Loss:
        seen, prices = days()
        bids, needed = form.bids(seen), seen.slots_needed
        faced = np.where(seen.window, prices, np.inf)[:, None]
        return lambda values: float(mean_costs(faced, bids(values).clip(0.0, 1.0), needed).mean())

    return ShortRule(mechanism, form, mean_cost)


def shared_rule(mechanism: ParallelAuctions, tuning: Callable[[], ParallelAuctions]) -> ShortRule:
    """For the least regret of price makers who all play it, and so must spread out."""
    settings = mechanism.settings
    words = f"{_ONE_BID}, and a higher one in the slots of its turn"
    form = Form(words, partial(_more_in_turn, settings), (*_ONE_BID_LIMITS, (0.0, 0.5)))

    def mean_regret() -> _Loss:
        market, days = tuning(), max(1, _TUNING_HOUSEHOLD_DAYS // settings.n_households)
        state = market.draw(generator(0, Stream.TUNING, part=3), days)
        seen = Seen.at(market, state, np.ones((days, settings.n_households), dtype=bool))
        bids = form.bids(seen)

        def regret(constants: Floats) -> float:
            actions = _actions(bids(constants), seen).reshape(days, settings.n_households, -1)
            rewards = market.step(state, actions).rewards
            return float(ex_post_regret(settings, state, actions, rewards).mean())

        return regret

    return ShortRule(mechanism, form, mean_regret)


def _actions(bids: Floats, seen: Seen) -> Floats:
    return bids_to_actions(np.clip(bids, 0.0, 1.0) * seen.window, 1.0)


def _one_bid(seen: Seen) -> _Bids:
    needed, window = seen.slots_needed[:, None], seen.window
    share = needed / window.sum(axis=1, keepdims=True)
    means = np.sort(np.where(window, seen.parts["mean_price"], np.inf), axis=1)
    last_needed = np.take_along_axis(means, needed - 1, axis=1)
    return lambda constants: constants[0] + constants[1] * share + constants[2] * last_needed


def _more_in_turn(settings: AuctionSettings, seen: Seen) -> _Bids:
    index = np.rint(seen.parts["household"][:, 0] * (settings.n_households - 1)).astype(int)
    one_bid, has_turn = _one_bid(seen), queue_places(settings)[index] < settings.units
    return lambda constants: one_bid(constants) + constants[3] * has_turn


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
