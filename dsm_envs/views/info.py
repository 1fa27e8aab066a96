"""The `info` dictionaries that every view hands out."""

from typing import Any

from dsm_envs.core.mechanism import Transition

Info = dict[str, Any]


def step_info(transition: Transition[Any]) -> Info:
    """Nested arrays, each `[copies, households, ...]`."""
    return {
        "reward_parts": dict(transition.reward_parts),
        "shielded": transition.shielded,
        **transition.details,
    }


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
    # Column by column, which takes half as long as making each dictionary whole.
    for name, value in info.items():
        if isinstance(value, dict):
            column = split(value)
        else:
            column = list(value) if value.ndim > 1 else value.tolist()
        rows = rows or [{} for _ in column]
        for row, entry in zip(rows, column, strict=True):
            row[name] = entry
    return rows
