"""Exact winner determination with every pivot, in two passes over the households.

Whether plans fit depends only on the load that they add up to, not on who holds them. The loads
that a menu can make are few, so they serve as the states of a dynamic programme.
"""

from dataclasses import dataclass

import numpy as np

from dsm_envs.core.arrays import Floats, Ints
from dsm_envs.core.compiled import compiled
from dsm_envs.plan_auction.storage import TOLERANCE_KWH, Battery, can_supply

# Limits on memory: loads, numbers in one layer's candidates, and entries of the table of values.
_MAX_LOADS, _MAX_CANDIDATES, _MAX_TABLE = 300_000, 20_000_000, 30_000_000
_SAME_LOAD_DECIMALS = 11


@dataclass(frozen=True, eq=False)
class LoadGraph:
    """Every load that up to one plan for each household can make, fewest plans first."""

    loads: Floats
    """`[loads, slots]`"""
    successors: Ints
    """By load and plan: their sum, or -1 if it never fits. Loads of `n` plans have no row."""

    @classmethod
    def build(
        cls, plans: Floats, n_households: int, most_capacity: Floats, battery: Battery
    ) -> "LoadGraph | None":
        """For any capacity up to `most_capacity`. None if there are too many loads."""
        # Slots that no plan tells apart are one column.
        steps, column = np.unique(plans, axis=1, return_inverse=True)
        column = column.ravel()
        limit = np.full(steps.shape[1], np.inf)
        np.minimum.at(limit, column, most_capacity + battery[0] + TOLERANCE_KWH)
        layers, successors = [np.zeros((1, len(limit)))], []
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
            layers.append(sums[where[found >= earlier]])
            successors.append(targets.reshape(-1, len(plans)))
        loads = np.ascontiguousarray(np.concatenate(layers)[:, column])
        return cls(loads, np.concatenate(successors))

    def solve(
        self, bids: Floats, capacity: Floats, battery: Battery, order: Ints
    ) -> tuple[Ints, Floats]:
        """Each household's plan or -1, and the best total of the others' bids without it.

        All arrays lead with the copy. A tie goes to the earlier in `order`.
        """
        allocation, without = np.empty(order.shape, dtype=np.int64), np.empty(order.shape)
        given = (np.array(bids, order="C"), np.array(capacity, order="C"), np.array(order))
        _solve(self.loads, self.successors, battery, *given, allocation, without)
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
def _solve(
    loads: Floats,
    successors: Ints,
    battery: Battery,
    bids: Floats,
    capacity: Floats,
    order: Ints,
    allocation: Ints,
    without: Floats,
) -> None:
    copies, homes, plans = bids.shape
    # The day's graph: the loads that fit are numbered anew, and each has a run of edges.
    unseen, too_large = -1, -2
    number, original = np.empty(len(loads), np.int64), np.empty(len(loads), np.int64)
    first_edge, reached = np.empty(len(loads) + 1, np.uint32), np.empty(homes + 1, np.int64)
    edge_plan = np.empty(successors.size, np.uint32)
    edge_target = np.empty(successors.size, np.uint32)
    offer = np.empty((homes, plans))
    rest, before = np.empty((homes + 1, len(loads))), np.empty((2, len(loads)))
    for copy in range(copies):
        supply = capacity[copy]
        number.fill(unseen)
        number[0] = original[0] = first_edge[0] = 0
        count, edges, done = 1, 0, 0
        for turn in range(homes):
            reached[turn] = count
            for load in range(done, reached[turn]):
                for plan in range(plans):
                    target = successors[original[load], plan]
                    if target < 0:
                        continue
                    if number[target] == unseen:
                        number[target] = too_large
                        if can_supply(loads[target], supply, battery):
                            number[target], original[count] = count, target
                            count += 1
                    if number[target] >= 0:
                        edge_plan[edges], edge_target[edges] = plan, number[target]
                        edges += 1
                first_edge[load + 1] = edges
            done = reached[turn]
            for plan in range(plans):
                bid = bids[copy, order[copy, turn], plan]
                offer[turn, plan] = bid if bid > 0 else -np.inf

        # rest[turn, load]: the most that the households from this turn on can add to the load.
        rest[homes, :count].fill(0.0)
        for turn in range(homes - 1, -1, -1):
            for load in range(reached[turn]):
                best = rest[turn + 1, load]
                for edge in range(first_edge[load], first_edge[load + 1]):
                    best = max(
                        best, offer[turn, edge_plan[edge]] + rest[turn + 1, edge_target[edge]]
                    )
                rest[turn, load] = best

        # before[., load]: the most that the earlier households can bid for exactly this load.
        before[0, :count].fill(-np.inf)
        before[1, :count].fill(-np.inf)
        before[0, 0], held = 0.0, 0
        for turn in range(homes):
            home, now, then, pivot = order[copy, turn], turn % 2, 1 - turn % 2, 0.0
            for load in range(reached[turn]):
                so_far = before[now, load]
                pivot = max(pivot, so_far + rest[turn + 1, load])
                if turn + 1 < homes:
                    before[then, load] = max(before[then, load], so_far)
                    for edge in range(first_edge[load], first_edge[load + 1]):
                        total, onto = so_far + offer[turn, edge_plan[edge]], edge_target[edge]
                        before[then, onto] = max(before[then, onto], total)
            without[copy, home], allocation[copy, home] = pivot, -1
            for edge in range(first_edge[held], first_edge[held + 1]):
                total = offer[turn, edge_plan[edge]] + rest[turn + 1, edge_target[edge]]
                if total == rest[turn, held]:
                    allocation[copy, home], held = edge_plan[edge], edge_target[edge]
                    break
