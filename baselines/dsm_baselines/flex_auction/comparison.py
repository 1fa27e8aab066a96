"""What a policy did to the load and was paid, beside the reference."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.plotting import BLUE, COLOURS, GREY, label
from dsm_envs.flex_auction.state import FlexState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAYS_SHOWN = 3


def plot_loads(figure: "Figure", final_states: Mapping[str, FlexState]) -> None:
    """The load at the end of the first days, unpicked, and the first household's pay on all."""
    (name, own), *_ = final_states.items()
    panels, grid = figure.subplots(2, 2).ravel(), own.grid
    hours = np.linspace(0, 24, own.homes.n_slots + 1)
    for day, axes in enumerate(panels[: min(DAYS_SHOWN, len(own))]):
        axes.stairs(
            grid.original_kwh[day], hours, fill=True, color=GREY, alpha=0.2, label="original"
        )
        axes.stairs(
            grid.target_kwh[day], hours, baseline=None, color="black", ls="--", label="target"
        )
        for (policy, state), colour in zip(final_states.items(), COLOURS, strict=False):
            axes.stairs(state.grid.load_kwh[day], hours, baseline=None, color=colour, label=policy)
        label(axes, "hour", "kWh per slot", f"Day {day + 1}")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    paid, discomfort = own.standing.payments[:, 0], own.standing.discomfort[:, 0]
    panels[-1].axline((0, 0), slope=1, color=GREY, lw=0.8)
    panels[-1].scatter(discomfort, paid, s=10, color=BLUE, alpha=0.6, linewidths=0)
    label(panels[-1], "final discomfort", "payments", f"{name}: household 0 on {len(own)} days")
