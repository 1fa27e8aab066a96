"""Exact and heuristic policies, best responses and bounds, for every mechanism."""

from dsm_baselines.core.deviations import Best, Deviations, Draws, FromRegret
from dsm_baselines.core.lookup import instance_of, make_policy, solve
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
    "Best",
    "Claim",
    "Deviations",
    "Draws",
    "FromRegret",
    "Outcome",
    "PaperOptions",
    "Reproduction",
    "Rule",
    "Yardstick",
    "instance_of",
    "make_policy",
    "own_payoff",
    "solve",
    "system_figure",
]
