"""Instances of `dsm solve plan_auction`: drawn, taken from an episode, and solved."""

from typing import Any, get_args

import numpy as np

from dsm_baselines.plan_auction.regret import best_utilities
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.plan_auction import PlanSettings
from dsm_envs.plan_auction.appliances import draw_households
from dsm_envs.plan_auction.capacity import capacity_days
from dsm_envs.plan_auction.clearing import Auctioneer, Clearing, PaymentRule, of_plan
from dsm_envs.plan_auction.instance import MAX_SLOTS as MAX_SLOTS
from dsm_envs.plan_auction.instance import PlanInstance as PlanInstance
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.proofs import prove_plans
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.plan_auction.valuation import Valuations, value_plans
from dsm_envs.support.arrays import Floats


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """A day of the default environment, with new homes given by their values."""
    settings = PlanSettings()
    plans = allowances(settings.plans)
    homes = draw_households(
        rng, settings.n_households, settings.appliance_share, 0.0, settings.household_storage
    )
    values = value_plans(homes, plans, settings.price).values
    capacity = rng.choice(capacity_days(settings).kwh)
    return _content(settings, capacity.round(2), values.round(3))


def episode_instance(settings: PlanSettings, state: PlanState) -> dict[str, Any]:
    """Homes are given by the values that they had, which a MILP might raise a little."""
    content = _content(settings, state.capacity[0], state.values[0])
    return {**content, "tie_order": state.tie_order[0].tolist()}


def _content(settings: PlanSettings, capacity: Floats, values: Floats) -> dict[str, Any]:
    storage = settings.provider_storage
    return {
        "plans": allowances(settings.plans).tolist(),
        "capacity": capacity.tolist(),
        "supplementary_price": settings.price.tolist(),
        **({"storage": storage.model_dump()} if storage else {}),
        "households": [{"values": row} for row in values.tolist()],
    }


def solve_instance(instance: PlanInstance, options: SolverOptions) -> dict[str, Any]:
    plans, price = np.array(instance.plans), np.array(instance.supplementary_price)
    valued = Valuations.joined(
        [
            prove_plans(home.household(len(price)), plans, price, options)
            if home.values is None
            else Valuations.given(home.values, len(price))
            for home in instance.households
        ]
    )
    gross, value_gap = valued.gross, float((valued.gross_bound - valued.gross).max())
    values = valued.values[None]
    capacity, order = np.array([instance.capacity]), np.array([instance.order])
    auctioneer = Auctioneer(plans, len(gross), capacity[0], instance.storage, options)

    truthful = auctioneer.clear(values, capacity, order)
    solution: dict[str, Any] = {
        "values": values[0].tolist(),
        "no_plan_values": gross[:, -1].tolist(),
        "value_gap": value_gap,
        "vcg": {
            "welfare": float(truthful.total[0]),
            "welfare_bound": float(truthful.total_bound[0]),
            **_outcome(truthful, "vcg"),
            "utilities": (truthful.winning_bids - truthful.payments("vcg"))[0].tolist(),
        },
    }
    method = "a dynamic programme"
    if not auctioneer.is_exact:
        method = f"the MILP on {options.solver}, unless a dynamic programme proves them"
    notes = [
        f"A gross value may be up to {value_gap:.4g} too low: a time limit was reached."
        if value_gap
        else "The values are given, or proven by the MILP.",
        f"Allocations and pivots come from {method}. 'gap' and the payments' bounds say what is "
        "proven for these values.",
    ]
    if instance.bids is not None:
        bids = np.array([instance.bids])
        clearing = auctioneer.clear(bids, capacity, order)
        regrets = best_utilities(auctioneer, values, bids, capacity, order)
        regrets -= of_plan(values, clearing.allocation)
        solution["with_bids"] = {
            rule: {
                **_outcome(clearing, rule),
                "regrets": np.maximum(regrets + clearing.payments(rule), 0.0)[0].tolist(),
            }
            for rule in get_args(PaymentRule)
        }
        may_stop = options.time_limit_s and not auctioneer.is_exact
        notes.append(f"Regrets are ex post, and {'estimates' if may_stop else 'exact'}.")
    return {**solution, "notes": notes}


def _outcome(clearing: Clearing, rule: PaymentRule) -> dict[str, Any]:
    low, high = clearing.payment_bounds(rule)
    total_low, total_high = clearing.total_payment_bounds(rule)
    proven = not clearing.gap[0] and np.array_equal(low, high)
    outcome = {
        "status": str(Status.OPTIMAL if proven else Status.FEASIBLE),
        "gap": float(clearing.gap[0]),
        "allocation": [None if p == NO_PLAN else p for p in clearing.allocation[0].tolist()],
        "payments": clearing.payments(rule)[0].tolist(),
    }
    if proven:
        return outcome
    return outcome | {
        "payments_low": low[0].tolist(),
        "payments_high": high[0].tolist(),
        "revenue_low": float(total_low[0]),
        "revenue_high": float(total_high[0]),
    }
