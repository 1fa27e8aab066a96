"""The instance format of `dsm solve parallel_auctions`, and its solution."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.root_finder import find_root
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_envs.core.milp import SolveResult, SolverOptions
from dsm_envs.core.settings import Count, Model, Number, Positive
from dsm_envs.parallel_auctions.settings import MAX_SLOTS, AuctionSettings
from dsm_envs.support.arrays import Floats

MAX_SCENARIO_PRICES = 100_000
MAX_ROOT_FINDER_SLOTS = 200

NumberForEachSlot = Annotated[list[Number], Field(min_length=1, max_length=MAX_SLOTS)]


class UniformPrices(Model):
    kind: Literal["uniform"]
    slots: Annotated[Count, Field(le=MAX_SLOTS)]


class NormalPrices(Model):
    kind: Literal["truncated_normal"]
    mean: NumberForEachSlot
    std: list[Positive]

    @property
    def slots(self) -> int:
        return len(self.mean)

    @model_validator(mode="after")
    def _one_std_per_mean(self) -> Self:
        if len(self.std) != self.slots:
            raise ValueError(
                f"std has {len(self.std)} entries and mean has {self.slots}. Give one per slot"
            )
        return self


class ScenarioPrices(Model):
    kind: Literal["scenarios"]
    days: Annotated[list[NumberForEachSlot], Field(min_length=1)]

    @property
    def slots(self) -> int:
        return len(self.days[0])

    @model_validator(mode="after")
    def _days_alike(self) -> Self:
        for index, day in enumerate(self.days):
            if len(day) != self.slots:
                raise ValueError(
                    f"days[{index}] has {len(day)} prices and days[0] has {self.slots}. "
                    "Give every day the same slots"
                )
        if len(self.days) * self.slots > MAX_SCENARIO_PRICES:
            raise ValueError(f"days holds over {MAX_SCENARIO_PRICES:,} prices. Give fewer days")
        return self


class AuctionInstance(Model):
    """Prices and bids are in any one unit, and a slot takes one unit of energy."""

    backup_price: Annotated[Positive, Field(ge=1e-9)]
    slots_needed: Count
    prices: Annotated[UniformPrices | NormalPrices | ScenarioPrices, Field(discriminator="kind")]
    bids: list[Number] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slots = self.prices.slots
        if self.slots_needed > slots:
            raise ValueError(
                f"slots_needed: {self.slots_needed} is more than the {slots} slots that prices "
                "has. Lower it, or add slots"
            )
        if self.bids is not None and len(self.bids) != slots:
            raise ValueError(f"bids: {len(self.bids)} for {slots} slots. Give one per slot")
        self._within("bids", self.bids or [], 0.0, 1.0)
        if isinstance(self.prices, NormalPrices):
            # Beyond these, double precision cannot tell the truncated distribution apart.
            self._within("prices.mean", self.prices.mean, -1e3, 1e3)
            self._within("prices.std", self.prices.std, 1e-6, 1e6)
        return self

    def _within(self, field: str, values: list[float], low: float, high: float) -> None:
        low, high = low * self.backup_price, high * self.backup_price
        for index, value in enumerate(values):
            if not low <= value <= high:
                raise ValueError(
                    f"{field}[{index}]: {value:g} is out of range for a backup_price of "
                    f"{self.backup_price:g}. Give a value from {low:g} to {high:g}"
                )

    def problem(self) -> IndependentProblem | ScenarioProblem:
        prices, scale = self.prices, self.backup_price
        if isinstance(prices, UniformPrices):
            return IndependentProblem.uniform(prices.slots, self.slots_needed)
        if isinstance(prices, NormalPrices):
            mean, std = np.array(prices.mean) / scale, np.array(prices.std) / scale
            return IndependentProblem.normal(mean, std, self.slots_needed)
        return ScenarioProblem(np.array(prices.days) / scale, self.slots_needed)


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """The paper's setting, with a backup price of 1."""
    settings = AuctionSettings()
    std = round(rng.uniform(*settings.relative_std), 2)
    return {
        "backup_price": 1.0,
        "slots_needed": int(rng.integers(*settings.need_range, endpoint=True)),
        "prices": {
            "kind": "truncated_normal",
            "mean": rng.random(settings.n_slots).round(4).tolist(),
            "std": [std] * settings.n_slots,
        },
    }


def solve_instance(instance: AuctionInstance, options: SolverOptions) -> dict[str, Any]:
    problem, scale = instance.problem(), instance.backup_price

    def entry(bids: Floats, **facts: Any) -> dict[str, Any]:
        return {"cost": scale * problem.cost(bids), **facts, "bids": (scale * bids).tolist()}

    extra = {}
    if isinstance(problem, ScenarioProblem):
        best, result = problem.optimal(options)
        method = f"the scenario MILP on {options.solver}, for the days given"
    else:
        best = problem.best_known()
        result = SolveResult.between(problem.cost(best), problem.lower_bound())
        method = "the single bid, by Theorem 2 of the paper"
        if not problem.is_uniform:
            method = (
                "coordinate descent; the bound lets a bidder see each result before its next bid"
            )
            if len(best) <= MAX_ROOT_FINDER_SLOTS:
                root = find_root(problem)
                extra["root_finder"] = entry(root.bids, converged=root.converged)
    assert result.bound is not None
    proven = result.status == "optimal"
    verdict = "proven" if proven else "the best known point, not a proven optimum"
    solution = {
        "optimal": entry(
            best,
            status=str(result.status),
            lower_bound=scale * result.bound,
            gap=result.gap,
        ),
        "uniform": entry(problem.single_bid()),
        "cheapest_slots": entry(problem.cheapest_slots()),
        **extra,
        "notes": [f"'optimal' is {verdict}. Method: {method}."],
    }
    if instance.bids is None:
        return solution
    cost = scale * problem.cost(np.array(instance.bids) / scale)
    return {**solution, "cost_of_bids": cost, "regret_of_bids": cost - scale * problem.cost(best)}
