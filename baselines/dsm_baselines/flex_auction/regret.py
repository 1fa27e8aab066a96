"""The best plan and ask against a known rival score, and so the exact ex post regret."""

from dataclasses import dataclass

import numpy as np

from dsm_baselines.flex_auction.bidders import Bidders, Offers, write_plan
from dsm_envs.core.mechanism import Transition
from dsm_envs.flex_auction import FlexAuction, FlexSettings
from dsm_envs.flex_auction.clearing import highest_ask, is_enough
from dsm_envs.flex_auction.devices import TOLERANCE
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Bools, Floats

# Two steps of a float32 action, as a share of the highest ask.
_UNDERCUT = 2.0**-23


@dataclass(frozen=True, eq=False)
class Response:
    offers: Offers
    ask: Floats
    payoff: Floats
    """0 where not bidding is best. Where a tie would be lost, the limit of asking ever nearer."""


def best_rival_scores(score: Floats) -> Floats:
    """`[copies, households]`: the best of the others' scores."""
    ranked = np.sort(np.column_stack([score, np.full(len(score), -np.inf)]), axis=1)
    return np.where(score == ranked[:, -1:], ranked[:, -2:-1], ranked[:, -1:])


def winning_terms(
    settings: FlexSettings, reward_kwh: Floats, rival_score: Floats, wins_tie: Bools | bool
) -> tuple[Floats, Bools]:
    """The highest ask that matches the rival's score, and whether any ask wins."""
    ask = highest_ask(settings, reward_kwh)
    if settings.winner_rule == "best_profile":
        lead = reward_kwh - rival_score
    elif settings.winner_rule == "lowest_ask":
        lead, ask = -rival_score, np.minimum(ask, -rival_score)
    else:
        worth = settings.value * reward_kwh
        lead, ask = worth - reward_kwh - rival_score, np.minimum(ask, worth - rival_score)
    wins = is_enough(settings, reward_kwh) & np.where(
        wins_tie, lead >= -TOLERANCE, lead > TOLERANCE
    )
    return np.broadcast_to(ask, wins.shape), wins


def undercut(settings: FlexSettings, ask: Floats, reward_kwh: Floats) -> Floats:
    """Just below `ask`, by enough to survive a `float32` action and to be no tie."""
    return ask - _UNDERCUT * highest_ask(settings, reward_kwh) - 4 * TOLERANCE


def fines_at_stake(state: FlexState) -> Floats:
    """`[copies, households]`: a first win commits a household to its fine."""
    return np.where(state.standing.has_won, 0.0, state.future.fines)


def best_responses(
    settings: FlexSettings, state: FlexState, seats: Bools, score: Floats
) -> Response:
    """For the rows of `seats`, given everyone's scores. A household's own score is not read."""
    bidders, rivals = Bidders.seated(state, seats), best_rival_scores(score)
    rival, fine = rivals[seats], fines_at_stake(state)[seats]
    wins_tie = _wins_ties(settings, state, score, rivals, seats)

    # Bounds settle most rows without a frontier. The largest reward is the likeliest to win.
    _, open_rows = winning_terms(settings, bidders.best(0.0).reward_kwh, rival, wins_tie)
    plans = bidders.blank()
    if settings.winner_rule == "net_value" and settings.budget is None:
        # A winner keeps the plan's worth less the rival's score, so it wants the most worth.
        worthiest = bidders.best(1 / settings.value)
        surplus = settings.value * worthiest.reward_kwh - worthiest.rise - np.maximum(rival, 0.0)
        _, wins = winning_terms(settings, worthiest.reward_kwh, rival, wins_tie)
        plans.starts[wins], plans.levels[wins] = (
            worthiest.plans.starts[wins],
            worthiest.plans.levels[wins],
        )
        open_rows &= ~wins & (surplus > fine)
    for row in np.flatnonzero(open_rows).tolist():
        frontier, reward, rise = bidders.frontier(row)
        ask, wins = winning_terms(settings, reward, rival[row], wins_tie[row])
        payoffs = np.where(wins, np.maximum(reward, ask) - rise, -np.inf)
        write_plan(plans, row, frontier, payoffs.argmax())

    offers = bidders.offer(plans)
    ask, wins = winning_terms(settings, offers.reward_kwh, rival, wins_tie)
    payoff = np.maximum(offers.reward_kwh, ask) - offers.rise - fine
    return Response(offers, ask, np.where(wins, np.maximum(payoff, 0.0), 0.0))


def round_regret(
    mechanism: FlexAuction, state: FlexState, actions: Floats, transition: Transition[FlexState]
) -> Floats:
    """`[copies, households]`. A fine counts in the round that commits the household to it."""
    score = mechanism.bids(state, actions).score
    best = best_responses(mechanism.settings, state, np.ones(score.shape, dtype=bool), score)
    parts, fines = transition.reward_parts, transition.details["won"] * fines_at_stake(state)
    return best.payoff.reshape(score.shape) - (parts["payment"] + parts["discomfort"] - fines)


def _wins_ties(
    settings: FlexSettings, state: FlexState, score: Floats, rivals: Floats, seats: Bools
) -> Bools:
    """For each seat: would it be drawn, if it matched the best of the others?"""
    if settings.ties == "all":
        return np.ones(np.count_nonzero(seats), dtype=bool)
    (copies, households), order = np.nonzero(seats), state.tie_order
    tied = score[copies] >= rivals[seats][:, None] - TOLERANCE
    tied &= np.isfinite(score[copies]) & (np.arange(score.shape[1]) != households[:, None])
    return order[seats] > np.where(tied, order[copies], -1.0).max(axis=1)
