"""Settings of the usage-plan auction."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, field_serializer, field_validator, model_validator

from dsm_envs.core.milp import SolverOptions
from dsm_envs.core.settings import (
    Count,
    Positive,
    Range,
    Settings,
    Share,
)
from dsm_envs.core.sources import Source, source_or
from dsm_envs.plan_auction.clearing import PaymentRule
from dsm_envs.plan_auction.instance import MAX_BIDDERS as MAX_BIDDERS
from dsm_envs.plan_auction.instance import MAX_PLANS as MAX_PLANS
from dsm_envs.plan_auction.instance import (
    MAX_SLOTS,
    HouseholdEntry,
    PlanInstance,
    check_households,
)
from dsm_envs.plan_auction.plans import SLOTS, Plan, allowance, allowances, paper_plans
from dsm_envs.plan_auction.storage import Storage
from dsm_envs.support.arrays import Floats
from dsm_envs.support.errors import shortened, unknown_name

MAX_VALUATIONS = 1_000_000
_MAX_NUMBER = 1e9
PRICE_CASES = {
    "inexpensive": (6.0,) * SLOTS,
    "mixed": (6.0,) * 18 + (9.0,) * 6,
    "expensive": (9.0,) * SLOTS,
}
DEFAULT_PLANS = (
    *("FLAT_0.25", "FLAT_0.5", "FLAT_1", "FLAT_1.5"),
    *("U_0_19", "U_0.5_19", "U_1_19", "U_0_9", "U_0.5_9"),
    *("D_0_18", "D_0.5_18", "D_1_18"),
)


def paper_provider_storage(n_households: int, batteries: int = 1) -> Storage:
    """The paper's 40 kWh and 5 kWh a slot, in proportion to its 100 households."""
    scale = batteries * n_households / 100
    return Storage(capacity=40 * scale, charge_limit=5 * scale)


def _wrong_length(numbers: Any) -> str:
    return f"give {SLOTS} numbers, one for each slot, not {shortened(numbers)}"


def _by_slot(numbers: Any) -> tuple[float, ...]:
    if not isinstance(numbers, list | tuple | np.ndarray) or len(numbers) > MAX_SLOTS:
        raise ValueError(_wrong_length(numbers))
    for number in numbers:
        is_number = isinstance(number, int | float | np.number) and not isinstance(number, bool)
        if not (is_number and 0 <= number <= _MAX_NUMBER):
            raise ValueError(f"give numbers from 0 to {_MAX_NUMBER:g}, not {shortened(number)}")
    return tuple(map(float, numbers))


def _plan(plan: Any) -> Plan:
    if isinstance(plan, str):
        allowance(plan)
        return plan
    return _by_slot(plan)


def _price(price: Any) -> str | tuple[float, ...]:
    if isinstance(price, str):
        if price not in PRICE_CASES:
            raise ValueError(unknown_name("price case", price, PRICE_CASES))
        return price
    return _by_slot([price] * SLOTS if np.isscalar(price) else price)


class PlanSettings(Settings):
    """A day has 24 slots of an hour. Money is in the unit of the paper's utilities."""

    size_names = ("n_households", "plans")
    instance_type = PlanInstance

    n_households: Annotated[Count, Field(le=MAX_BIDDERS)] = 8
    """How many households take part."""

    payment_rule: PaymentRule = "vcg"
    """A winner pays what it costs the others, or its own bid."""

    shaded_share: Share | None = None
    """The share of its values that the baseline `shaded` bids. None tunes it."""

    households: tuple[HouseholdEntry, ...] | None = None
    """Your own homes in place of drawn ones: a list, or a JSON or YAML file."""

    instance: PlanInstance | None = None
    """A file of `dsm solve`, or its content. Every episode is that auction."""

    plans: Annotated[
        tuple[Annotated[Plan, PlainValidator(_plan)], ...],
        Field(min_length=1, max_length=MAX_PLANS),
    ] = DEFAULT_PLANS
    """The menu: names such as `U_0.5_19` and lists of 24 kWh, or `paper` for its 602 plans."""

    supplementary_price: Annotated[str | tuple[float, ...], PlainValidator(_price)] = "mixed"
    """Per kWh above the plan: `inexpensive`, `mixed`, `expensive`, one number or 24."""

    generation: Annotated[str | Source, source_or("solar_and_wind", "solar", "wind")] = (
        "solar_and_wind"
    )
    """The provider's forecast output: `solar_and_wind`, `solar`, `wind`, or a file."""

    mean_capacity_kwh: Positive | None = 0.75
    """Per household and slot, before the test days. None takes the series as it is."""

    appliance_share: Range[Share] = (0.1, 1.0)
    """The share of the paper's appliances that a home owns, drawn for each home."""

    storage_share: Share = 0.0
    """The share of homes that have `household_storage`."""

    household_storage: Storage = Storage(capacity=4, charge_limit=0.5)
    """The battery of those homes."""

    provider_storage: Storage | None = None
    """Lets the provider move capacity between slots."""

    forecast_error: Share = 0.0
    """σ of the actual output, as a share of the forecast. The paper's is 0.1."""

    pool_size: Count = 256
    """The homes that are valued ahead. Each split has its own."""

    solver: SolverOptions = SolverOptions(relative_gap=5e-4, time_limit_s=10)
    """For each MILP of a large auction with provider storage, or with many kinds of plan."""

    @classmethod
    def implied_by(cls, instance: PlanInstance) -> dict[str, Any]:
        return {
            "n_households": len(instance.households),
            "plans": instance.plans,
            "supplementary_price": instance.supplementary_price,
            "provider_storage": instance.storage,
            "storage_share": 0.0,
        }

    @field_validator("plans", mode="before")
    @classmethod
    def _named_menu(cls, plans: Any) -> Any:
        if isinstance(plans, str) and plans != "paper":
            raise ValueError(f"give a list of plans, or 'paper', not {shortened(plans)}")
        return paper_plans() if isinstance(plans, str) else plans

    @field_serializer("plans", "supplementary_price")
    def _as_given(self, value: Any) -> Any:
        return value

    @property
    def price(self) -> Floats:
        price = self.supplementary_price
        return np.array(PRICE_CASES[price] if isinstance(price, str) else price)

    @property
    def listed(self) -> tuple[HouseholdEntry, ...]:
        """The user's own homes, if there are any."""
        return self.instance.households if self.instance else self.households or ()

    @property
    def episode_bytes(self) -> int:
        return self.n_households * (500 + 200 * len(self.plans))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.instance:
            for name in ("generation", "mean_capacity_kwh"):
                if getattr(self, name) != type(self).model_fields[name].default:
                    raise ValueError(f"{name}: the instance has its own capacity. Leave it out")
            return self
        by_slot = {f"plans[{index}]": plan for index, plan in enumerate(self.plans)}
        for name, numbers in {**by_slot, "supplementary_price": self.supplementary_price}.items():
            if not isinstance(numbers, str) and len(numbers) != SLOTS:
                raise ValueError(f"{name}: {_wrong_length(list(numbers))}")
        check_households(self.listed, len(self.plans), SLOTS)
        name, homes = (
            ("households", len(self.listed)) if self.listed else ("pool_size", self.pool_size)
        )
        if homes * len(self.plans) > MAX_VALUATIONS:
            raise ValueError(
                f"{name}: {homes:,} homes and {len(self.plans)} plans make over "
                f"{MAX_VALUATIONS:,} valuations. Take fewer homes, or offer fewer plans"
            )
        has_values = any(home.values for home in self.listed)
        if not (has_values or (allowances(self.plans) @ self.price).any()):
            raise ValueError(
                "plans: none is worth anything. Offer energy in a slot whose "
                "supplementary_price is above 0"
            )
        if self.mean_capacity_kwh is None and not isinstance(self.generation, Source):
            raise ValueError(
                "mean_capacity_kwh: only a file has a size of its own. Give a number, or a file "
                "as generation"
            )
        return self
