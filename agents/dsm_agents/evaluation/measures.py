"""What is measured of one policy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """A mean over days, with its 95% bootstrap interval."""

    mean: float
    low: float
    high: float

    def format(self, decimals: int) -> str:
        mean, low, high = (f"{x:z.{decimals}f}" for x in (self.mean, self.low, self.high))
        return f"{mean} [{low}, {high}]"

    def share_of(self, whole: float) -> float | None:
        """Of its size. None where the whole is so small that a share would say nothing."""
        return self.mean / abs(whole) if abs(whole) > 0.1 * abs(self.mean) + 1e-6 else None

    def __str__(self) -> str:
        return self.format(decimals_for(self.mean))


@dataclass(frozen=True)
class Exploitability:
    """The most that a household could gain by another policy that sees only what it observes."""

    at_least: Estimate
    """The gain of a deviation, on draws that played no part in finding it, or 0 for a loss."""
    at_most: Estimate | None
    """The gain of a deviator that knows more. None where nothing of the kind holds."""
    scope: str
    """`episode`, or `round` where the household deviates in one round only."""
    at_most_is_estimate: bool
    """That deviator's search is not exact, so this end is not proven."""
    found_by: str
    """What gave `at_least`."""
    payoff: float
    """The household's own, over the same scope."""

    def shares(self) -> tuple[float | None, float | None]:
        """Both ends, as shares of the payoff's size. None where there is next to no payoff."""
        high = self.at_most.share_of(self.payoff) if self.at_most else None
        return self.at_least.share_of(self.payoff), high

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        ends = {"at_least": self.at_least, "at_most": self.at_most}
        for (name, end), share in zip(ends.items(), self.shares(), strict=True):
            data |= {**estimate_data(name, end), f"{name}_share": share}
        return data | {name: value for name, value in vars(self).items() if name not in ends}


@dataclass(frozen=True)
class PolicyResult:
    """One row of a comparison. A bound that is found outside `step` has no payoff or regret."""

    description: str
    is_bound: bool
    quantity: Estimate
    """What is scored, per episode. `Evaluation.quantity` names it."""
    score: Estimate | None
    """0 is the status quo and 1 the reference. None where those two hardly differ."""
    payoff: Estimate | None = None
    """Of a household that plays the policy."""
    regret: Estimate | None = None
    """Of a household that plays the policy."""
    nash_conv: Estimate | None = None
    """The sum of all households' regrets, the rivals' too."""
    household_payoffs: tuple[float, ...] = ()
    household_regrets: tuple[float, ...] = ()
    system: Mapping[str, float] = field(default_factory=dict)
    is_informed: bool = False
    """It sees more than a household can. `is_bound` adds that no policy can beat it."""
    exploitability: Exploitability | None = None
    """Where it was asked for. An informed row has none, since no household could play it."""

    @property
    def label(self) -> str:
        return "bound" if self.is_bound else "informed" if self.is_informed else ""


def estimate_data(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return {
        name: estimate and estimate.mean,
        f"{name}_interval": estimate and [estimate.low, estimate.high],
    }


def decimals_for(value: float) -> int:
    """Enough for four significant digits."""
    return min(8, max(0, 3 - math.floor(math.log10(abs(value))))) if value else 2
