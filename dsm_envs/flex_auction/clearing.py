"""The operator's side: signals, eligibility and winners."""

from enum import IntEnum

import numpy as np

from dsm_envs.flex_auction.devices import TOLERANCE
from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.support.arrays import Bools, Floats, Ints


class Ineligible(IntEnum):
    """The values of `info["ineligible_reason"]`. No action stands for an ask that is too high."""

    NO = 0
    LOAD_UNCHANGED = 1
    NO_REWARD = 2
    """The change does not follow the signals on balance."""
    REWARD_TOO_SMALL = 3


def signals_for(settings: FlexSettings, gap_kwh: Floats) -> Floats:
    """`gap_kwh` is the target less the load."""
    size = np.abs(gap_kwh) - TOLERANCE
    strength = (size > settings.dead_band_kwh).astype(float)
    if settings.signal_levels == 5:
        strength += size > settings.large_gap
    # Adding zero turns -0.0 into 0.0.
    return np.sign(gap_kwh) * strength + 0.0


def highest_ask(settings: FlexSettings, reward_kwh: Floats) -> Floats:
    """The largest ask with which a bid is eligible. The action's ask is a share of it."""
    budget = np.full(np.shape(reward_kwh), settings.budget or np.inf)
    if settings.winner_rule != "net_value":
        return budget
    return np.minimum(budget, settings.value * np.maximum(reward_kwh, 0.0))


def action_to_ask(settings: FlexSettings, action: Floats, reward_kwh: Floats) -> Floats:
    return (action + 1.0) / 2.0 * highest_ask(settings, reward_kwh)


def ask_to_action(settings: FlexSettings, ask: Floats, reward_kwh: Floats) -> Floats:
    share = ask / np.maximum(highest_ask(settings, reward_kwh), TOLERANCE)
    return 2.0 * np.clip(share, 0.0, 1.0) - 1.0


def is_enough(settings: FlexSettings, reward_kwh: Floats) -> Bools:
    return reward_kwh > settings.min_reward_kwh + TOLERANCE


def ineligible_reasons(settings: FlexSettings, reward_kwh: Floats, unchanged: Bools) -> Ints:
    return np.select(
        [is_enough(settings, reward_kwh), unchanged, reward_kwh <= TOLERANCE],
        [Ineligible.NO, Ineligible.LOAD_UNCHANGED, Ineligible.NO_REWARD],
        Ineligible.REWARD_TOO_SMALL,
    )


def scores(settings: FlexSettings, reward_kwh: Floats, ask: Floats) -> Floats:
    """For asks up to `highest_ask`, so only a small reward makes a bid ineligible."""
    if settings.winner_rule == "best_profile":
        score = reward_kwh
    elif settings.winner_rule == "lowest_ask":
        score = -ask
    else:
        score = settings.value * reward_kwh - np.maximum(reward_kwh, ask)
    return np.where(is_enough(settings, reward_kwh), score, -np.inf)


def winners(settings: FlexSettings, score: Floats, tie_order: Floats) -> Bools:
    best = np.isfinite(score) & (score >= score.max(axis=1, keepdims=True) - TOLERANCE)
    if settings.ties == "all":
        return best
    drawn = np.where(best, tie_order, -1.0).argmax(axis=1, keepdims=True)
    return best & (np.arange(score.shape[1]) == drawn)
