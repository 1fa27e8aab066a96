"""The least backup energy that any assignment of units needs."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

from dsm_envs.parallel_auctions import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats, Ints


def least_shortfall(usable: Bools, slots_needed: Ints, units: int) -> int:
    """A maximum flow from households to slots. `usable` is `[households, slots]`."""
    homes, slots = usable.shape
    source, sink = homes + slots, homes + slots + 1
    home, slot = np.nonzero(usable)
    tails = np.concatenate([np.full(homes, source), home, homes + np.arange(slots)])
    heads = np.concatenate([np.arange(homes), homes + slot, np.full(slots, sink)])
    limits = np.concatenate([slots_needed, np.ones(len(home)), np.full(slots, min(units, homes))])
    edges = (limits.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32)))
    graph = coo_array(edges, shape=(sink + 1, sink + 1)).tocsr()
    return int(slots_needed.sum() - maximum_flow(graph, source, sink).flow_value)


def least_backup_kwh(settings: AuctionSettings, opening: AuctionState) -> Floats:
    """`[copies]`, over whole episodes. No bid reaches a reserve above the backup price."""
    homes, affordable = opening.households, opening.future.prices <= settings.backup_price
    shortfalls = [
        sum(least_shortfall(window & day, needed, settings.units) for day in days)
        for window, needed, days in zip(homes.window, homes.slots_needed, affordable, strict=True)
    ]
    return settings.energy_per_slot_kwh * np.array(shortfalls, dtype=float)
