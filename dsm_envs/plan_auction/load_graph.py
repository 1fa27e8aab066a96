"""Exact winner determination with every pivot, in two passes over the households.

Whether plans fit depends only on the load that they add up to, not on who holds them. The loads
that a menu can make are few, so they serve as the states of a dynamic programme.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsm_envs.plan_auction.storage import TOLERANCE_KWH, Battery, can_supply
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled

# Limits on memory: loads, numbers in one layer's candidates, and entries of the table of values.
_MAX_LOADS, _MAX_CANDIDATES, _MAX_TABLE = 300_000, 20_000_000, 30_000_000
_SAME_LOAD_DECIMALS = 11
# Copies that go through a graph together are lanes. Fewer go faster one by one.
_FEWEST_LANES, _MOST_LANES, _LANES_TABLE = 4, 32, 4_000_000

_Graph = tuple[Floats, Ints, Ints, Ints, Ints]
# The capacities in order, the copy of each, and where each run of equal ones starts.
_Days = tuple[Floats, Ints, Ints]
# By turn, how many loads and edges are in play. Then each edge's source, target and plan.
_Edges = tuple[Ints, Ints, Ints, Ints, Ints]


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
        self, bids: Floats, capacity: Floats, battery: Battery, order: Ints, pivots: bool = True
    ) -> tuple[Ints, Floats]:
        """Each household's plan or -1, and the best total of the others' bids without it.

        All arrays lead with the copy. A tie goes to the earlier in `order`. Without `pivots` the
        totals are left at 0.
        """
        allocation, without = np.empty(order.shape, dtype=np.int64), np.zeros(order.shape)
        bids, order = np.array(bids, order="C"), np.array(order, order="C")
        _solve(
            self._arrays,
            _if_any(battery),
            bids,
            _by_day(capacity),
            order,
            pivots,
            allocation,
            without,
        )
        return allocation, without

    def thresholds(self, others: Floats, capacity: Floats, battery: Battery) -> Floats:
        """`[copies, plans]`: what each plan takes from the others' best total, or infinity.

        `others` holds the bids of all households but one.
        """
        found = np.empty((len(others), others.shape[2]))
        _thresholds(
            self._arrays, _if_any(battery), np.array(others, order="C"), _by_day(capacity), found
        )
        return found

    @cached_property
    def steps(self) -> int:
        """The edges of one pass, on a day on which every load fits."""
        return int(np.cumsum((self.successors >= 0).sum(axis=1))[self.layer_ends[:-1] - 1].sum())

    @property
    def _arrays(self) -> _Graph:
        return self.loads, self.column, self.layer_ends, self.parents, self.successors


def _if_any(battery: Battery) -> Battery | None:
    """With None, numba leaves the battery's code out, and a first run waits less."""
    return battery if battery[0] else None


def _by_day(capacity: Floats) -> _Days:
    """Copies of one day, as tries and draws are, share a graph and go through it together."""
    copies = np.argsort(capacity.sum(axis=1), kind="stable")
    ranked = np.ascontiguousarray(capacity[copies])
    is_first = np.ones(len(copies) + 1, dtype=bool)
    is_first[1:-1] = (ranked[1:] != ranked[:-1]).any(axis=1)
    return ranked, copies, np.flatnonzero(is_first)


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
def _fitting(
    loads: Floats, column: Ints, parents: Ints, supply: Floats, battery: Battery | None
) -> Bools:
    fits = np.empty(loads.shape[1], np.bool_)
    for load in range(len(fits)):
        fits[load] = True
    if battery is not None:
        by_slot = np.empty(len(column))
        for load in range(1, len(fits)):
            fits[load] = fits[parents[load]]
            if fits[load]:
                for slot in range(len(column)):
                    by_slot[slot] = loads[column[slot], load]
                fits[load] = can_supply(by_slot, supply, battery)
        return fits
    for index in range(len(loads)):
        limit = np.inf
        for slot in range(len(column)):
            if column[slot] == index:
                limit = min(limit, supply[slot] + TOLERANCE_KWH)
        for load in range(len(fits)):
            fits[load] &= loads[index, load] <= limit
    fits[0] = True
    return fits


@compiled
def _of_day(graph: _Graph, battery: Battery | None, supply: Floats) -> tuple[_Edges, Ints, Ints]:
    """The loads that fit, numbered anew: their edges, their new numbers or -1, and the way back.

    For speed, the inner loops have no branch that depends on the day, and unsigned indices.
    """
    loads, column, layer_ends, parents, successors = graph
    homes, plans, size = len(layer_ends) - 1, successors.shape[1], len(parents)
    fits = _fitting(loads, column, parents, supply, battery)
    number, original = np.empty(size + 1, np.int64), np.empty(size + 1, np.uint32)
    reached, edges_at = np.empty(homes + 1, np.int64), np.empty(homes, np.int64)
    number[size], count, edges = -1, 0, 0
    for layer in range(homes + 1):
        first = layer_ends[layer - 1] if layer else 0
        for load in range(np.uint64(first), np.uint64(layer_ends[layer])):
            number[load], original[np.uint64(count)] = fits[load] * (count + 1) - 1, load
            count += fits[load]
        reached[layer] = count
    room = count * plans + 1
    source, target = np.empty(room, np.uint32), np.empty(room, np.uint32)
    edge_plan = np.empty(room, np.uint32)
    for turn in range(homes):
        first = reached[turn - 1] if turn else 0
        # By plan, so that an edge seldom waits for the one before it.
        for plan in range(plans):
            for load in range(np.uint64(first), np.uint64(reached[turn])):
                onto, at = number[successors[original[load], plan]], np.uint64(edges)
                source[at], target[at], edge_plan[at] = load, onto, plan
                edges += onto >= 0
        edges_at[turn] = edges
    return (reached, edges_at, source, target, edge_plan), number, original


@compiled
def _lanes(copies: int, reached: Ints) -> int:
    lanes = min(copies, _MOST_LANES, _LANES_TABLE // (len(reached) * reached[-1]))
    return lanes if lanes >= _FEWEST_LANES else 1


@compiled
def _extend(
    given: Floats,
    found: Floats,
    loads: int,
    edges: int,
    origin: Ints,
    onto: Ints,
    edge_plan: Ints,
    offers: Floats,
) -> None:
    """One household's turn, in either direction. Tables and `offers` end with the lane."""
    lanes = np.uint64(given.shape[1])
    read, written, offered = given.ravel(), found.ravel(), offers.ravel()
    for entry in range(np.uint64(loads) * lanes):
        written[entry] = read[entry]
    if lanes == 1:
        for edge in range(np.uint64(edges)):
            total = offered[edge_plan[edge]] + read[origin[edge]]
            written[onto[edge]] = max(written[onto[edge]], total)
        return
    for edge in range(np.uint64(edges)):
        start, end, plan = origin[edge] * lanes, onto[edge] * lanes, edge_plan[edge] * lanes
        for lane in range(lanes):
            written[end + lane] = max(
                written[end + lane], offered[plan + lane] + read[start + lane]
            )


@compiled
def _backwards(day: _Edges, offer: Floats) -> Floats:
    """`[turns + 1, loads, lanes]`: the most that the households from a turn on add to a load."""
    reached, edges_at, source, target, edge_plan = day
    rest = np.empty((len(offer) + 1, reached[-1], offer.shape[2]))
    rest[-1].ravel().fill(0.0)
    for turn in range(len(offer) - 1, -1, -1):
        later, now = rest[turn + 1], rest[turn]
        _extend(later, now, reached[turn], edges_at[turn], target, source, edge_plan, offer[turn])
    return rest


@compiled
def _pivots(day: _Edges, offer: Floats, rest: Floats) -> Floats:
    """`[turns, lanes]`: the best total without the household of each turn."""
    reached, edges_at, source, target, edge_plan = day
    homes, _, lanes = offer.shape
    # The most that the earlier households can bid for exactly each load.
    before, pivots = np.empty((2, reached[-1], lanes)), np.empty((homes, lanes))
    before.ravel().fill(-np.inf)
    before[0, 0].fill(0.0)
    for turn in range(homes):
        now, then, later = before[turn % 2], before[1 - turn % 2], rest[turn + 1]
        for lane in range(lanes):
            pivot = 0.0
            for load in range(reached[turn]):
                pivot = max(pivot, now[load, lane] + later[load, lane])
            pivots[turn, lane] = pivot
        if turn + 1 < homes:
            _extend(
                now, then, reached[turn], edges_at[turn], source, target, edge_plan, offer[turn]
            )
    return pivots


@compiled
def _solve(
    graph: _Graph,
    battery: Battery | None,
    bids: Floats,
    days: _Days,
    order: Ints,
    with_pivots: bool,
    allocation: Ints,
    without: Floats,
) -> None:
    (capacity, ranked, starts), (_, homes, plans), successors = days, bids.shape, graph[4]
    for run in range(len(starts) - 1):
        day, number, original = _of_day(graph, battery, capacity[starts[run]])
        lanes = _lanes(starts[run + 1] - starts[run], day[0])
        for first in range(starts[run], starts[run + 1], lanes):
            copies = ranked[first : min(first + lanes, starts[run + 1])]
            offer = np.empty((homes, plans, len(copies)))
            for lane, copy in enumerate(copies):
                for turn in range(homes):
                    for plan in range(plans):
                        bid = bids[copy, order[copy, turn], plan]
                        offer[turn, plan, lane] = bid if bid > 0 else -np.inf
            rest = _backwards(day, offer)
            pivots = _pivots(day, offer, rest) if with_pivots else rest[0]
            for lane, copy in enumerate(copies):
                held = 0
                for turn in range(homes):
                    home, best = order[copy, turn], rest[turn, held, lane]
                    allocation[copy, home] = -1
                    if with_pivots:
                        without[copy, home] = pivots[turn, lane]
                    for plan in range(plans):
                        onto = number[successors[original[held], plan]]
                        if (
                            onto >= 0
                            and offer[turn, plan, lane] + rest[turn + 1, onto, lane] == best
                        ):
                            allocation[copy, home], held = plan, onto
                            break


@compiled
def _thresholds(
    graph: _Graph, battery: Battery | None, others: Floats, days: _Days, found: Floats
) -> None:
    """The household takes the first turn, so the table of the second holds every threshold."""
    (capacity, ranked, starts), (_, rivals, plans), successors = days, others.shape, graph[4]
    for run in range(len(starts) - 1):
        day, number, _ = _of_day(graph, battery, capacity[starts[run]])
        lanes = _lanes(starts[run + 1] - starts[run], day[0])
        for first in range(starts[run], starts[run + 1], lanes):
            copies = ranked[first : min(first + lanes, starts[run + 1])]
            offer = np.zeros((rivals + 1, plans, len(copies)))
            for lane, copy in enumerate(copies):
                for rival in range(rivals):
                    for plan in range(plans):
                        offer[rival + 1, plan, lane] = others[copy, rival, plan]
            rest = _backwards(day, offer)[1]
            for lane, copy in enumerate(copies):
                for plan in range(plans):
                    onto = number[successors[0, plan]]
                    found[copy, plan] = rest[0, lane] - rest[onto, lane] if onto >= 0 else np.inf
