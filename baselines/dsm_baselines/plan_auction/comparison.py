"""A policy's bids beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.plotting import BLUE, COLOURS, GREY, ORANGE, label
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.plans import plan_names
from dsm_envs.plan_auction.state import PlanState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PLANS_NAMED = 20


def plot_bids(
    figure: "Figure", mechanism: PlanAuction, final_states: Mapping[str, PlanState]
) -> None:
    """The first household's bids against its values, and how often it won each plan."""
    name, own = next(iter(final_states.items()))
    left, right = figure.subplots(1, 2)
    plans = np.arange(-1, mechanism.action_size)
    values, bids = own.values[:, 0], own.ledger.bids[:, 0]
    won = own.ledger.clearing.allocation[:, :1] == plans[1:]
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="truthful")
    left.scatter(values[~won], bids[~won], s=8, color=BLUE, alpha=0.3, linewidths=0, label="lost")
    left.scatter(values[won], bids[won], s=14, color=ORANGE, linewidths=0, label="won")
    label(left, "value", f"{name} bid", f"Every plan of {len(own)} days")
    left.legend(frameon=False)

    width = 0.8 / len(final_states)
    for place, (policy, state) in enumerate(final_states.items()):
        days = (state.ledger.clearing.allocation[:, :1] == plans).sum(axis=0)
        offset = (place + 0.5) * width - 0.4
        right.bar(plans + offset, days, width, color=COLOURS[place], label=policy)
    if mechanism.action_size <= MAX_PLANS_NAMED:
        right.set_xticks(plans, ["none", *plan_names(mechanism.settings.plans)], rotation=90)
    label(right, "", "days", "Plans won")
    right.legend(frameon=False)
