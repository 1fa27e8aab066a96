"""Exact winner determination with every pivot, in two passes over the households.

Whether plans fit depends only on the load that they add up to, not on who holds them. The loads
that a menu can make are few, so they serve as the states of a dynamic programme.
"""

from dataclasses import dataclass

import numpy as np

from dsm_envs.plan_auction.storage import TOLERANCE_KWH, Battery, can_supply
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled

# Limits on memory: loads, numbers in one layer's candidates, and entries of the table of values.
_MAX_LOADS, _MAX_CANDIDATES, _MAX_TABLE = 300_000, 20_000_000, 30_000_000
_SAME_LOAD_DECIMALS = 11


@dataclass(frozen=True, eq=False)
class LoadGraph:
    """Every load that up to one plan for each household can make, fewest plans first."""

    loads: Floats
    """`[columns, loads]`. Slots that no plan tells apart are one column."""
    column: Ints
    """Of each slot."""
    layer_ends: Ints
    """How many of the loads need no plan, at most one, at most two, and so on."""
    parents: Ints
    """For each load, one that it exceeds by a plan."""
    successors: Ints
    """By load and plan: their sum, or -1 if it never fits. Loads of `n` plans have no row."""

    @classmethod
    def build(
        cls, plans: Floats, n_households: int, most_capacity: Floats, battery: Battery
    ) -> "LoadGraph | None":
        """For any capacity up to `most_capacity`. None if there are too many loads."""
        steps, column = np.unique(plans, axis=1, return_inverse=True)
        column = column.ravel()
        limit = np.full(steps.shape[1], np.inf)
        np.minimum.at(limit, column, most_capacity + battery[0] + TOLERANCE_KWH)
        layers, parents, successors = [np.zeros((1, len(limit)))], [np.zeros(1, np.int64)], []
        known = {_keys(layers[0])[0]: 0}
        for _ in range(n_households):
            if layers[-1].size * len(plans) > _MAX_CANDIDATES:
                return None
            sums = (layers[-1][:, None] + steps).reshape(-1, len(limit))
            fitting = np.flatnonzero((sums <= limit).all(axis=1))
            if battery[0]:
                fitting = fitting[_supplied(sums[fitting], column, most_capacity, battery)]
            targets, earlier = np.full(len(sums), -1, dtype=np.int32), len(known)
            targets[fitting] = [known.setdefault(key, len(known)) for key in _keys(sums[fitting])]
            if len(known) > min(_MAX_LOADS, _MAX_TABLE // (n_households + 1)):
                return None
            found, where = np.unique(targets, return_index=True)
            new = where[found >= earlier]
            parents.append(earlier - len(layers[-1]) + new // len(plans))
            layers.append(sums[new])
            successors.append(targets.reshape(-1, len(plans)))
        loads, ends = np.concatenate(layers).T.copy(), np.cumsum([len(layer) for layer in layers])
        return cls(loads, column, ends, np.concatenate(parents), np.concatenate(successors))

    def solve(
        self, bids: Floats, capacity: Floats, battery: Battery, order: Ints
    ) -> tuple[Ints, Floats]:
        """Each household's plan or -1, and the best total of the others' bids without it.

        All arrays lead with the copy. A tie goes to the earlier in `order`.
        """
        allocation, without = np.empty(order.shape, dtype=np.int64), np.empty(order.shape)
        given = (np.array(bids, order="C"), np.array(capacity, order="C"), np.array(order))
        graph = self.loads, self.column, self.layer_ends, self.parents, self.successors
        _solve(graph, battery, *given, allocation, without)
        return allocation, without


def _keys(loads: Floats) -> list[bytes]:
    rounded = np.ascontiguousarray(loads.round(_SAME_LOAD_DECIMALS))
    return rounded.view(f"V{rounded.itemsize * rounded.shape[1]}").ravel().tolist()


@compiled
def _supplied(loads: Floats, column: Ints, capacity: Floats, battery: Battery) -> Floats:
    fits, load = np.empty(len(loads), dtype=np.bool_), np.empty(len(column))
    for row in range(len(loads)):
        for slot in range(len(column)):
            load[slot] = loads[row, column[slot]]
        fits[row] = can_supply(load, capacity, battery)
    return fits


@compiled
def _fitting(loads: Floats, column: Ints, parents: Ints, supply: Floats, battery: Battery) -> Bools:
    fits = np.ones(loads.shape[1], dtype=np.bool_)
    if battery[0]:
        by_slot = np.empty(len(column))
        for load in range(1, len(fits)):
            fits[load] = fits[parents[load]]
            if fits[load]:
                for slot in range(len(column)):
                    by_slot[slot] = loads[column[slot], load]
                fits[load] = can_supply(by_slot, supply, battery)
        return fits
    limits = np.full(len(loads), np.inf)
    for slot in range(len(column)):
        limits[column[slot]] = min(limits[column[slot]], supply[slot] + TOLERANCE_KWH)
    for index, limit in enumerate(limits):
        for load in range(len(fits)):
            fits[load] &= loads[index, load] <= limit
    fits[0] = True
    return fits


@compiled
def _solve(
    graph: tuple[Floats, Ints, Ints, Ints, Ints],
    battery: Battery,
    bids: Floats,
    capacity: Floats,
    order: Ints,
    allocation: Ints,
    without: Floats,
) -> None:
    """For speed, the inner loops have no branch that depends on the day, and unsigned indices."""
    loads, column, layer_ends, parents, successors = graph
    (copies, homes, plans), size = bids.shape, len(parents)
    # The day's graph. The loads that fit are numbered anew. The others get -1, as does index -1.
    number, original = np.full(size + 1, -1), np.empty(size + 1, np.uint32)
    reached, edges_at = np.empty(homes + 1, np.int64), np.empty(homes, np.int64)
    room = successors.size + 1
    source, target = np.empty(room, np.uint32), np.empty(room, np.uint32)
    edge_plan, offer = np.empty(room, np.uint32), np.empty((homes, plans))
    rest, before = np.empty((homes + 1, size)), np.empty((2, size))
    for copy in range(copies):
        fits = _fitting(loads, column, parents, capacity[copy], battery)
        count = edges = 0
        for layer in range(homes + 1):
            first = layer_ends[layer - 1] if layer else 0
            for load in range(np.uint64(first), np.uint64(layer_ends[layer])):
                number[load], original[np.uint64(count)] = fits[load] * (count + 1) - 1, load
                count += fits[load]
            reached[layer] = count
        for turn in range(homes):
            first = reached[turn - 1] if turn else 0
            # By plan, so that an edge seldom waits for the one before it.
            for plan in range(plans):
                for load in range(np.uint64(first), np.uint64(reached[turn])):
                    onto, at = number[successors[original[load], plan]], np.uint64(edges)
                    source[at], target[at], edge_plan[at] = load, onto, plan
                    edges += onto >= 0
                bid = bids[copy, order[copy, turn], plan]
                offer[turn, plan] = bid if bid > 0 else -np.inf
            edges_at[turn] = edges

        # rest[turn, load]: the most that the households from this turn on can add to the load.
        rest[homes, :count].fill(0.0)
        for turn in range(homes - 1, -1, -1):
            now, later, offers = rest[turn], rest[turn + 1], offer[turn]
            for load in range(reached[turn]):
                now[load] = later[load]
            for edge in range(edges_at[turn]):
                total = offers[edge_plan[edge]] + later[target[edge]]
                now[source[edge]] = max(now[source[edge]], total)

        # before[., load]: the most that the earlier households can bid for exactly this load.
        before[0, :count].fill(-np.inf)
        before[1, :count].fill(-np.inf)
        before[0, 0], held = 0.0, 0
        for turn in range(homes):
            now, then, offers, pivot = before[turn % 2], before[1 - turn % 2], offer[turn], 0.0
            for load in range(reached[turn]):
                pivot, then[load] = max(pivot, now[load] + rest[turn + 1, load]), now[load]
            for edge in range(edges_at[turn] if turn + 1 < homes else 0):
                total = now[source[edge]] + offers[edge_plan[edge]]
                then[target[edge]] = max(then[target[edge]], total)
            home = order[copy, turn]
            without[copy, home], allocation[copy, home] = pivot, -1
            for plan in range(plans):
                onto = number[successors[original[held], plan]]
                if onto >= 0 and offers[plan] + rest[turn + 1, onto] == rest[turn, held]:
                    allocation[copy, home], held = plan, onto
                    break
