"""One measure of every policy, with its interval."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_agents.report.axes import (
    BASELINE_COLOUR,
    HEIGHT_INCHES,
    PER_EPISODE,
    add_legend,
    limits,
    new_axes,
    short_number,
)
from dsm_agents.report.scenarios import NAME_CHARACTERS, Scenario
from dsm_agents.report.stored_scores import Measure, Results
from dsm_envs.support.plotting import GREY, label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES, _FRAME_INCHES = 0.23, 0.9


def draw_scores(scenario: Scenario, results: Results) -> "Axes":
    """The scored quantity stands in where there is no score."""
    if results.learned.score is None:
        name = f"{literal(results.quantity_name)} ({literal(results.quantity_unit)} per episode)"
        return _draw(scenario, results, "quantity", name)
    axes = _draw(scenario, results, "score", "score (0: status quo, 1: reference)")
    for end in (0, 1):
        axes.axvline(end, color=GREY, linewidth=0.8, zorder=1)
    return axes


def draw_regrets(scenario: Scenario, results: Results) -> "Axes":
    return _draw(scenario, results, "regret", f"regret ({PER_EPISODE})")


def _draw(scenario: Scenario, results: Results, measure: Measure, axis_name: str) -> "Axes":
    lines = [
        (literal(learner.name, NAME_CHARACTERS), learner.rows, learner.colour)
        for learner in scenario.learners
    ]
    for baseline in scenario.ranked_baselines:
        name = f"{baseline.name} of {baseline.of_runs}" if baseline.of_runs else baseline.name
        lines.append((literal(name, NAME_CHARACTERS), [baseline.row], BASELINE_COLOUR))
    drawn = [
        (name, estimates, colour, rows[0].is_bound)
        for name, rows, colour in lines
        if (estimates := [estimate for row in rows if (estimate := row.estimate(measure))])
    ]
    ends = [results.policies[name] for name in (results.status_quo, results.reference)]
    own = [row for learner in scenario.learners for row in learner.rows]
    essential = [estimate.mean for row in own + ends if (estimate := row.estimate(measure))]
    others = [x for _, found, _, _ in drawn for e in found for x in (e.low, e.mean, e.high)]
    low, high = limits(essential or [0.0], others)

    axes = new_axes(max(HEIGHT_INCHES, _FRAME_INCHES + _ROW_INCHES * len(drawn)))
    for place, (_, estimates, colour, is_bound) in enumerate(drawn):
        # A learner's seeds lie side by side in its row.
        heights = place + np.linspace(-0.45, 0.45, len(estimates) + 2)[1:-1]
        look: dict[str, Any] = {"color": colour, "markersize": 6.5 if len(estimates) == 1 else 4.5}
        for height, estimate in zip(heights, estimates, strict=True):
            if low <= estimate.mean <= high:
                axes.plot([estimate.low, estimate.high], [height] * 2, color=colour, linewidth=1.6)
                marker, face = ("D", "white") if is_bound else ("o", colour)
                axes.plot(estimate.mean, height, marker, markerfacecolor=face, **look)
            else:
                edge, arrow = (low, "<") if estimate.mean < low else (high, ">")
                axes.plot(edge, height, arrow, clip_on=False, **look)
        mean = float(np.mean([estimate.mean for estimate in estimates]))
        text = (
            f"{mean:z.2f}".replace("-", "−") if measure == "score" else short_number(round(mean, 6))
        )
        axes.text(
            1.04, place, text, transform=axes.get_yaxis_transform(), va="center", size="small"
        )
    axes.set_yticks(range(len(drawn)), [name for name, *_ in drawn])
    for tick, (_, _, colour, _) in zip(axes.get_yticklabels(), drawn, strict=True):
        tick.set_fontweight("normal" if colour == BASELINE_COLOUR else "bold")
    axes.set(xlim=(low, high), ylim=(len(drawn) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)
    axes.tick_params(axis="y", length=0, pad=7)
    label(axes, axis_name)
    axes.xaxis.label.set_fontsize("small")
    axes.spines["left"].set_visible(False)
    key: dict[str, Any] = {"color": BASELINE_COLOUR, "markersize": 5}
    axes.plot([], [], "o-", label="mean, 95% interval", **key)
    if any(is_bound for *_, is_bound in drawn):
        axes.plot([], [], "D", markerfacecolor="white", label="bound", **key)
    if any(not low <= estimate.mean <= high for _, found, _, _ in drawn for estimate in found):
        axes.plot([], [], "<", label="off the scale", **key)
    add_legend(axes)
    return axes
