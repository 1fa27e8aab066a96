"""A fast solver and its PuLP model on the same problems."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.page import Row, duration, figure
from dsm_envs.core.milp import SolveResult, Status

_SAME_SHARE = 1e-6


@dataclass(frozen=True)
class Race:
    problem: str
    fast_s: float
    """For all of the problems, as is `model_s`."""
    model_s: float
    fast_values: ArrayLike
    results: Sequence[SolveResult]
    """The model's."""
    maximises: bool

    def row(self) -> Row:
        count, proven = len(self.results), sum(r.status is Status.OPTIMAL for r in self.results)
        return {
            "Problem": self.problem,
            "Fast": duration(self.fast_s / count),
            "PuLP": duration(self.model_s / count),
            "Times faster": ("" if proven == count else "over ")
            + figure(self.model_s / self.fast_s),
            "PuLP proved": f"{proven} of {count}",
            "The fast answer is": self._verdict(),
        }

    def _verdict(self) -> str:
        sign = 1.0 if self.maximises else -1.0
        fast = sign * np.ravel(self.fast_values)
        model = np.array([-np.inf if r.value is None else sign * r.value for r in self.results])
        lead = (fast - model) / np.maximum(np.abs(fast), 1e-3)
        counts = {
            "equal": np.sum(np.abs(lead) <= _SAME_SHARE),
            "better": np.sum(lead > _SAME_SHARE),
            f"up to {figure(-100 * lead.min())}% worse": np.sum(lead < -_SAME_SHARE),
        }
        return ", ".join(f"{word} in {count}" for word, count in counts.items() if count)
