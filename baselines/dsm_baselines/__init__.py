"""Exact and heuristic policies, best responses and bounds, for every mechanism."""

from dsm_baselines.core.lookup import make_policy, solve
from dsm_baselines.core.protocol import (
    Baseline,
    Baselines,
    Outcome,
    Rule,
    Yardstick,
    own_payoff,
    system_figure,
)
from dsm_baselines.core.reproduction import Claim, PaperOptions, Reproduction

__all__ = [
    "Baseline",
    "Baselines",
    "Claim",
    "Outcome",
    "PaperOptions",
    "Reproduction",
    "Rule",
    "Yardstick",
    "make_policy",
    "own_payoff",
    "solve",
    "system_figure",
]
