"""A search through the day for a few homes together, under a fixed peak. It proves nothing.

Each slot keeps the most promising days so far. A day's promise is its cost, plus what each room's
backward pass says that the rest will cost at prices which stand for the other homes.
"""

from collections.abc import Sequence

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.tcl_game.backward_pass import CostToGo, Room, cost_to_go

# Days count as alike if every room is in the same such part of its load's step.
_ALIKE_STEPS = 0.25
_CANDIDATES_PER_PLACE = 4


def beam_search(
    rooms: Sequence[Room], on_costs: Floats, prices: Floats, choices: Sequence[Floats], width: int
) -> Bools | None:
    """`choices[slot]` has a row of 0 and 1 for each set of loads that may run. None if stuck."""
    tables = [cost_to_go(*each) for each in zip(rooms, on_costs + prices, strict=True)]
    retention, step_c, rooms_c = np.array([room[:3] for room in rooms]).T[:, None]
    mix, costs = np.random.default_rng(0).random(len(rooms)), np.zeros(1)
    # Finite, so that it can go through a product of matrices.
    stuck = 1e3 * (np.abs(on_costs).sum() + np.abs(prices).sum() + 1)
    trail: list[tuple[Ints, Ints]] = []
    for slot, sets in enumerate(choices):
        rooms_c = retention * rooms_c + (1 - retention) * rooms[0].outdoor_c[slot]
        if_off, if_on = np.minimum(
            _rest(tables, slot, np.array([rooms_c, rooms_c + step_c])), stuck
        )
        promise = (if_on - if_off + on_costs[:, slot]) @ sets.T
        promise += (costs + if_off.sum(axis=1))[:, None]
        best = _lowest(promise.ravel(), stuck / 2, _CANDIDATES_PER_PLACE * width)
        if not len(best):
            return None
        parents, chosen = np.divmod(best, len(sets))
        rooms_c = rooms_c[parents] + sets[chosen] * step_c
        kinds = np.floor(rooms_c / (_ALIKE_STEPS * step_c)) @ mix
        kept = np.sort(np.unique(kinds, return_index=True)[1])[:width]
        parents, chosen, rooms_c = parents[kept], chosen[kept], rooms_c[kept]
        costs = costs[parents] + sets[chosen] @ on_costs[:, slot]
        trail.append((parents, chosen))
    schedules, place = np.zeros(on_costs.shape, dtype=bool), 0
    for slot, (parents, chosen) in reversed(list(enumerate(trail))):
        schedules[:, slot], place = choices[slot][chosen[place]], parents[place]
    return schedules


def _rest(tables: Sequence[CostToGo], slot: int, rooms_c: Floats) -> Floats:
    """The cost after this slot, for temperatures with the rooms on their last axis."""
    rest = np.empty(rooms_c.shape)
    for home, table in enumerate(tables):
        pieces = slice(*table.spans[slot])
        costs = np.concatenate([[np.inf], table.costs[pieces]])
        rest[..., home] = costs[np.searchsorted(table.edges_c[pieces], rooms_c[..., home])]
    return rest


def _lowest(values: Floats, limit: float, count: int) -> Ints:
    """The places of up to `count` values below the limit, from the lowest."""
    places = np.flatnonzero(values < limit)
    if len(places) > count:
        places = places[np.argpartition(values[places], count)[:count]]
    return places[np.argsort(values[places], kind="stable")]
