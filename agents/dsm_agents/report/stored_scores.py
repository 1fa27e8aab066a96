"""A run's `evaluation.json`, checked and read back."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsm_agents.evaluation.measures import Estimate, Exploitability
from dsm_envs.core.settings import Count, Model, Split, Whole
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError, shortened
from dsm_envs.support.plotting import MONEY

LEARNED = "learned"
LARGEST_FIGURE = 1e100
"""Beyond any result, and small enough that a chart's arithmetic stays finite."""

Measure = Literal["quantity", "score", "regret", "nash_conv", "at_least", "at_most"]
ENDS: tuple[Measure, Measure] = ("at_least", "at_most")
"""Of the bracket around exploitability."""

_Figure = Annotated[float, Field(ge=-LARGEST_FIGURE, le=LARGEST_FIGURE)]


class _Stored(Model):
    @model_validator(mode="before")
    @classmethod
    def _drop_other_keys(cls, values: Any) -> Any:
        # A later version may add keys.
        if not isinstance(values, Mapping):
            return values
        return {key: value for key, value in values.items() if key in cls.model_fields}


class _Bracket(_Stored):
    at_least: _Figure
    at_least_interval: tuple[_Figure, _Figure]
    at_most: _Figure | None
    at_most_interval: tuple[_Figure, _Figure] | None
    scope: Literal["episode", "round"]
    at_most_is_estimate: bool
    found_by: str
    payoff: _Figure


class PolicyRow(_Stored):
    description: str = ""
    is_bound: bool
    is_informed: bool = False
    payoff: _Figure | None = None
    quantity: _Figure
    quantity_interval: tuple[_Figure, _Figure]
    score: _Figure | None
    score_interval: tuple[_Figure, _Figure] | None
    regret: _Figure | None
    regret_interval: tuple[_Figure, _Figure] | None
    nash_conv: _Figure | None
    nash_conv_interval: tuple[_Figure, _Figure] | None
    household_regrets: tuple[_Figure, ...]
    system: dict[str, _Figure | None]
    exploitability: _Bracket | None = None

    @property
    def label(self) -> str:
        return "bound" if self.is_bound else "informed" if self.is_informed else ""

    @property
    def bracket(self) -> Exploitability | None:
        stored, at_least = self.exploitability, self.estimate("at_least")
        if stored is None or at_least is None:
            return None
        facts = (stored.scope, stored.at_most_is_estimate, stored.found_by, stored.payoff)
        return Exploitability(at_least, self.estimate("at_most"), *facts)

    def estimate(self, measure: Measure) -> Estimate | None:
        holder = self.exploitability if measure in ENDS else self
        mean, interval = (getattr(holder, name, None) for name in (measure, f"{measure}_interval"))
        return None if mean is None or interval is None else Estimate(mean, *interval)


class Results(_Stored):
    format_version: Literal[1]
    mechanism: str
    arrangement: str
    n_households: Count
    episodes: Count
    seed: int
    quantity: str
    unit: str | None = None
    status_quo: str
    reference: str
    regret_kind: str
    policies: dict[str, PolicyRow]
    notes: tuple[str, ...] = ()
    game: str = ""
    """Empty in a file of version 0.1.0, which has none of the fields from here on."""
    settings: dict[str, Any] = Field(default_factory=dict)
    rivals: str | None = None
    learner: Whole = 0
    split: Split = "test"
    beside_exploitability: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in (LEARNED, self.status_quo, self.reference):
            if name not in self.policies:
                raise ValueError(f"policies: {shortened(name)} is missing")
        for name, row in self.policies.items():
            played = name == LEARNED or row.household_regrets
            if played and len(row.household_regrets) != self.n_households:
                raise ValueError(f"{shortened(name)} needs a regret for each of the households")
        if self.learner >= self.n_households:
            raise ValueError(f"learner: there is no household {self.learner}")
        if not isinstance(self.settings.get("households", []), list | str):
            raise ValueError("settings.households: must be a list or a name")
        return self

    @property
    def learned(self) -> PolicyRow:
        return self.policies[LEARNED]

    @property
    def has_nash_conv(self) -> bool:
        """Solo, the sum of regrets is mostly the rivals', and says little of the learner."""
        return self.arrangement != "solo" and self.n_households > 1

    @property
    def quantity_name(self) -> str:
        return self.quantity.removesuffix("_kwh").replace("_", " ")

    @property
    def quantity_unit(self) -> str:
        """Older evaluations state none. Their quantity is money, unless its name ends in a unit."""
        return self.unit or ("kWh" if self.quantity.endswith("_kwh") else MONEY)


def read_results(path: Path) -> Results:
    data = read_json(path)
    if isinstance(data, dict) and isinstance(data.get("policies"), dict):
        if (version := data.get("format_version", 1)) != 1:
            raise InputError(f"{path}: its format_version is {shortened(version)}, and not 1")
        # The file keeps the scored quantity under its own name, such as `cost`.
        name = str(data.get("quantity"))
        for row in data["policies"].values():
            if isinstance(row, dict):
                row["quantity"], row["quantity_interval"] = (
                    row.get(name),
                    row.get(f"{name}_interval"),
                )
                if "is_informed" not in row:
                    # Version 0.1.0 called every informed row a bound, beatable or not.
                    row["is_informed"], row["is_bound"] = row.get("is_bound"), False
    return Results.checked(data, str(path))
