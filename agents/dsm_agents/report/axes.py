"""What the report's charts share. They are narrow enough to be read on a phone."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast

from dsm_agents.report.scenarios import NAME_CHARACTERS, OTHER_LEARNERS_COLOUR, Learner
from dsm_envs.support.plotting import MONEY, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH_INCHES, HEIGHT_INCHES = 4.8, 3.4
BASELINE_COLOUR = "#555555"
PER_EPISODE = f"{MONEY} per episode"

_MARGIN_SHARE = 0.06
_LEGEND_ROW_INCHES = 0.18
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 68, 6


def new_axes(height_inches: float = HEIGHT_INCHES) -> "Axes":
    axes = new_figure(WIDTH_INCHES, height_inches).subplots()
    axes.tick_params(labelsize="small")
    return axes


def figure_of(axes: "Axes") -> "Figure":
    return cast("Figure", axes.figure)


def limits(essential: Sequence[float], optional: Iterable[float]) -> tuple[float, float]:
    """A range for the essential values, and for those others that would not squeeze them."""
    low, high = min(essential), max(essential)
    reach = high - low
    shown = [low, high, *(v for v in optional if not reach or low - reach <= v <= high + reach)]
    low, high = min(shown), max(shown)
    margin = _MARGIN_SHARE * (max(high - low, 1e-6 * abs(high)) or 1.0)
    return low - margin, high + margin


def learner_label(learner: Learner, runs_drawn: int) -> str:
    if learner.colour == OTHER_LEARNERS_COLOUR:
        return "other learners"
    return literal(learner.name, NAME_CHARACTERS) + (
        f", {runs_drawn} runs" if runs_drawn > 1 else ""
    )


def learner_line(learner: Learner, runs_drawn: int) -> dict[str, Any]:
    """Those without a colour of their own lie behind the rest."""
    name, behind = learner_label(learner, runs_drawn), learner.colour == OTHER_LEARNERS_COLOUR
    return {"label": name, "color": learner.colour, "zorder": 2 if behind else 3}


def add_legend(axes: "Axes") -> None:
    """Above the chart, with each label once, in as many columns as fit."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    widths = [_HANDLE_CHARACTERS + len(text) for text in entries]
    fits = sum(widths) <= _LEGEND_CHARACTERS
    columns = len(widths) if fits else max(1, _LEGEND_CHARACTERS // max(widths))
    figure = figure_of(axes)
    further_rows = math.ceil(len(entries) / columns) - 1
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * further_rows)
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.5,
    )


def short_number(value: float) -> str:
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}").replace("-", "−")
