"""A policy's efforts and cuts beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.plotting import (
    BLUE,
    GREY,
    SKY,
    label,
    legend_above,
    literal,
    policy_dots,
    policy_lines,
    show_hours,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_POINTS = 2000
MAX_LARGE_DOTS = 50


def plot_efforts(figure: "Figure", final_states: Mapping[str, RebateState]) -> None:
    """The first event, unpicked, and then all of them."""
    (day, efforts), (cuts, moved) = figure.subplots(2, 2)
    _plot_first_event(day, efforts, final_states)
    moved_kwh = {}
    for name, line in policy_lines(final_states).items():
        state = final_states[name]
        events, ledger = state.events.pick(state.called), state.ledger.pick(state.called)
        moved_kwh[name] = ledger.moved_kwh.ravel()[:MAX_POINTS]
        baseline_kwh = events.baseline_kwh.sum(axis=1)
        shares = np.sort(100 * ledger.cut_kwh[baseline_kwh > 0] / baseline_kwh[baseline_kwh > 0])
        cuts.plot(shares, np.linspace(0, 100, len(shares)), **line)
    title = f"The group's cut in {len(baseline_kwh):,} events"
    label(cuts, "cut (% of the baseline)", "events with a smaller cut (%)", title)

    own, reference = next(iter(moved_kwh)), next(reversed(moved_kwh))
    moved.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="the same effort")
    moved.scatter(moved_kwh[reference], moved_kwh[own], s=8, color=BLUE, alpha=0.35, linewidths=0)
    moved.legend(frameon=False, loc="upper left")
    title = "Moved by one household in one event"
    label(moved, f"{literal(reference)} (kWh)", f"{literal(own)} (kWh)", title)
    legend_above(figure, day, cuts)


def _plot_first_event(
    day: "Axes", efforts: "Axes", final_states: Mapping[str, RebateState]
) -> None:
    own = next(iter(final_states.values()))
    event, edges = own.events.pick((0, 0)), np.arange(SLOTS + 1) * SLOT_HOURS
    load_kw, baseline_kw = own.group_load_kw[0, event.day], own.group_baseline_kw[0]
    day.stairs(load_kw, edges, fill=True, color=GREY, alpha=0.25, label="load with no effort")
    day.stairs(baseline_kw, edges, baseline=None, color="black", ls="--", label="baseline")
    # The event lasts until its slots hold the energy that it was settled on.
    used_kwh = np.cumsum(load_kw[event.first_slot :]) * SLOT_HOURS
    hours = (1 + np.abs(used_kwh - event.use_kwh.sum()).argmin()) * SLOT_HOURS
    span = event.first_slot * SLOT_HOURS + np.array([0, hours])
    day.axvspan(*span, color=SKY, alpha=0.15, linewidth=0, label="event")
    for name, line in policy_lines(final_states).items():
        settled_kwh = event.baseline_kwh.sum() - final_states[name].ledger.cut_kwh[0, 0]
        day.plot(span, [settled_kwh / hours] * 2, **line, solid_capstyle="butt")
    label(day, "hour", "the group's load (kW)", "The first event, with each policy's mean load")
    show_hours(day)

    order = np.argsort(event.discomfort)
    edges = np.arange(len(order) + 1) - 0.5
    efforts.stairs(event.flexible_kwh[order], edges, fill=True, color=GREY, alpha=0.25)
    for name, dots in policy_dots(final_states).items():
        look = {**dots, "markersize": 5 if len(order) <= MAX_LARGE_DOTS else 2.5}
        efforts.plot(final_states[name].ledger.moved_kwh[0, 0, order], **look, clip_on=False)
    efforts.locator_params(axis="x", integer=True)
    title = "Who moves load in it (grey: what could be moved)"
    label(efforts, "households, from the least discomfort to the most", "moved (kWh)", title)
