"""Exact and heuristic policies, best responses and bounds, for every mechanism."""

from dsm_baselines.core.lookup import make_policy, solve
from dsm_baselines.core.protocol import Baseline, Baselines, Outcome, Yardstick

__all__ = ["Baseline", "Baselines", "Outcome", "Yardstick", "make_policy", "solve"]
