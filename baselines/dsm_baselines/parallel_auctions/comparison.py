"""A policy's bids beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.plotting import BLUE, COLOURS, GREY, label
from dsm_envs.parallel_auctions import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAYS_SHOWN = 3


def plot_bids(
    figure: "Figure", settings: AuctionSettings, final_states: Mapping[str, AuctionState]
) -> None:
    """The first household's bids on the first days, unpicked, and then on all of them."""
    (name, own), *others = final_states.items()
    bids = {
        policy: np.where(state.households.window[:, 0], state.ledger.bids[:, 0], np.nan)
        for policy, state in final_states.items()
    }
    panels = figure.subplots(2, 2).ravel()
    edges = np.arange(settings.n_slots + 1) - 0.5
    known = settings.knows_distribution
    prices = own.outlook.mean_price if known else own.ledger.clearing_prices
    for day, axes in enumerate(panels[: min(DAYS_SHOWN, len(own))]):
        price_name = "mean price" if known else "price"
        axes.stairs(prices[day], edges, fill=True, color=GREY, alpha=0.2, label=price_name)
        for (policy, offers), colour, marker in zip(bids.items(), COLOURS, "ox+", strict=False):
            axes.plot(
                offers[day], marker=marker, color=colour, linewidth=1, markersize=5, label=policy
            )
        title = f"Day {day + 1}: {own.households.slots_needed[day, 0]} slots needed"
        if known and settings.prices == "truncated_normal":
            title += f", σ = {own.outlook.normal_std[day, 0]:.2f} λ"
        label(axes, "slot", "bid per kWh", title)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )

    everything = panels[-1]
    if known and others:
        reference = others[0][0]
        everything.plot([0, settings.backup_price], [0, settings.backup_price], color=GREY, lw=0.8)
        across, across_name = bids[reference], f"{reference} bid per kWh"
    else:
        across, across_name = prices, "price per kWh"
    everything.scatter(across, bids[name], s=6, color=BLUE, alpha=0.3, linewidths=0)
    label(everything, across_name, f"{name} bid per kWh", f"Every slot of {len(own)} days")
