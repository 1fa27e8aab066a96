"""A run's `metrics.csv` as curves."""

import csv
import io
from collections import defaultdict
from pathlib import Path

from dsm_agents.report.stored_scores import LARGEST_FIGURE
from dsm_envs.support.errors import InputError
from dsm_envs.support.text import read_text

TRAINING_REWARD = "rollout/ep_rew_mean"

Curves = dict[str, dict[float, float]]
"""By metric, its value at each step at which it was measured, in order of step."""


def read_curves(path: Path, notices: list[str]) -> Curves:
    """Every metric's numbers. Damaged lines are left out, and `notices` says so."""
    reader = csv.reader(io.StringIO(read_text(path)))
    try:
        lines = [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV ({error}).") from None
    names = [name.strip() for name in lines[0][1]] if lines else []
    if "step" not in names:
        raise InputError(f"{path}: its first line must name a column 'step', between commas.")

    curves: Curves = defaultdict(dict)
    damaged = []
    for number, cells in lines[1:]:
        try:
            row = {
                name: float(cell)
                for name, cell in zip(names, cells, strict=True)
                if cell.strip() and _is_drawn(name)
            }
            step = row.pop("step")
        except (ValueError, KeyError):
            damaged.append(number)
            continue
        for name, value in row.items():
            # False for NaN too, which stands for a measure that was undefined at that step.
            if abs(value) <= LARGEST_FIGURE and abs(step) <= LARGEST_FIGURE:
                curves[name][step] = value
    if damaged:
        notices.append(
            f"The curves leave out {len(damaged):,} damaged line(s) of {path.name}. "
            f"The first is line {damaged[0]}."
        )
    elif not curves:
        notices.append(f"There are no learning curves: {path.name} has no reward and no measure.")
    return {name: dict(sorted(points.items())) for name, points in curves.items()}


def _is_drawn(name: str) -> bool:
    return name in ("step", TRAINING_REWARD) or name.startswith(("eval/", "baseline/"))
