"""What each household would have saved with the best bids. Both are `[copies, households]`."""

import numpy as np

from dsm_baselines.parallel_auctions.policies import true_prices
from dsm_baselines.parallel_auctions.scenarios import hindsight_costs
from dsm_envs.core.policy import StatePolicy
from dsm_envs.parallel_auctions import AuctionSettings
from dsm_envs.parallel_auctions.clearing import actions_to_bids
from dsm_envs.parallel_auctions.expectation import expected_outcome, mean_outcome
from dsm_envs.parallel_auctions.households import slot_kwh
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Floats


def ex_post_regret(
    settings: AuctionSettings, state: AuctionState, actions: Floats, rewards: Floats
) -> Floats:
    """Against bids that know the day's prices."""
    homes, prices = state.households, true_prices(settings, state, actions)
    shares = np.where(homes.window, prices / settings.backup_price, np.inf)
    least = _backup_per_slot(settings, state) * hindsight_costs(shares, homes.slots_needed)
    return -rewards - least


def expected_regret(
    settings: AuctionSettings, state: AuctionState, actions: Floats, optimal: StatePolicy
) -> Floats:
    """Against `optimal`, in expectation over the day's prices."""
    everyone = np.ones(state.households.slots_needed.shape, dtype=bool)
    best = optimal.act(state, everyone, actions).reshape(actions.shape)
    own_cost, least = (_expected_costs(settings, state, each) for each in (actions, best))
    return _backup_per_slot(settings, state) * (own_cost - least)


def _backup_per_slot(settings: AuctionSettings, state: AuctionState) -> Floats:
    return settings.backup_price * slot_kwh(settings, state.households)


def _expected_costs(settings: AuctionSettings, state: AuctionState, actions: Floats) -> Floats:
    outlook, needed = state.outlook, state.households.slots_needed
    bids = actions_to_bids(actions, state.households.window, 1.0)
    if settings.knows_distribution:
        outcome = expected_outcome(outlook.normal_mean, outlook.normal_std, bids, needed)
    else:
        outcome = mean_outcome(outlook.history / settings.backup_price, bids, needed)
    _, payments, shortfalls = outcome
    return payments + shortfalls
