"""The `info` dictionaries that every view hands out."""

from functools import cached_property
from typing import Any

import numpy as np

from dsm_envs.core.actions import play_round
from dsm_envs.core.mechanism import AnyMechanism, Transition

Info = dict[str, Any]


def step_info(transition: Transition[Any]) -> Info:
    """Nested arrays, each `[copies, households, ...]`."""
    return {
        "reward_parts": dict(transition.reward_parts),
        "shielded": transition.shielded,
        **transition.details,
    }


class InfoFormat:
    """A `Game` has flat `info`, with the same keys at reset as at every step.

    Version 0 nests `reward_parts`, and has nothing at reset.
    """

    def __init__(self, mechanism: AnyMechanism) -> None:
        self._mechanism, self.is_flat = mechanism, mechanism.game is not None

    def after_step(self, info: Info) -> Info:
        if not self.is_flat:
            return info
        parts = {f"reward_{name}": part for name, part in info["reward_parts"].items()}
        return parts | {name: part for name, part in info.items() if name != "reward_parts"}

    def at_reset(self, *rows: int) -> Info:
        """Zeros, with these leading axes."""
        if not self.is_flat:
            return {}
        return {n: np.zeros((*rows, *a.shape[2:]), a.dtype) for n, a in self._example.items()}

    @cached_property
    def _example(self) -> Info:
        state = self._mechanism.draw(np.random.default_rng(0), 1)
        step = play_round(self._mechanism, state, self._mechanism.status_quo(state))
        return self.after_step(step_info(step))


def select(info: Info, index: Any) -> Info:
    """Index every array. Single values become Python's own, and arrays are copied."""
    selected: Info = {}
    for name, value in info.items():
        if isinstance(value, dict):
            selected[name] = select(value, index)
        else:
            part = value[index]
            selected[name] = part.copy() if part.ndim else part.item()
    return selected


def split(info: Info) -> list[Info]:
    """One dictionary for each row of the arrays."""
    rows: list[Info] = []
    # Column by column, into copies that have every key already and so never grow.
    blank: Info = dict.fromkeys(info)
    for name, value in info.items():
        if isinstance(value, dict):
            column = split(value)
        else:
            column = list(value) if value.ndim > 1 else value.tolist()
        rows = rows or [blank.copy() for _ in column]
        for row, entry in zip(rows, column, strict=True):
            row[name] = entry
    return rows
