"""The auctions themselves: bids in, winners and prices out.

Bids are `[copies, households, slots]`, and -inf where a household takes no part.
"""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled

# Added to a bid outside and inside the window. A branch would be slower.
_CLOSED = np.array([-np.inf, 0.0])


def actions_to_bids(actions: Floats, window: Bools, backup_price: float) -> Floats:
    """-1 bids nothing and 1 the backup price. Outside its window a household does not bid."""
    return np.where(window, (actions + 1.0) * (backup_price / 2), -np.inf)


@compiled
def placed_bids(actions: Floats, window: Bools, backup_price: float) -> tuple[Floats, Bools]:
    """`actions_to_bids` in one pass for `step`, and who bid outside its window."""
    copies, homes, slots = window.shape
    bids, dropped = np.empty(window.shape), np.empty((copies, homes), dtype=np.bool_)
    for copy, home in np.ndindex(copies, homes):
        outside = 0
        for slot in range(slots):
            action, inside = actions[copy, home, slot], window[copy, home, slot]
            bids[copy, home, slot] = (action + 1.0) * (backup_price / 2) + _CLOSED[int(inside)]
            outside += (action > -1.0) & (not inside)
        dropped[copy, home] = outside > 0
    return bids, dropped


def bids_to_actions(bids: Floats, backup_price: float) -> Floats:
    return 2 * np.maximum(bids, 0.0) / backup_price - 1.0


def window_ranks(prices: Floats, window: Bools) -> Ints:
    """Each slot's place by price among those of the window, from 0. Ties go to the earlier.

    `prices` is `[copies, 1 or households, slots]`.
    """
    return _ranks_in_order(np.argsort(prices, axis=-1, kind="stable"), window)


@compiled
def _ranks_in_order(order: Ints, window: Bools) -> Ints:
    copies, homes, slots = window.shape
    ranks = np.empty(window.shape, dtype=np.int64)
    for copy, home in np.ndindex(copies, homes):
        place, own = 0, min(home, order.shape[1] - 1)
        for position in range(slots):
            # No branch: the processor could not guess it.
            slot = order[copy, own, position]
            inside = window[copy, home, slot]
            ranks[copy, home, slot] = slots + inside * (place - slots)
            place += inside
    return ranks


def cheapest_slot_actions(prices: Floats, window: Bools, slots_needed: Ints) -> Floats:
    """The highest bid in the cheapest slots that are needed, and the lowest elsewhere."""
    return 2.0 * (window_ranks(prices, window) < slots_needed[..., None]) - 1.0


def clearing_prices(bids: Floats, reserve: Floats, units: int) -> Floats:
    """`[copies, slots]`: the highest losing bid, or the reserve if that is more."""
    return np.maximum(reserve, _highest(bids, units + 1))


def winners(bids: Floats, reserve: Floats, units: int, tie_order: Floats) -> Bools:
    """The `units` highest bids of each slot, among those that reach the reserve."""
    cut = _highest(bids, units)[:, None]
    priority = np.where(bids > cut, np.inf, np.where(bids == cut, tie_order, -np.inf))
    return (priority >= _highest(priority, units)[:, None]) & (bids >= reserve[:, None])


def prices_faced(bids: Floats, reserve: Floats, units: int) -> Floats:
    """For each household, what winning each slot would cost with the others' bids unchanged."""
    last_winning, first_losing = _highest(bids, units)[:, None], _highest(bids, units + 1)[:, None]
    return np.maximum(reserve[:, None], np.where(bids >= last_winning, first_losing, last_winning))


def _highest(bids: Floats, place: int) -> Floats:
    """Each slot's bid in that place from the top, or -inf if there are fewer."""
    if place > bids.shape[1]:
        return np.full((bids.shape[0], bids.shape[2]), -np.inf)
    return np.sort(bids, axis=1)[:, -place]
