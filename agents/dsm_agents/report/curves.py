"""Learning curves, against the baselines on the same validation days."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_agents.report.axes import (
    BASELINE_COLOUR,
    HEIGHT_INCHES,
    PER_EPISODE,
    add_legend,
    learner_line,
    limits,
    new_axes,
    short_number,
)
from dsm_agents.report.metrics import TRAINING_REWARD
from dsm_agents.report.scenarios import NAME_CHARACTERS, Scenario
from dsm_agents.report.stored import StoredRun
from dsm_baselines.core.blind import BLIND_POLICIES
from dsm_envs.support.plotting import label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AXIS_NAMES = {
    "score": "score (0: status quo, 1: reference)",
    "regret": f"regret ({PER_EPISODE})",
    "nash_conv": f"NashConv ({PER_EPISODE})",
    "payoff": f"payoff ({PER_EPISODE})",
    "training_reward": f"reward ({PER_EPISODE})",
}

_ALWAYS_SHOWN = {"score": [0.0, 1.0], "regret": [0.0], "nash_conv": [0.0]}
# An untrained policy can be so bad that its first points would squeeze the baselines together.
_WARM_UP_SHARE = 0.2
_MAX_MARKED_POINTS = 25
_LINE_STYLES = {"baseline": "--", "informed": "-.", "bound": ":"}
_LABEL_HEIGHT_SHARE = 0.062


def runs_with(scenario: Scenario, measure: str) -> list[StoredRun]:
    return [run for run in scenario.runs if _column(measure) in run.curves]


def share_validation_days(runs: Sequence[StoredRun]) -> bool:
    """Judged by what the baselines did on them."""
    first, *others = [
        {
            (name, measure): value
            for measure in AXIS_NAMES
            for name, value in _baselines(run, measure).items()
            # What these do depends on a run's wrappers.
            if name not in BLIND_POLICIES
        }
        for run in runs
    ]
    return all(
        math.isclose(first[key], other[key], rel_tol=1e-6, abs_tol=1e-9)
        for other in others
        for key in first.keys() & other.keys()
    )


def draw_curves(scenario: Scenario, measure: str) -> "Axes":
    from matplotlib.ticker import EngFormatter

    runs = runs_with(scenario, measure)
    first = runs[0]
    baselines = _baselines(first, measure)
    axes = new_axes(HEIGHT_INCHES * max(1.0, len(baselines) / 14))
    essential, optional = list(_ALWAYS_SHOWN.get(measure, ())), list(baselines.values())
    for learner in scenario.learners:
        curves = [c for run in learner.runs if (c := run.curves.get(_column(measure)))]
        for curve in curves:
            steps, values = list(curve), list(curve.values())
            axes.plot(
                steps,
                values,
                linewidth=1.8 if len(scenario.runs) == 1 else 1.2,
                marker="o" if len(steps) <= _MAX_MARKED_POINTS else "",
                markersize=3,
                **learner_line(learner, len(curves)),
            )
            essential += values[int(_WARM_UP_SHARE * len(values)) :]
            optional += values
    if first.results and first.results.reference in baselines:
        essential.append(baselines[first.results.reference])
    axes.set_ylim(limits(essential if baselines else essential + optional, optional))
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.locator_params(axis="x", nbins=4, integer=True)
    note = "" if share_validation_days(runs) else "Validation days differ between runs."
    label(axes, "household-steps", AXIS_NAMES[measure], note)
    if baselines:
        axes.grid(False)
        _draw_baselines(axes, baselines, scenario.labels)
    add_legend(axes)
    return axes


def _column(measure: str) -> str:
    return TRAINING_REWARD if measure == "training_reward" else f"eval/{measure}"


def _baselines(run: StoredRun, measure: str) -> dict[str, float]:
    return {
        column.removeprefix("baseline/").removesuffix(f"/{measure}"): [*curve.values()][-1]
        for column, curve in run.curves.items()
        if column.startswith("baseline/") and column.endswith(f"/{measure}")
    }


def _draw_baselines(axes: "Axes", baselines: dict[str, float], labels: dict[str, str]) -> None:
    """Lines that are named at their right ends, since ten greys cannot be told apart."""
    low, high = axes.get_ylim()
    names = sorted(baselines, key=baselines.__getitem__)
    shares = np.clip([(baselines[name] - low) / (high - low) for name in names], 0.0, 1.0)
    heights = spread(shares.tolist(), min(_LABEL_HEIGHT_SHARE, 1 / len(names)))
    for name, share, height in zip(names, shares, heights, strict=True):
        value, text = baselines[name], literal(name, NAME_CHARACTERS)
        if on_scale := low <= value <= high:
            kind = labels.get(name, "baseline")
            style = _LINE_STYLES[kind]
            axes.axhline(value, color=BASELINE_COLOUR, lw=0.8, ls=style, label=kind, zorder=1)
        else:
            text += f" {'↓' if value < low else '↑'} {short_number(value)}"
        leader: dict[str, Any] = {
            "arrowstyle": "-",
            "lw": 0.5,
            "color": BASELINE_COLOUR,
            "relpos": (0, 0.5),
        }
        axes.annotate(
            text,
            (1, share),
            (1.06, height),
            xycoords="axes fraction",
            va="center",
            fontsize=8,
            color=BASELINE_COLOUR,
            arrowprops={**leader, "shrinkA": 1, "shrinkB": 0, "patchA": None} if on_scale else None,
        )


def spread(wanted: list[float], gap: float) -> list[float]:
    """Rising places in [0, 1], moved as little as possible to lie `gap` apart."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(wanted))
    return (np.clip(isotonic_regression(wanted - steps).x, 0, 1 - steps[-1]) + steps).tolist()
