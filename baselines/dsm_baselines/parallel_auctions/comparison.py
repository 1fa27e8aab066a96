"""A policy's bids beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.parallel_auctions import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.plotting import BLUE, GREY, MONEY, label, legend_above, literal, policy_dots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_bids(
    figure: "Figure", settings: AuctionSettings, final_states: Mapping[str, AuctionState], seat: int
) -> None:
    """One household's bids on the first days, unpicked, and then on all of them."""
    (name, own), *others = final_states.items()
    bids = {
        policy: np.where(state.households.window[:, seat], state.ledger.bids[:, seat], np.nan)
        for policy, state in final_states.items()
    }
    *days, everything = figure.subplots(2, 2).ravel()
    edges, unit = np.arange(settings.n_slots + 1) - 0.5, f"{MONEY} per kWh"
    known = settings.knows_distribution
    prices = own.outlook.mean_price if known else own.ledger.clearing_prices
    for axes in days[len(own) :]:
        axes.remove()
    for day, axes in enumerate(days[: len(own)]):
        price_name = "mean price" if known else "price"
        axes.stairs(prices[day], edges, fill=True, color=GREY, alpha=0.2, label=price_name)
        for policy, dots in policy_dots(bids).items():
            # Bids of 0 lie on the axis, which would cut their markers in half.
            axes.plot(bids[policy][day], **{**dots, "linewidth": 0.7}, clip_on=False)
        title = f"Day {day + 1}: {own.households.slots_needed[day, seat]} slots needed"
        if known and settings.prices == "truncated_normal":
            title += f", σ = {own.outlook.normal_std[day, 0]:.2f} λ"
        label(axes, "slot", f"bid ({unit})", title)
        axes.set_xlim(edges[0], edges[-1])
        axes.locator_params(axis="x", integer=True, steps=[1, 3, 6, 10])
    legend_above(figure, days[0])

    if known and others:
        reference, ends = others[0][0], [0, settings.backup_price]
        everything.plot(ends, ends, color=GREY, linewidth=0.8, label="the same bid")
        everything.legend(frameon=False, loc="upper center")
        across, across_name = bids[reference], f"{literal(reference)} bid"
    else:
        across, across_name = prices, "price"
    everything.scatter(across, bids[name], s=8, color=BLUE, alpha=0.35, linewidths=0)
    title = f"Every slot of {len(own)} days"
    label(everything, f"{across_name} ({unit})", f"{literal(name)} bid ({unit})", title)
