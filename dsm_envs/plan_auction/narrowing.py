"""Winner determination for large auctions: a MILP on the promising bids, and a bound on all.

The linear relaxation prices each slot. A bid that falls far short at those prices is left out,
and what it falls short by bounds every allocation that uses it.
"""

import numpy as np

from dsm_envs.core.milp import SolverOptions
from dsm_envs.plan_auction.models import NO_PLAN, AllocationModel
from dsm_envs.plan_auction.storage import TOLERANCE_KWH, Storage
from dsm_envs.support.arrays import Bools, Floats, Ints

_BIDS_KEPT = 800
GRID_PER_KWH, _MAX_REMAINDERS = 1_000_000, 8


class NarrowedSolver:
    """Solves one auction and then its pivots, which start from the same relaxation."""

    def __init__(
        self, plans: Floats, capacity: Floats, storage: Storage | None, options: SolverOptions
    ) -> None:
        self._plans, self._storage, self._options = plans, storage, options
        self._capacities = [capacity] if storage else usable_capacities(plans, capacity)
        self._active: Bools | None = None

    def __call__(self, bids: Floats) -> tuple[Ints, float]:
        """An allocation, and a total that no allocation exceeds."""
        best, highest, bound = np.full(len(bids), NO_PLAN), 0.0, 0.0
        if not (bids > 0).any():
            return best, bound
        cases = [(*self._relax(bids, capacity), capacity) for capacity in self._capacities]
        for relaxed, shortfall, capacity in sorted(cases, key=lambda case: -case[0]):
            if relaxed * (1 - self._options.relative_gap) <= highest:
                return best, max(bound, relaxed)
            ranked = np.sort(shortfall, axis=None)
            cut = ranked[_BIDS_KEPT] if len(ranked) > _BIDS_KEPT else np.inf
            kept = np.where(shortfall <= cut, bids, 0.0)
            model = AllocationModel(kept, self._plans, capacity, self._storage)
            allocation, result = model.solve(self._options)
            within = relaxed if result.bound is None else result.bound
            bound = max(bound, min(relaxed, max(within, relaxed - cut)))
            if (result.value or 0.0) > highest:
                best, highest = allocation, result.value or 0.0
        return best, bound

    def _relax(self, bids: Floats, capacity: Floats) -> tuple[float, Floats]:
        """The relaxation's bound, and what each bid falls short by. Adds bids as they pay."""
        homes = np.arange(len(bids))
        offers = np.where(bids > 0, bids, -np.inf)
        if self._active is None:
            self._active = np.zeros(bids.shape, dtype=bool)
            self._active[homes, offers.argmax(axis=1)] = True
        while True:
            slot_prices, supply_worth = self._slot_prices(bids, self._active, capacity)
            surplus = offers - self._plans @ slot_prices
            favourite, most = surplus.argmax(axis=1), np.maximum(surplus.max(axis=1), 0.0)
            missing = (most > 0) & ~self._active[homes, favourite]
            if not missing.any():
                return supply_worth + most.sum(), most[:, None] - surplus
            self._active[homes[missing], favourite[missing]] = True

    def _slot_prices(self, bids: Floats, active: Bools, capacity: Floats) -> tuple[Floats, float]:
        """The dual prices, and what the capacity and the battery earn at them."""
        from scipy import sparse  # slow, and few auctions get here
        from scipy.optimize import linprog

        homes, plans = np.nonzero(active)
        slots, columns = len(capacity), np.arange(len(homes))
        one_each = sparse.coo_array(
            (np.ones(len(homes)), (homes, columns)), (len(bids), len(homes))
        )
        rows = [[sparse.coo_array(self._plans[plans].T)], [one_each]]
        limits, highest = [capacity, np.ones(len(bids))], [np.full(len(homes), np.inf)]
        if storage := self._storage:
            # Further columns: the charge, the discharge and the level of each slot.
            eye = np.eye(slots)
            drawn = np.hstack(
                [storage.charge_factor * eye, -storage.discharge_factor * eye, 0 * eye]
            )
            balance = np.hstack([-eye, eye, np.roll(eye, 1, axis=1) - storage.retention * eye])
            rows = [[*rows[0], drawn], [one_each, None], [None, balance]]
            limits.append(np.zeros(slots))
            highest.append(np.repeat([storage.charge_limit, np.inf, storage.capacity], slots))
        upper = np.concatenate(highest)
        costs = np.concatenate([-bids[active], np.zeros(len(upper) - len(homes))])
        bounds = np.column_stack([np.zeros(len(upper)), upper])
        result = linprog(costs, sparse.block_array(rows), np.concatenate(limits), bounds=bounds)
        if not result.success:
            raise RuntimeError(f"the allocation's linear relaxation failed: {result.message}")
        duals = np.maximum(-result.ineqlin.marginals, 0.0)
        return duals[:slots], -result.fun - duals[slots : slots + len(bids)].sum()


def on_grid(plans: Floats) -> bool:
    """Whether there are allowances, all in whole millionths of a kWh."""
    return bool(plans.any()) and np.array_equal(np.rint(plans * GRID_PER_KWH) / GRID_PER_KWH, plans)


def usable_capacities(plans: Floats, capacity: Floats) -> list[Floats]:
    """Lower capacities, such that every load that fits `capacity` fits one of them.

    The paper's plans have levels in quarters of a kWh and steps of a whole one, so a load has the
    same remainder in every slot. Rounding down to each remainder tightens the relaxation.
    """
    if not on_grid(plans):
        return [capacity]
    grid = np.rint(plans * GRID_PER_KWH).astype(np.int64)
    unit, step = np.gcd.reduce(grid, axis=None), np.gcd.reduce(grid - grid[:, :1], axis=None)
    if not 0 < step <= _MAX_REMAINDERS * unit:
        step = unit
    remainders, step_kwh = np.arange(0, step, unit)[:, None] / GRID_PER_KWH, step / GRID_PER_KWH
    rounded = remainders + step_kwh * np.floor((capacity + TOLERANCE_KWH - remainders) / step_kwh)
    return [row for row in rounded if row.min() >= 0]
