"""A policy's bids beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.plans import plan_names
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.plotting import (
    BLUE,
    COLOURS,
    GREY,
    MONEY,
    label,
    legend_above,
    literal,
    policy_dots,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PLANS_NAMED = 20


def plot_bids(
    figure: "Figure", mechanism: PlanAuction, final_states: Mapping[str, PlanState]
) -> None:
    """The first household's bids on the first day, unpicked, then on all, and the plans won."""
    panels = figure.subplot_mosaic([["day", "day"], ["bids", "wins"]])
    names = plan_names(mechanism.settings.plans)
    _plot_first_day(panels["day"], names, final_states)
    _plot_all_bids(panels["bids"], *next(iter(final_states.items())))
    _plot_wins(panels["wins"], names, final_states)
    legend_above(figure, panels["day"])


def _plot_first_day(axes: "Axes", names: list[str], final_states: Mapping[str, PlanState]) -> None:
    plans, named = np.arange(len(names)), len(names) <= MAX_PLANS_NAMED
    values = next(iter(final_states.values())).values[0, 0]
    axes.bar(plans, values, 0.8 if named else 1.0, color=GREY, alpha=0.25, label="value")
    results = []
    for name, dots in policy_dots(final_states).items():
        ledger = final_states[name].ledger
        axes.plot(ledger.bids[0, 0], **{**dots, "markersize": 7 if named else 2}, clip_on=False)
        won = ledger.clearing.allocation[0, 0]
        results.append(f"{dots['label']} wins {'nothing' if won == NO_PLAN else names[won]}")
    if named:
        axes.set_xticks(plans, names, fontsize="small", rotation=0 if len(names) <= 12 else 45)
    label(axes, "plan", f"bid ({MONEY})", f"Household 0 on day 1: {', '.join(results)}")


def _plot_all_bids(axes: "Axes", name: str, state: PlanState) -> None:
    values, bids = state.values[:, 0], state.ledger.bids[:, 0]
    won = state.ledger.clearing.allocation[:, :1] == np.arange(values.shape[1])
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="bid = value")
    axes.scatter(values[~won], bids[~won], s=8, color=BLUE, alpha=0.3, linewidths=0, label="lost")
    axes.scatter(values[won], bids[won], s=22, color=BLUE, edgecolors="black", label="won")
    title = f"Every plan of {len(state)} days"
    label(axes, f"value ({MONEY})", f"{literal(name)} bid ({MONEY})", title)
    axes.legend(frameon=False, fontsize="small", loc="upper left")


def _plot_wins(axes: "Axes", names: list[str], final_states: Mapping[str, PlanState]) -> None:
    plans, width = np.arange(NO_PLAN, len(names)), 0.8 / len(final_states)
    for place, (state, colour) in enumerate(zip(final_states.values(), COLOURS, strict=False)):
        days = (state.ledger.clearing.allocation[:, :1] == plans).sum(axis=0)
        # The outline keeps a bar visible among hundreds of plans.
        look: dict[str, Any] = {"color": colour, "edgecolor": colour, "linewidth": 0.5}
        axes.bar((plans + (place + 0.5) * width - 0.4)[days > 0], days[days > 0], width, **look)
    named = len(names) <= MAX_PLANS_NAMED
    if named:
        axes.set_xticks(plans, ["none", *names], rotation=45, ha="right", fontsize="small")
    axes.locator_params(axis="y", integer=True)
    label(axes, "" if named else f"plan ({NO_PLAN} is none)", "days", "Plans won")
