"""Winner determination with every pivot for many households, on a menu of few distinct slots.

Prices for the capacity give each household a favourite plan, and any partial allocation a bound
on what it can become. A dynamic programme over the loads keeps only those whose bound beats the
best allocation known, for the auction or for a pivot. That leaves few departures from the
favourites. If there are still too many it keeps the most promising, and the rest make the gap.
"""

from dataclasses import dataclass

import numpy as np

from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.narrowing import GRID_PER_KWH, on_grid, usable_capacities
from dsm_envs.plan_auction.storage import TOLERANCE_KWH
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled

_MAX_COLUMNS = 4
# Loads kept for each household, in one pass after another until all is proven.
_WIDTHS = (48, 300, 6000)
# The edges of one pass, which limits time and memory.
_MAX_EDGES = 10_000_000
# Bounds are also taken at prices that differ by these shares of a typical one.
_PROBES = (0.03, 0.15, 0.6)
# Of the total: a load must promise more than rounding error.
_NOISE = 1e-12
# Of a typical price: what a unit away from the relaxation's path counts against a load.
_PULL = 1e-3
_MOST_PRICING_STEPS = 400


@dataclass(frozen=True, eq=False)
class Found:
    """`totals` and `bounds` have an entry without each household, and last one with all."""

    allocation: Ints
    totals: Floats
    bounds: Floats


class DepartureSolver:
    def __init__(self, plans: Floats) -> None:
        self._plans = plans
        steps, column = np.unique(np.rint(plans * GRID_PER_KWH), axis=1, return_inverse=True)
        self._unit = max(np.gcd.reduce(steps.astype(np.int64), axis=None), 1)
        # Loads are whole numbers of units. The last option is no plan, which index -1 picks.
        self._steps = np.vstack([steps // self._unit, np.zeros(steps.shape[1])]).copy()
        self._column = column.ravel()

    @staticmethod
    def suits(plans: Floats) -> bool:
        return on_grid(plans) and np.unique(plans, axis=1).shape[1] <= _MAX_COLUMNS

    def solve(self, bids: Floats, capacity: Floats, pivots: Bools) -> Found:
        """One auction. A tie depends on the order of the households, and on nothing else."""
        offers = np.column_stack([np.where(bids > 0, bids, -np.inf), np.zeros(len(bids))]).copy()
        cases = [_Case(offers, self._steps, limits) for limits in self._limits(capacity)]
        cases.sort(key=lambda case: -case.bounds[-1])
        allocation, totals = np.full(len(bids), NO_PLAN), np.zeros(len(bids) + 1)
        wanted, noise = np.append(pivots, True), _NOISE * cases[0].bounds[-1]
        for width in _WIDTHS:
            for case in cases:
                # At first nothing is known, and the aim is what the best bounds allow.
                aims = np.max([c.bounds for c in cases], axis=0) - offers.max()
                needs = np.maximum(totals, aims if width == _WIDTHS[0] else 0.0) + noise
                is_open = wanted & (case.bounds > needs)
                if is_open.any():
                    plans, found = case.search(np.where(is_open, needs, np.inf), width)
                    if found[-1] > totals[-1]:
                        allocation = plans
                        found[:-1] = np.maximum(
                            found[:-1], found[-1] - offers[np.arange(len(bids)), plans]
                        )
                    totals = np.maximum(totals, found)
        bounds = np.max([case.bounds for case in cases], axis=0)
        return Found(allocation, totals, np.maximum(np.minimum(bounds, bounds[-1]), totals))

    def _limits(self, capacity: Floats) -> list[Floats]:
        """By column and in units. Every load that fits `capacity` fits one of them."""
        found = []
        for usable in usable_capacities(self._plans, capacity):
            limits = np.full(self._steps.shape[1], np.inf)
            np.minimum.at(limits, self._column, usable + TOLERANCE_KWH)
            found.append(np.floor(limits * GRID_PER_KWH / self._unit))
        return found


class _Case:
    """The auction under one set of limits, with `bounds` that each search lowers."""

    def __init__(self, offers: Floats, steps: Floats, limits: Floats) -> None:
        self._offers = offers = np.where((steps <= limits).all(axis=1), offers, -np.inf)
        self._steps, self._limits = steps, limits
        self._prices, self._shares = _relax(offers, steps, limits)
        self._surplus = offers - steps @ self._prices
        most = self._surplus.max(axis=1)
        self.bounds = self._prices @ limits + most.sum() - np.append(most, 0.0)

    def search(self, needs: Floats, width: int) -> tuple[Ints, Floats]:
        """An allocation and totals, looking for those that are above `needs`."""
        steps, ranked = self._steps, np.sort(self._surplus, axis=1)
        # Those with the least to lose by another plan go last, where they can fill what is left.
        turns = np.argsort(ranked[:, -2] - ranked[:, -1], kind="stable")
        offers, columns = self._offers[turns], steps.shape[1]
        typical = offers.max(axis=1).sum() / max(steps[offers.argmax(axis=1)].sum(), 1.0)
        moves = [sign * size * np.eye(columns) for size in _PROBES for sign in (typical, -typical)]
        probes = np.maximum(self._prices + np.vstack([np.zeros(columns), *moves]), 0.0)
        # By turn and probe: what each household can add, and then what all the later ones can.
        most = (offers[:, None] - probes @ steps.T).max(axis=2)
        later = np.cumsum(most[::-1], axis=0)[::-1] - most + probes @ self._limits
        lack = np.vstack([needs[turns, None] + most, np.full(len(probes), needs[-1])])
        least_lack = np.minimum.accumulate(lack[::-1])[::-1][1:].copy()
        centres = np.cumsum(self._shares[turns], axis=0)
        guides = probes, later.copy(), least_lack, centres, _PULL * typical
        graph = _forwards(offers, steps, self._limits, needs[turns], guides, width)
        plans, found = _backwards(offers, *graph[:-1])
        back = np.argsort(turns)
        found[:-1] = found[back]
        self.bounds = np.minimum(self.bounds, np.maximum(found, needs + graph[-1]))
        return plans[back], found


@compiled
def _relax(offers: Floats, steps: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The linear relaxation's prices, and each household's load in its solution.

    A simplex method that mixes whole allocations, so it has one row for each column and one more.
    Any prices give true bounds, so it may stop early.
    """
    (homes, options), columns = offers.shape, len(limits)
    rows = columns + 1
    inverse, amounts, worth = np.zeros((rows, rows)), np.ones(rows), np.zeros(rows)
    picks, pick = np.full((rows, homes), options - 1), np.empty(homes, np.int64)
    duals, entering, direction = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    cost = np.zeros(options)
    for row in range(rows):
        inverse[row, row], amounts[row] = (
            1.0,
            limits[row] + 1e-9 * (row + 1) if row < columns else 1,
        )
    for _ in range(_MOST_PRICING_STEPS):
        duals.fill(0.0)
        entering.fill(0.0)
        pick.fill(options - 1)
        for row in range(rows):
            for other in range(rows):
                duals[other] += worth[row] * inverse[row, other]
        value, lowest = 0.0, duals.argmin()
        if duals[lowest] < -1e-9:
            entering[lowest] = 1.0
        else:
            cost.fill(0.0)
            for option in range(options):
                for column in range(columns):
                    cost[option] += duals[column] * steps[option, column]
            gain, entering[columns] = -duals[columns], 1.0
            for home in range(homes):
                most = 0.0
                for option in range(options):
                    if offers[home, option] - cost[option] > most:
                        most, pick[home] = offers[home, option] - cost[option], option
                gain, value = gain + most, value + offers[home, pick[home]]
                for column in range(columns):
                    entering[column] += steps[pick[home], column]
            if gain <= 1e-13 * value:
                break
        leaving, ratio = -1, np.inf
        for row in range(rows):
            direction[row] = 0.0
            for other in range(rows):
                direction[row] += inverse[row, other] * entering[other]
            if direction[row] > 1e-11 and amounts[row] / direction[row] < ratio:
                leaving, ratio = row, amounts[row] / direction[row]
        if leaving < 0:
            break
        for other in range(rows):
            inverse[leaving, other] /= direction[leaving]
        for row in range(rows):
            if row != leaving:
                amounts[row] = max(amounts[row] - ratio * direction[row], 0.0)
                for other in range(rows):
                    inverse[row, other] -= direction[row] * inverse[leaving, other]
        amounts[leaving], worth[leaving] = ratio, value
        for home in range(homes):
            picks[leaving, home] = pick[home]
    prices, shares = np.empty(columns), np.zeros((homes, columns))
    for column in range(columns):
        prices[column] = max(duals[column], 0.0)
        for row in range(rows):
            for home in range(homes):
                shares[home, column] += amounts[row] * steps[picks[row, home], column]
    return prices, shares


@compiled
def _forwards(
    offers: Floats,
    steps: Floats,
    limits: Floats,
    needs: Floats,
    guides: tuple[Floats, Floats, Floats, Floats, float],
    most_kept: int,
) -> tuple[Ints, Floats, Ints, float]:
    """The loads worth keeping after each turn, and the most that a dropped one promised.

    Returns where each turn's loads start, the best total of each, and for each load and option
    the load that follows or -1. A load has two labels: its best total, and the best by which a
    total that leaves a household out exceeds that pivot's need.
    """
    probes, later, least_lack, centres, pull = guides
    (homes, options), columns = offers.shape, len(limits)
    budget = min(homes * most_kept, max(_MAX_EDGES // options, homes)) + 1
    starts, totals = np.zeros(homes + 2, np.int64), np.empty(budget)
    follows, room = np.empty((budget, options), np.int32), most_kept * options
    # A row is a load, its two labels, and what it promises.
    whole, without, promise = columns, columns + 1, columns + 2
    held, fresh = np.zeros((most_kept, columns + 3)), np.empty((room, columns + 3))
    places, number, merit = np.empty(8 * room, np.int32), np.empty(room, np.int64), np.empty(room)
    cost, load, missed = np.zeros(options), np.empty(columns), 0.0
    for option in range(options):
        for column in range(columns):
            cost[option] += probes[0, column] * steps[option, column]
    held[0, without], totals[0], starts[1] = -np.inf, 0.0, 1
    for turn in range(homes):
        first, count, made, size = starts[turn], starts[turn + 1] - starts[turn], 0, 4
        while size < 2 * count * options:
            size *= 2
        places[:size].fill(-1)
        for source in range(count):
            ahead = later[turn, 0]
            for column in range(columns):
                ahead -= probes[0, column] * held[source, column]
            for option in range(options):
                follows[first + source, option] = -1
                total = held[source, whole] + offers[turn, option]
                over = held[source, without] + offers[turn, option]
                if option == options - 1:
                    over = max(over, total - needs[turn])
                if max(total - least_lack[turn, 0], over) + ahead - cost[option] <= 0:
                    continue
                key, fits = np.uint64(0), True
                for column in range(columns):
                    load[column] = held[source, column] + steps[option, column]
                    fits &= load[column] <= limits[column]
                    key = (key + np.uint64(load[column])) * np.uint64(0x9E3779B97F4A7C15)
                if not fits:
                    continue
                place = np.int64(key >> np.uint64(33)) & (size - 1)
                while places[place] >= 0:
                    is_same = True
                    for column in range(columns):
                        is_same &= fresh[places[place], column] == load[column]
                    if is_same:
                        break
                    place = (place + 1) & (size - 1)
                if places[place] < 0:
                    for column in range(columns):
                        fresh[made, column] = load[column]
                    fresh[made, whole], fresh[made, without] = total, over
                    places[place] = made
                    made += 1
                onto = follows[first + source, option] = places[place]
                fresh[onto, whole] = max(fresh[onto, whole], total)
                fresh[onto, without] = max(fresh[onto, without], over)
        alive = 0
        for row in range(made):
            by_whole = by_without = np.inf
            for probe in range(len(probes)):
                ahead = later[turn, probe]
                for column in range(columns):
                    ahead -= probes[probe, column] * fresh[row, column]
                by_whole = min(by_whole, ahead - least_lack[turn, probe])
                by_without = min(by_without, ahead)
            most = max(fresh[row, whole] + by_whole, fresh[row, without] + by_without)
            fresh[row, promise], merit[row] = most, most if most > 0 else -np.inf
            alive += most > 0
            # Where many tie, those near the relaxation's path are the likeliest to end well.
            for column in range(columns):
                merit[row] -= pull * abs(fresh[row, column] - centres[turn, column])
        width = min(most_kept, (budget - starts[turn + 1]) // (homes - turn))
        cut = np.partition(merit[:made], made - width)[made - width] if alive > width else -np.inf
        kept, spare = 0, width
        for row in range(made):
            spare -= merit[row] > cut
        for row in range(made):
            number[row] = -1
            if merit[row] > cut or (alive > width and merit[row] == cut and spare > 0):
                spare -= merit[row] == cut
                number[row] = starts[turn + 1] + kept
                totals[number[row]] = fresh[row, whole]
                for entry in range(columns + 2):
                    held[kept, entry] = fresh[row, entry]
                kept += 1
            else:
                missed = max(missed, fresh[row, promise])
        starts[turn + 2] = starts[turn + 1] + kept
        for source in range(first, first + count):
            for option in range(options):
                if follows[source, option] >= 0:
                    follows[source, option] = number[follows[source, option]]
    return starts, totals, follows, missed


@compiled
def _backwards(offers: Floats, starts: Ints, totals: Floats, follows: Ints) -> tuple[Ints, Floats]:
    """The best allocation among the loads that were kept, and the totals as `Found` has them."""
    homes, options = offers.shape
    rest, found = np.zeros(starts[-1]), np.full(homes + 1, -np.inf)
    for turn in range(homes - 1, -1, -1):
        for load in range(starts[turn], starts[turn + 1]):
            most = -np.inf
            for option in range(options):
                if follows[load, option] >= 0:
                    most = max(most, offers[turn, option] + rest[follows[load, option]])
            rest[load], onto = most, follows[load, options - 1]
            if onto >= 0:
                found[turn] = max(found[turn], totals[load] + rest[onto])
    plans, load, found[homes] = np.full(homes, NO_PLAN), 0, rest[0]
    for turn in range(homes if rest[0] > -np.inf else 0):
        for option in range(options):
            onto = follows[load, option]
            if onto >= 0 and offers[turn, option] + rest[onto] == rest[load]:
                plans[turn], load = option if option < options - 1 else NO_PLAN, onto
                break
    return plans, found
