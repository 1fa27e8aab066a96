"""The paper's FLAT, U and D plans, by name."""

import re
from collections.abc import Sequence

import numpy as np

from dsm_envs.support.arrays import Floats

SLOTS = 24
_NAME = re.compile(r"(FLAT|U|D)_(\d{1,6}(?:\.\d+)?)(?:_(\d{1,2}))?")

Plan = str | tuple[float, ...]


def allowance(name: str) -> Floats:
    """kWh by slot. `U_k_i` is k + 1 from the i-th slot on, `D_k_i` up to it, and k elsewhere."""
    match = _NAME.fullmatch(name)
    if not match or (match[1] == "FLAT") != (match[3] is None) or int(match[3] or 0) >= SLOTS:
        raise ValueError(
            f"'{name}' names no plan. Write FLAT_k, U_k_i or D_k_i, with k in kWh and i from 0 to "
            f"{SLOTS - 1}, or give {SLOTS} numbers"
        )
    number, step = np.arange(1, SLOTS + 1), int(match[3] or 0)
    return float(match[2]) + (number >= step if match[1] == "U" else number <= step)


def paper_plans() -> tuple[str, ...]:
    """The 602 of the paper's 637 plans that differ."""
    levels = [f"{quarters / 4:g}" for quarters in range(13)]
    names = [f"FLAT_{level}" for level in levels]
    names += [f"{kind}_{level}_{i}" for kind in "UD" for level in levels for i in range(SLOTS)]
    distinct: dict[bytes, str] = {}
    for name in names:
        distinct.setdefault(allowance(name).tobytes(), name)
    return tuple(distinct.values())


def allowances(plans: Sequence[Plan]) -> Floats:
    """`[plans, slots]`"""
    return np.array([allowance(p) if isinstance(p, str) else p for p in plans], dtype=float)


def plan_names(plans: Sequence[Plan]) -> list[str]:
    return [plan if isinstance(plan, str) else f"plan {i}" for i, plan in enumerate(plans)]
