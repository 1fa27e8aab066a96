"""One measure of every policy, or both ends of a bracket, with their intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_agents.evaluation.measures import Estimate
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
from dsm_agents.report.stored_scores import ENDS, Measure, PolicyRow, Results
from dsm_envs.support.plotting import GREY, MONEY, label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES, _FRAME_INCHES = 0.23, 0.9
_MARKERS = {"": "o", "at most": "o", "informed": "s", "bound": "D"}
"""All but the first are hollow."""


def draw_scores(scenario: Scenario, results: Results) -> "Axes":
    """The scored quantity stands in where there is no score."""
    if results.learned.score is None:
        name = f"{literal(results.quantity_name)} ({literal(results.quantity_unit)} per episode)"
        return _draw(scenario, results, ["quantity"], name)
    axes = _draw(scenario, results, ["score"], "score (0: status quo, 1: reference)")
    for end in (0, 1):
        axes.axvline(end, color=GREY, linewidth=0.8, zorder=1)
    return axes


def draw_regrets(scenario: Scenario, results: Results) -> "Axes":
    return _draw(scenario, results, ["regret"], f"regret ({PER_EPISODE})")


def draw_brackets(scenario: Scenario, results: Results) -> "Axes":
    runs = (run.results for run in scenario.runs if run.results)
    scopes = {row.bracket.scope for run in runs for row in run.policies.values() if row.bracket}
    unit = f"{MONEY} per {' or '.join(sorted(scopes))}"
    return _draw(scenario, results, ENDS, f"exploitability ({unit})")


def _draw(
    scenario: Scenario, results: Results, measures: Sequence[Measure], axis_name: str
) -> "Axes":
    is_bracket = len(measures) > 1
    lines = [
        (literal(learner.name, NAME_CHARACTERS), learner.rows, learner.colour)
        for learner in scenario.learners
    ]
    for baseline in scenario.ranked_baselines:
        name = f"{baseline.name} of {baseline.of_runs}" if baseline.of_runs else baseline.name
        lines.append((literal(name, NAME_CHARACTERS), [baseline.row], BASELINE_COLOUR))
    drawn = [
        (name, runs, colour, rows[0].label)
        for name, rows, colour in lines
        if (runs := [ends for row in rows if (ends := _estimates(row, measures))])
    ]
    scale = [results.policies[name] for name in (results.status_quo, results.reference)]
    own = [row for learner in scenario.learners for row in learner.rows]
    essential = [e.mean for row in own + scale for e in _estimates(row, measures)]
    everything = [e for _, runs, _, _ in drawn for estimates in runs for e in estimates]
    others = [x for e in everything for x in (e.low, e.mean, e.high)]
    low, high = limits([0.0, *essential] if is_bracket or not essential else essential, others)

    axes = new_axes(max(HEIGHT_INCHES, _FRAME_INCHES + _ROW_INCHES * len(drawn)))
    for place, (_, runs, colour, kind) in enumerate(drawn):
        # A learner's seeds lie side by side in its row.
        heights = place + np.linspace(-0.45, 0.45, len(runs) + 2)[1:-1]
        look: dict[str, Any] = {"color": colour, "markersize": 6.5 if len(runs) == 1 else 4.5}
        for height, estimates in zip(heights, runs, strict=True):
            if len(estimates) > 1:
                band: dict[str, Any] = {"linewidth": look["markersize"] + 4, "alpha": 0.2}
                axes.hlines(height, estimates[0].mean, estimates[1].mean, color=colour, **band)
            # The lower end comes last, so that it shows where both coincide.
            for end, estimate in reversed(list(zip((kind, "at most"), estimates, strict=False))):
                _draw_point(axes, estimate, height, (low, high), _marked(end, look))
        text = _means_in_words(runs, is_score=measures[0] == "score")
        text = f"≥ {text}" if min(map(len, runs)) < len(measures) else text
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
    axes.plot([], [], "o-", label=f"{'at least' if is_bracket else 'mean'}, 95% interval", **key)
    kinds = {"at most" if len(e) > 1 else kind for _, runs, _, kind in drawn for e in runs}
    for kind in sorted(kinds - {""}):
        axes.plot([], [], label=kind, **_marked(kind, key))
    if any(not low <= estimate.mean <= high for estimate in everything):
        axes.plot([], [], "<", label="off the scale", **key)
    add_legend(axes)
    return axes


def _estimates(row: PolicyRow, measures: Sequence[Measure]) -> list[Estimate]:
    return [estimate for measure in measures if (estimate := row.estimate(measure))]


def _marked(kind: str, look: dict[str, Any]) -> dict[str, Any]:
    face = "white" if kind else look["color"]
    return {**look, "marker": _MARKERS[kind], "markerfacecolor": face, "linestyle": ""}


def _draw_point(
    axes: "Axes", estimate: Estimate, height: float, span: Sequence[float], look: dict[str, Any]
) -> None:
    low, high = span
    if low <= estimate.mean <= high:
        axes.plot([estimate.low, estimate.high], [height] * 2, color=look["color"], linewidth=1.6)
        axes.plot(estimate.mean, height, **look)
    else:
        edge, arrow = (low, "<") if estimate.mean < low else (high, ">")
        axes.plot(edge, height, clip_on=False, **{**look, "marker": arrow})


def _means_in_words(runs: list[list[Estimate]], is_score: bool) -> str:
    means = [float(np.mean([e.mean for e in end])) for end in zip(*runs, strict=False)]
    words = [
        f"{x:z.2f}".replace("-", "−") if is_score else short_number(round(x, 6)) for x in means
    ]
    return " to ".join(dict.fromkeys(words))
