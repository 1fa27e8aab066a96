"""From sealed bids to plans and payments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsm_envs.core.milp import SolverOptions
from dsm_envs.plan_auction.departures import DepartureSolver
from dsm_envs.plan_auction.load_graph import LoadGraph
from dsm_envs.plan_auction.models import NO_PLAN, AllocationModel
from dsm_envs.plan_auction.narrowing import NarrowedSolver
from dsm_envs.plan_auction.storage import Storage, as_battery, can_supply
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.errors import InputError

PaymentRule = Literal["vcg", "pay_as_bid"]
Solver = Callable[[Floats], tuple[Ints, float]]
"""From one auction's bids to an allocation, and a total that no allocation exceeds."""

_PROOF_TOLERANCE = 1e-9


def of_plan(by_plan: Floats, allocation: Ints) -> Floats:
    """Each household's entry for the plan that it holds, and 0 for no plan."""
    picked = np.take_along_axis(by_plan, allocation[..., None], axis=-1)[..., 0]
    return np.where(allocation == NO_PLAN, 0.0, picked)


@dataclass(frozen=True, eq=False)
class Clearing(Batch):
    """`[copies, households]`. A total is a sum of bids, and its bound meets it when proven."""

    allocation: Ints
    """A plan's index, or -1 for none."""
    winning_bids: Floats
    total_bound: Floats
    """`[copies]`"""
    without: Floats
    """The best total found without the household."""
    without_bound: Floats

    @property
    def total(self) -> Floats:
        return self.winning_bids.sum(axis=1)

    @property
    def gap(self) -> Floats:
        """`[copies]`: how far the total may be from the optimum, as a share of its bound."""
        return (self.total_bound - self.total) / np.where(self.total_bound > 0, self.total_bound, 1)

    def payments(self, rule: PaymentRule) -> Floats:
        if rule == "pay_as_bid":
            return self.winning_bids
        return self._paid(self.total[:, None] - self.without)

    def payment_bounds(self, rule: PaymentRule) -> tuple[Floats, Floats]:
        """Around the payment that leaves each winner what an exact auction would, by its bids."""
        if rule == "pay_as_bid":
            return self.winning_bids, self.winning_bids
        least, most = self._contribution_bounds()
        return self._paid(most), self._paid(least)

    def total_payment_bounds(self, rule: PaymentRule) -> tuple[Floats, Floats]:
        """`[copies]`: around the sum of the payments of an exact auction."""
        if rule == "pay_as_bid":
            return self.total, self.total_bound
        least, most = self._contribution_bounds()
        return np.maximum(self.total - most.sum(axis=1), 0.0), self.total_bound - least.sum(axis=1)

    def _contribution_bounds(self) -> tuple[Floats, Floats]:
        least = np.maximum(self.total[:, None] - self.without_bound, 0.0)
        return least, np.maximum(self.total_bound[:, None] - self.without, 0.0)

    def _paid(self, contribution: Floats) -> Floats:
        return np.clip(self.winning_bids - contribution, 0.0, self.winning_bids)


class Auctioneer:
    """Clears auctions of one menu: exactly where its loads are few, and otherwise with a bound."""

    def __init__(
        self,
        plans: Floats,
        n_households: int,
        most_capacity: Floats,
        storage: Storage | None = None,
        options: SolverOptions | None = None,
    ) -> None:
        """A large auction takes MILPs if its menu needs them, or if `options` demand a proof."""
        self.plans, self._storage, self._options = plans, storage, options or SolverOptions()
        self._battery = as_battery(storage)
        self._n_households, self._most_capacity = n_households, most_capacity
        self._graph = LoadGraph.build(plans, n_households, most_capacity, self._battery)
        self.is_exact = self._graph is not None
        suits = not storage and DepartureSolver.suits(plans)
        self._departures = DepartureSolver(plans) if suits else None

    def clear(
        self,
        bids: Floats,
        capacity: Floats,
        order: Ints,
        pivots: Bools | bool = True,
        progress: Callable[[float], None] | None = None,
    ) -> Clearing:
        """All arrays lead with the copy. `order` lists the households, and settles ties.

        `pivots` marks whose VCG payment is needed. The others' may be left with wide bounds.
        """
        if graph := self._graph_for(capacity):
            wanted = bool(np.any(pivots))
            allocation, without = graph.solve(bids, capacity, self._battery, order, wanted)
            won = of_plan(bids, allocation)
            total = won.sum(axis=1)
            if wanted:
                return Clearing(allocation, won, total, without, without)
            return Clearing(allocation, won, total, total[:, None] - won, 0 * won + total[:, None])
        each = zip(bids, capacity, order, np.broadcast_to(pivots, order.shape), strict=True)
        parts = [
            vars(
                self._by_departures(offers, supply, turns, own)
                or clear_by_solver(self._solver(supply, turns), offers, own, progress)
            )
            for offers, supply, turns, own in each
        ]
        return Clearing(*(np.concatenate([part[name] for part in parts]) for name in parts[0]))

    def truthful_deviations(
        self, values: Floats, bids: Floats, capacity: Floats, order: Ints, seats: Bools
    ) -> tuple[Ints, Floats]:
        """The plan and the VCG payment of each household in `seats`, were it alone truthful.

        Under either rule no other bid leaves it more against these bids.
        """
        copies, homes = np.nonzero(seats)
        rows, changed = np.arange(len(homes)), bids[copies]
        changed[rows, homes] = values[seats]
        own = homes[:, None] == np.arange(seats.shape[1])
        clearing = self.clear(changed, capacity[copies], order[copies], own)
        return clearing.allocation[own], clearing.payments("vcg")[own]

    def thresholds(self, others: Floats, capacity: Floats) -> Floats:
        """`[copies, plans]`: what one household must outbid, given the bids of all the others.

        It wins the plan whose bid exceeds its threshold most, if any does. That threshold is its
        VCG payment. A plan that does not fit has an infinite one.
        """
        if graph := self._graph_for(capacity):
            return graph.thresholds(others, capacity, self._battery)
        raise InputError(
            "n_households: this auction is too large for every plan's threshold. Lower it, or "
            "offer fewer plans."
        )

    @property
    def steps(self) -> float:
        """The most that the dynamic programme takes for one auction. Infinite if there is none."""
        return self._graph.steps if self._graph else np.inf

    def _graph_for(self, capacity: Floats) -> LoadGraph | None:
        """A day of another split can have more capacity than the graph was built for."""
        if self._graph and (capacity > self._most_capacity).any():
            most = np.maximum(self._most_capacity, capacity.max(axis=0))
            larger = LoadGraph.build(self.plans, self._n_households, most, self._battery)
            if not larger:
                return None
            self._graph, self._most_capacity = larger, most
        return self._graph

    def _by_departures(
        self, bids: Floats, capacity: Floats, order: Ints, pivots: Bools
    ) -> Clearing | None:
        """One auction. None if the menu does not suit, or a proof is asked for and not found."""
        if not self._departures:
            return None
        found, back = self._departures.solve(bids[order], capacity, pivots[order]), order.argsort()
        allocation = found.allocation[back][None]
        won = of_plan(bids[None], allocation)
        total = won.sum(axis=1)
        without = np.where(won > 0, np.clip(found.totals[back], total - won, total), total)
        total_bound = _snapped(found.bounds[-1:], total, total)
        without_bound = _snapped(found.bounds[back], without, total)
        is_proven = total_bound[0] == total[0] and (without_bound == without)[0, pivots].all()
        if not (is_proven or self._options.relative_gap):
            return None
        return Clearing(allocation, won, total_bound, without, without_bound)

    def _solver(self, capacity: Floats, order: Ints) -> Solver:
        make = NarrowedSolver if self._options.relative_gap else whole_model_solver
        solver = make(self.plans, capacity, self._storage, self._options)

        def checked(bids: Floats) -> tuple[Ints, float]:
            in_order, bound = solver(bids[order])
            allocation = in_order[np.argsort(order)]
            # A solver's tolerance lets a load pass that is a hair too large.
            while not can_supply(
                self.plans[allocation[allocation != NO_PLAN]].sum(axis=0), capacity, self._battery
            ):
                won = np.where(allocation == NO_PLAN, np.inf, of_plan(bids, allocation))
                allocation[won.argmin()] = NO_PLAN
            return allocation, bound

        return checked


def whole_model_solver(
    plans: Floats, capacity: Floats, storage: Storage | None, options: SolverOptions
) -> Solver:
    def solver(bids: Floats) -> tuple[Ints, float]:
        allocation, result = AllocationModel(bids, plans, capacity, storage).solve(options)
        return allocation, np.inf if result.bound is None else result.bound

    return solver


def clear_by_solver(
    solver: Solver,
    bids: Floats,
    pivots: Bools,
    progress: Callable[[float], None] | None = None,
) -> Clearing:
    """One auction, with a solve for each pivot, however inexact the solves are.

    Every allocation found is a candidate for the auction and, less one household, for each
    pivot. So no pivot is above the total, or below what the others get in the auction.
    """
    highest_bids = np.maximum(bids.max(axis=1), 0.0)
    allocation, bound = solver(bids)
    found, without_bound = [allocation], highest_bids.sum() - highest_bids
    waiting = pivots.copy()
    while True:
        won = of_plan(bids[None], np.array(found))
        best = won.sum(axis=1).argmax()
        due = np.flatnonzero(waiting & (found[best] != NO_PLAN))
        if progress:
            progress(len(found) / (len(found) + len(due)))
        if not len(due):
            break
        home = due[0]
        allocation, pivot_bound = solver(np.where(np.arange(len(bids))[:, None] == home, 0.0, bids))
        found.append(allocation)
        waiting[home], without_bound[home] = False, min(without_bound[home], pivot_bound)
    total, without = won[best].sum(), (won.sum(axis=1, keepdims=True) - won).max(axis=0)
    total_bound = _snapped(np.array([min(bound, highest_bids.sum())]), total, total)
    without_bound = _snapped(np.minimum(without_bound, total_bound), without, without)
    return Clearing(
        found[best][None], won[best][None], total_bound, without[None], without_bound[None]
    )


def _snapped(bound: Floats, value: Floats, total: Floats) -> Floats:
    return np.where(bound <= value + _PROOF_TOLERANCE * total, value, bound)
