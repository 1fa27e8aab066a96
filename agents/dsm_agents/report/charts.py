"""The report's charts, as matplotlib figures that pyplot does not know of."""

import io
from typing import TYPE_CHECKING

from dsm_agents.report.axes import figure_of
from dsm_agents.report.curves import AXIS_NAMES, draw_curves, runs_with
from dsm_agents.report.households import draw_households
from dsm_agents.report.intervals import draw_scores
from dsm_agents.report.scenarios import Scenario, group_by_scenario, listed
from dsm_agents.report.stored import RunLike, Runs, read_runs
from dsm_agents.report.stored_scores import Results
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.support.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAY_WIDTH_INCHES = 10.0


def plot_scores(runs: Runs) -> "Figure":
    """The learners' and baselines' scores on the test days, with 95% intervals."""
    return figure_of(draw_scores(*_finished(runs)))


def plot_household_regrets(runs: Runs) -> "Figure":
    """What each household would gain by deviating from the learned policy, on the test days."""
    return figure_of(draw_households(*_finished(runs)))


def plot_learning_curve(runs: Runs, measure: str | None = None) -> "Figure":
    """`score`, `regret`, `nash_conv` or `payoff` on validation days, or `training_reward`.

    By default it is the first of these that the runs have logged.
    """
    if measure is not None and measure not in AXIS_NAMES:
        raise InputError(unknown_name("measure", measure, AXIS_NAMES))
    scenario = _one_scenario(runs)
    logged = [name for name in AXIS_NAMES if runs_with(scenario, name)]
    if not logged:
        raise InputError(_notices(scenario) or "metrics.csv holds no curve. Train for longer.")
    if measure is not None and measure not in logged:
        raise InputError(f"metrics.csv holds no {measure}. Choose from: {', '.join(logged)}.")
    return figure_of(draw_curves(scenario, measure or logged[0]))


def plot_day(run: RunLike) -> "Figure":
    """The mechanism's own picture, learned beside the reference, as the run stored it."""
    from matplotlib.image import imread

    stored, *others = read_runs(run)
    if others:
        raise InputError(f"{run}: holds {1 + len(others)} runs. Name one of them.")
    if stored.picture is None:
        raise InputError(_notices(Scenario([stored])))
    pixels = imread(io.BytesIO(stored.picture))
    height, width = pixels.shape[:2]
    figure = new_figure(_DAY_WIDTH_INCHES, _DAY_WIDTH_INCHES * height / width)
    figure.set_layout_engine("none")
    figure.set_dpi(width / _DAY_WIDTH_INCHES)
    figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[]).imshow(pixels)
    return figure


def _one_scenario(runs: Runs) -> Scenario:
    first, *others = group_by_scenario(read_runs(runs))
    if others:
        raise InputError(
            f"{others[0].runs[0].name} cannot be compared with {first.runs[0].name}: it has "
            f"{listed(others[0].differences_from(first))}. Plot each by itself."
        )
    return first


def _finished(runs: Runs) -> tuple[Scenario, Results]:
    scenario = _one_scenario(runs)
    if scenario.results is None:
        raise InputError(_notices(scenario))
    return scenario, scenario.results


def _notices(scenario: Scenario) -> str:
    return "\n  ".join(f"{run.name}: {notice}" for run in scenario.runs for notice in run.notices)
