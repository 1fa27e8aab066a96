"""The instance format of `dsm solve plan_auction`, and its solution."""

from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dsm_baselines.plan_auction.regret import best_utilities
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.core.settings import Model, Number, Whole
from dsm_envs.plan_auction import Alternative, Household, PlanSettings, Storage, ValuationModel
from dsm_envs.plan_auction.appliances import draw_households
from dsm_envs.plan_auction.capacity import capacity_days
from dsm_envs.plan_auction.clearing import Auctioneer, Clearing, PaymentRule, of_plan
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.settings import MAX_BIDDERS, MAX_PLANS
from dsm_envs.plan_auction.storage import Kwh
from dsm_envs.plan_auction.valuation import value_plans
from dsm_envs.support.arrays import Floats

MAX_SLOTS, MAX_APPLIANCES, MAX_ALTERNATIVES = 288, 200, 5000

EnergyBySlot = Annotated[list[Kwh], Field(min_length=1, max_length=MAX_SLOTS)]
OptionalStorage = Annotated[Storage | None, BeforeValidator(lambda v: None if v == {} else v)]


class AlternativeEntry(Model):
    value: Number
    start: Whole = 0
    energy: Annotated[list[Kwh], Field(max_length=MAX_SLOTS)] = []  # noqa: RUF012


ApplianceEntry = Annotated[list[AlternativeEntry], Field(min_length=1, max_length=MAX_ALTERNATIVES)]


class HouseholdEntry(Model):
    values: list[Number] | None = None
    appliances: Annotated[list[ApplianceEntry], Field(max_length=MAX_APPLIANCES)] | None = None
    storage: OptionalStorage = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.values is None) == (self.appliances is None):
            raise ValueError("give either 'values' or 'appliances'")
        if self.values is not None and self.storage:
            raise ValueError("storage: given values already include it. Leave it out")
        return self


class PlanInstance(Model):
    plans: Annotated[list[EnergyBySlot], Field(min_length=1, max_length=MAX_PLANS)]
    capacity: EnergyBySlot
    supplementary_price: EnergyBySlot
    storage: OptionalStorage = None
    households: Annotated[list[HouseholdEntry], Field(min_length=1, max_length=MAX_BIDDERS)]
    bids: list[list[Number]] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots, plans = len(self.capacity), len(self.plans)
        _one_each("supplementary_price", self.supplementary_price, slots, "slots of capacity")
        for index, plan in enumerate(self.plans):
            _one_each(f"plans[{index}]", plan, slots, "slots of capacity")
        if self.bids is not None:
            _one_each("bids", self.bids, len(self.households), "households")
            for index, bids in enumerate(self.bids):
                _one_each(f"bids[{index}]", bids, plans, "plans")
        for index, home in enumerate(self.households):
            if home.values is not None:
                _one_each(f"households[{index}].values", home.values, plans, "plans")
            for number, appliance in enumerate(home.appliances or ()):
                for place, alternative in enumerate(appliance):
                    if alternative.start >= slots:
                        raise ValueError(
                            f"households[{index}].appliances[{number}][{place}].start: "
                            f"{alternative.start} is past the day. Give 0 to {slots - 1}"
                        )
        return self


def _one_each(field: str, entries: list[Any], count: int, things: str) -> None:
    if len(entries) != count:
        raise ValueError(f"{field}: {len(entries)} entries for {count} {things}. Give one for each")


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """A day of the default environment, with new homes given by their values."""
    settings = PlanSettings()
    plans = allowances(settings.plans)
    homes = draw_households(
        rng, settings.n_households, settings.appliance_share, 0.0, settings.household_storage
    )
    values = value_plans(homes, plans, settings.price).values
    return {
        "plans": plans.tolist(),
        "capacity": rng.choice(capacity_days(settings).kwh).round(2).tolist(),
        "supplementary_price": settings.price.tolist(),
        "households": [{"values": row} for row in values.round(3).tolist()],
    }


def solve_instance(instance: PlanInstance, options: SolverOptions) -> dict[str, Any]:
    plans, price = np.array(instance.plans), np.array(instance.supplementary_price)
    valued = np.array([_gross_values(home, plans, price, options) for home in instance.households])
    gross, value_gap = valued[:, 0], float((valued[:, 1] - valued[:, 0]).max())
    values = (gross[:, :-1] - gross[:, -1:])[None]
    capacity, order = np.array([instance.capacity]), np.arange(len(gross))[None]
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
    method = "a dynamic programme" if auctioneer.is_exact else f"the MILP on {options.solver}"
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


def _gross_values(
    entry: HouseholdEntry, plans: Floats, price: Floats, options: SolverOptions
) -> Floats:
    """`[2, plans + 1]`: values and their bounds, with no plan last."""
    if not entry.appliances:
        return np.array([[*(entry.values or [0.0] * len(plans)), 0.0]] * 2)
    appliances = [
        [Alternative(a.value, a.start, a.energy) for a in ways] for ways in entry.appliances
    ]
    household = Household.of(appliances, len(price), entry.storage)
    results = [
        ValuationModel(household, plan, price).solve(options) for plan in (*plans, 0 * price)
    ]
    found = np.array([(result.value, result.bound) for result in results], dtype=float).T
    if any(result.status != Status.OPTIMAL for result in results):
        searched = value_plans([household], plans, price)
        found[0] = np.fmax(found[0], searched.gross[0])
        found[1] = np.fmax(np.fmin(found[1], searched.gross_bound[0]), found[0])
    return found
