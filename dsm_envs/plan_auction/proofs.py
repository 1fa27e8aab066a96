"""Plan values from the MILP, as `dsm solve` gives them and an instance plays them."""

import numpy as np

from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.plan_auction.appliances import Household
from dsm_envs.plan_auction.models import ValuationModel
from dsm_envs.plan_auction.storage import as_battery, best_start
from dsm_envs.plan_auction.valuation import Valuations, search_schedules
from dsm_envs.support.arrays import Floats


def prove_plans(
    household: Household, plans: Floats, price: Floats, options: SolverOptions
) -> Valuations:
    """Where a solve is cut short, the local search fills in and the bound says what is proven."""
    plans = np.vstack([plans, np.zeros(len(price))])
    models = [ValuationModel(household, plan, price) for plan in plans]
    results = [model.solve(options) for model in models]
    if all(result.status == Status.OPTIMAL for result in results):
        choices = np.zeros((len(plans), len(household.first) - 1), dtype=int)
        levels, gross, bound = np.array([0.0, -np.inf, np.inf])[:, None].repeat(len(plans), axis=1)
    else:
        choices, levels, gross, bound = search_schedules(household, plans, price)
    for index, (model, result) in enumerate(zip(models, results, strict=True)):
        if result.bound is not None:
            bound[index] = min(bound[index], result.bound)
        if result.value is not None and result.value > gross[index]:
            gross[index] = result.value
            choices[index] = np.flatnonzero([chosen.value() > 0.5 for chosen in model.chosen])
            if household.storage:
                spare = plans[index] - household.energy[choices[index]].sum(axis=0)
                levels[index] = best_start(spare, price, as_battery(household.storage), 0 * price)
    return Valuations.of_schedules(household, plans, price, choices, levels, gross, bound)
