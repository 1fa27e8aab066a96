"""The baselines as policies: each household's problem, solved and sent as an action."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dsm_baselines.flex_auction.bidders import Bidders, write_plan
from dsm_baselines.flex_auction.regret import (
    best_responses,
    best_rival_scores,
    undercut,
    winning_terms,
)
from dsm_envs.core.actions import no_actions
from dsm_envs.core.policy import StatePolicy, fill_seats
from dsm_envs.flex_auction import FlexAuction, FlexSettings
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.seeds import Stream, generator

_HISTORY_HOUSEHOLD_DAYS = 4096
_LIKE_SITUATIONS = 128
_QUANTILES = 64


class Weighted(StatePolicy):
    """The largest `R − weight·rise` with `R ≥ rise`, asking for the rise. Selfish at weight 1."""

    def __init__(self, settings: FlexSettings, weight: float) -> None:
        self._settings, self._weight = settings, weight

    def act(self, state: FlexState, seats: Bools, rival_actions: Floats) -> Floats:
        bidders = Bidders.seated(state, seats)
        offers = bidders.best_that_breaks_even(self._weight)
        # An ask over the budget is not eligible, and no action stands for one.
        affordable = offers.rise <= (self._settings.budget or np.inf)
        return bidders.actions(self._settings, offers, offers.rise, affordable)


class BestResponse(StatePolicy):
    """Reads the others' sealed bids, and takes the most from this round."""

    reads_rival_actions = True

    def __init__(self, mechanism: FlexAuction) -> None:
        self._mechanism = mechanism

    def act(self, state: FlexState, seats: Bools, rival_actions: Floats) -> Floats:
        settings = self._mechanism.settings
        score = self._mechanism.bids(state, np.clip(rival_actions, -1.0, 1.0)).score
        best = best_responses(settings, state, seats, score)
        ask = undercut(settings, best.ask, best.offers.reward_kwh)
        return Bidders.seated(state, seats).actions(settings, best.offers, ask, best.payoff > 0)


class Estimating(StatePolicy):
    """The largest chance of winning times payoff, over the frontier and the ask.

    The chance is that of beating the best rival score in like situations on training days, on
    which everyone bid selfishly. Like means in the same round, with signals about as strong and
    about the same selfish reward, since a good day for one household is good for its rivals too.
    """

    def __init__(self, settings: FlexSettings, training: Callable[[], FlexAuction]) -> None:
        self._settings, self._training = settings, training

    def act(self, state: FlexState, seats: Bools, rival_actions: Floats) -> Floats:
        settings, bidders = self._settings, Bidders.seated(state, seats)
        rounds = state.notice.rounds_played[np.nonzero(seats)[0]]
        plans, asks, gains = bidders.blank(), np.zeros(len(bidders)), np.zeros(len(bidders))
        for row, played in enumerate(np.minimum(rounds, len(self._history) - 1)):
            frontier, reward, rise = bidders.frontier(row)
            situation = [np.abs(bidders.signals[row]).sum(), reward[(reward - rise).argmax()]]
            scores, chances = self._chances(played, np.array(situation))
            # Between two past scores the chance is the same, so the best ask just beats one.
            ask, wins = winning_terms(settings, reward[:, None], scores, settings.ties == "all")
            expected = wins * chances * (np.maximum(reward[:, None], ask) - rise[:, None])
            point, beaten = np.unravel_index(expected.argmax(), expected.shape)
            write_plan(plans, row, frontier, point)
            asks[row], gains[row] = ask[point, beaten], expected[point, beaten]
        offers = bidders.offer(plans)
        asks = undercut(settings, asks, offers.reward_kwh)
        return bidders.actions(settings, offers, asks, gains > 0)

    def _chances(self, played: int, situation: Floats) -> tuple[Floats, Floats]:
        """Some of the past best rival scores, and the share of all that each beats."""
        situations, rival_scores = self._history[played]
        apart = np.abs(situations - situation[:, None]) / (situations.std(axis=1)[:, None] + 1e-9)
        count = max(1, min(_LIKE_SITUATIONS, len(rival_scores) // 4))
        like = np.argpartition(apart.sum(axis=0), count - 1)[:count]
        seen = np.sort(rival_scores[like])
        scores = seen[np.linspace(0, len(seen) - 1, _QUANTILES).astype(int)]
        return scores, np.searchsorted(seen, scores, side="right") / len(seen)

    @cached_property
    def _history(self) -> list[tuple[Floats, Floats]]:
        """For each round: every seat's situation `[2, seats]`, and its best rival score."""
        mechanism, history = self._training(), []
        days = max(2, _HISTORY_HOUSEHOLD_DAYS // mechanism.n_households)
        state = mechanism.draw(generator(0, Stream.TUNING, part=1), days)
        selfish = Weighted(mechanism.settings, 1.0)
        while len(state):
            actions = no_actions(mechanism, len(state))
            fill_seats(selfish, state, mechanism.movers(state), actions)
            bids = mechanism.bids(state, actions)
            strengths = np.abs(state.notice.signals).sum(axis=1).repeat(mechanism.n_households)
            situations = np.stack([strengths, bids.reward_kwh.ravel()])
            history.append((situations, best_rival_scores(bids.score).ravel()))
            transition = mechanism.step(state, actions)
            state = transition.state.take(np.flatnonzero(~transition.ended))
        return history
