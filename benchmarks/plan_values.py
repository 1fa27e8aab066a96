"""python -m benchmarks.plan_values [SPLIT ...]

Values the plan auction's default pools, proves their gross values, and rewrites the files that the
package ships. A split takes a few minutes.
"""

import sys
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from benchmarks.timing import timed
from dsm_envs.core.settings import SPLITS
from dsm_envs.plan_auction import Household, PlanSettings
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.pool import drawn_homes, shipped_file
from dsm_envs.plan_auction.valuation import Valuations, value_plans
from dsm_envs.support.arrays import Bools, Floats

WANTED_GAP = 0.00095
# A solve only looks for schedules that are better by this share.
_MARGIN = 2e-4
# The schedule to beat is known, so the solver need not look for any.
_OPTIONS = {
    "output_flag": False,
    "time_limit": 1.0,
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}


def proven(homes: list[Household], plans: Floats, price: Floats) -> Valuations:
    """The local search's values. The loosest bounds get a MILP, until the mean gap is small."""
    pool = value_plans(homes, plans, price)
    pool = replace(pool, gross_bound=pool.gross_bound.copy())
    with_none, bounds = np.vstack([plans, 0 * price]), pool.gross_bound
    for place in np.argsort(pool.gross - bounds, axis=None).tolist():
        if pool.mean_gap <= WANTED_GAP:
            break
        home, plan = divmod(place, len(with_none))
        bound = gross_bound(homes[home], with_none[plan], price, pool.gross[home, plan])
        bounds[home, plan] = min(bounds[home, plan], bound)
    return pool


def gross_bound(home: Household, plan: Floats, price: Floats, found: float) -> float:
    """`ValuationModel` without a battery, made tighter and smaller, and given to HiGHS directly."""
    # What one appliance draws above the plan is bought whatever else runs.
    value = home.value - np.maximum(home.energy - plan, 0.0) @ price
    energy, appliances = np.minimum(home.energy, plan), np.diff(home.first)
    kept = _undominated(home, value, energy, price)
    one_each = np.eye(len(appliances)).repeat(appliances, axis=1)[:, kept]
    (rows, chosen), slots = one_each.shape, len(plan)
    blocks = [[one_each, np.zeros((rows, slots))], [energy[kept].T, -np.eye(slots)]]
    matrix, model = sparse.csc_array(np.block(blocks)), highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_ = np.r_[-value[kept], price], np.zeros(chosen + slots)
    model.col_upper_ = np.r_[np.ones(chosen), np.full(slots, np.inf)]
    model.row_lower_ = np.r_[np.ones(rows), np.full(slots, -np.inf)]
    model.row_upper_ = np.r_[np.ones(rows), plan]
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger] * chosen + [kinds.kContinuous] * slots
    solver, cutoff = highspy.Highs(), found + _MARGIN * abs(found)
    for name, setting in {**_OPTIONS, "objective_bound": -cutoff}.items():
        solver.setOptionValue(name, setting)
    solver.passModel(model)
    solver.run()
    status, statuses = solver.getModelStatus(), highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kObjectiveBound):
        return cutoff
    if status in (statuses.kOptimal, statuses.kTimeLimit):
        return max(cutoff, -float(solver.getInfo().mip_dual_bound))
    return np.inf


def _undominated(home: Household, value: Floats, energy: Floats, price: Floats) -> Bools:
    """An alternative goes if another is as good even after buying all that it draws beyond it."""
    kept = np.ones(len(value), dtype=bool)
    for own in map(np.arange, home.first, home.first[1:]):
        for alternative in own:
            kept[alternative] = False
            others = own[kept[own]]
            extra = np.maximum(energy[others] - energy[alternative], 0.0) @ price
            kept[alternative] = not (value[others] - extra >= value[alternative]).any()
    return kept


def rewrite(split: str) -> str:
    settings = PlanSettings.checked({"split": split}, "the pool")
    homes, plans = drawn_homes(settings), allowances(settings.plans)
    pool, seconds = timed(lambda: proven(homes, plans, settings.price))
    np.savez_compressed(shipped_file(homes, plans, settings.price), **vars(pool))
    return f"{split}: gross values proven to {pool.mean_gap:.3%} on average, in {seconds:.0f} s"


if __name__ == "__main__":
    for name in sys.argv[1:] or SPLITS:
        print(rewrite(name), flush=True)
