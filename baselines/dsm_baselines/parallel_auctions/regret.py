"""What each household would have saved with the best bids. Both are `[copies, households]`."""

import numpy as np

from dsm_baselines.parallel_auctions.policies import KnownDistribution, true_prices
from dsm_baselines.parallel_auctions.scenarios import hindsight_costs
from dsm_envs.parallel_auctions import AuctionSettings
from dsm_envs.parallel_auctions.clearing import actions_to_bids
from dsm_envs.parallel_auctions.expectation import expected_outcome
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Floats


def ex_post_regret(
    settings: AuctionSettings, state: AuctionState, actions: Floats, rewards: Floats
) -> Floats:
    """Against bids that know the day's prices."""
    shares = true_prices(settings, state, actions) / settings.backup_price
    least = _backup_per_slot(settings) * hindsight_costs(shares, state.households.slots_needed)
    return -rewards - least


def expected_regret(
    settings: AuctionSettings, state: AuctionState, actions: Floats, optimal: KnownDistribution
) -> Floats:
    """Against `optimal`, in expectation over the day's prices."""
    everyone = np.ones(state.households.slots_needed.shape, dtype=bool)
    best = optimal.bids(state, everyone).reshape(actions.shape)
    own = actions_to_bids(actions, state.households.window, 1.0)
    return _backup_per_slot(settings) * (_expected_costs(state, own) - _expected_costs(state, best))


def _backup_per_slot(settings: AuctionSettings) -> float:
    return settings.backup_price * settings.energy_per_slot_kwh


def _expected_costs(state: AuctionState, bids: Floats) -> Floats:
    outlook = state.outlook
    _, payments, shortfalls = expected_outcome(
        outlook.normal_mean, outlook.normal_std, bids, state.households.slots_needed
    )
    return payments + shortfalls
