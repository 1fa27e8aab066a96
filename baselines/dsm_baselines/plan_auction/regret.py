"""The most that each household could have had against the others' bids."""

import numpy as np

from dsm_envs.plan_auction.clearing import Auctioneer, of_plan
from dsm_envs.support.arrays import Floats, Ints


def best_utilities(
    auctioneer: Auctioneer, values: Floats, bids: Floats, capacity: Floats, order: Ints
) -> Floats:
    """`[copies, households]`: what a truthful VCG bid leaves it.

    It is the least upper bound under pay-as-bid too, where a bid just above that payment wins.
    """
    utilities = np.empty(order.shape)
    # A household at a time, or the bids would be copied once for each.
    for home, own in enumerate(np.eye(order.shape[1], dtype=bool)):
        seats = np.broadcast_to(own, order.shape)
        plans, payments = auctioneer.truthful_deviations(values, bids, capacity, order, seats)
        utilities[:, home] = of_plan(values[:, home], plans) - payments
    return utilities
