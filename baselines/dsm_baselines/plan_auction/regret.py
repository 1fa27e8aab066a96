"""The most that each household could have had against the others' bids."""

import numpy as np

from dsm_envs.plan_auction.clearing import Auctioneer, of_plan
from dsm_envs.support.arrays import Bools, Floats, Ints


def best_utilities(
    auctioneer: Auctioneer,
    values: Floats,
    bids: Floats,
    capacity: Floats,
    order: Ints,
    asked: Bools | bool = True,
) -> Floats:
    """`[copies, households]`: what a truthful VCG bid leaves it, and 0 where not `asked`.

    It is the least upper bound under pay-as-bid too, where a bid just above that payment wins.
    """
    utilities = np.zeros(order.shape)
    # A household at a time, or the bids would be copied once for each.
    for own in np.eye(order.shape[1], dtype=bool):
        if (seats := np.broadcast_to(own, order.shape) & asked).any():
            plans, payments = auctioneer.truthful_deviations(values, bids, capacity, order, seats)
            utilities[seats] = of_plan(values[seats], plans) - payments
    return utilities
