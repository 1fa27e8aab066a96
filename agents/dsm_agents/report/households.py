"""Each household's regret, in the form that suits their number."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_agents.report.axes import (
    BASELINE_COLOUR,
    PER_EPISODE,
    add_legend,
    learner_label,
    learner_line,
    new_axes,
)
from dsm_agents.report.intervals import draw_regrets
from dsm_agents.report.scenarios import Learner, Scenario
from dsm_agents.report.stored_scores import Results
from dsm_envs.support.plotting import GREY, label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BARS = 40
_MAX_NUMBERED = 12
_BARS_WIDTH, _STATUS_QUO_WIDTH = 0.6, 0.86


def draw_households(scenario: Scenario, results: Results) -> "Axes":
    if results.n_households == 1:
        return draw_regrets(scenario, results)
    learners = [learner for learner in scenario.learners if learner.rows]
    axes = new_axes()
    if results.n_households * len(learners) <= _MAX_BARS:
        _draw_bars(axes, learners, results)
    else:
        _draw_ranked(axes, learners, results)
    axes.set_ylim(bottom=min(0.0, axes.dataLim.y0))
    add_legend(axes)
    return axes


def _draw_bars(axes: "Axes", learners: list[Learner], results: Results) -> None:
    homes, width = np.arange(results.n_households), _BARS_WIDTH / len(learners)
    solo = results.arrangement == "solo"
    for place, learner in enumerate(learners):
        regrets = np.array([row.household_regrets for row in learner.rows])
        centres, name = (
            homes - _BARS_WIDTH / 2 + (place + 0.5) * width,
            learner_label(learner, len(regrets)),
        )
        bars = axes.bar(centres, regrets.mean(axis=0), width, color=learner.colour, label=name)
        for bar in (*bars[: results.learner], *bars[results.learner + 1 :]) if solo else ():
            bar.set(facecolor="white", edgecolor=learner.colour, hatch="////", linewidth=0.8)
        if len(regrets) > 1:
            axes.vlines(centres, regrets.min(axis=0), regrets.max(axis=0), "black", linewidth=0.8)
    if regrets_before := results.policies[results.status_quo].household_regrets:
        name = f"with {literal(results.status_quo)}"
        axes.bar(homes, regrets_before, _STATUS_QUO_WIDTH, color=GREY, alpha=0.25, zorder=0.8)
        # The top shows even where a learner's bar is the higher.
        reach = _STATUS_QUO_WIDTH / 2
        axes.hlines(regrets_before, homes - reach, homes + reach, "black", linewidth=1, label=name)
    if len(homes) <= _MAX_NUMBERED:
        axes.set_xticks(homes)
    else:
        axes.locator_params(axis="x", integer=True)
    axes.set_xlim(-0.6, len(homes) - 0.4)
    name = f"household ({results.learner} learns, the others are rivals)" if solo else "household"
    label(axes, name, f"regret ({PER_EPISODE})")


def _draw_ranked(axes: "Axes", learners: list[Learner], results: Results) -> None:
    ranks, solo = np.arange(1, results.n_households + 1), results.arrangement == "solo"
    for learner in learners:
        line = learner_line(learner, len(learner.rows))
        for row in learner.rows:
            regrets = np.array(row.household_regrets)
            axes.plot(ranks, np.sort(regrets)[::-1], **line)
            if solo:
                rank = 1 + (regrets > regrets[results.learner]).sum()
                ring: dict[str, Any] = {
                    "color": "black",
                    "fillstyle": "none",
                    "label": "the learning household",
                }
                axes.plot(rank, regrets[results.learner], "o", clip_on=False, zorder=4, **ring)
    if regrets_before := results.policies[results.status_quo].household_regrets:
        name = f"with {literal(results.status_quo)}"
        axes.plot(ranks, np.sort(regrets_before)[::-1], "--", color=BASELINE_COLOUR, label=name)
    axes.locator_params(axis="x", integer=True)
    label(axes, "households, from the most regret to the least", f"regret ({PER_EPISODE})")
