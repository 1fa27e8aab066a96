"""Telling a learner that has diverged from other faults."""

import traceback
from typing import Any

import torch

from dsm_envs.support.errors import InputError


class WeightsNotFinite(ArithmeticError):
    pass


def check_weights(model: Any) -> None:
    with torch.no_grad():
        if not torch.nn.utils.parameters_to_vector(model.policy.parameters()).isfinite().all():
            raise WeightsNotFinite


def is_divergence(error: Exception) -> bool:
    """Finite weights can overflow too. Then torch refuses a distribution, or a market an action."""
    if isinstance(error, InputError):
        return "has usually diverged" in str(error)
    modules = (f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__))
    return isinstance(error, WeightsNotFinite) or (
        isinstance(error, ValueError) and any(m.startswith("torch.distributions") for m in modules)
    )
