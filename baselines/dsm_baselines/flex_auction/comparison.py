"""What a policy did to the load and was paid, beside the reference."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.plotting import (
    GREY,
    MONEY,
    label,
    legend_above,
    policy_dots,
    policy_lines,
    show_hours,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_loads(figure: "Figure", final_states: Mapping[str, FlexState]) -> None:
    """The final load on the first days on which household 0 wins, and its pay on all days."""
    own = next(iter(final_states.values()))
    *days, pay = figure.subplots(2, 2).ravel()
    grid, hours = own.grid, np.linspace(0, 24, own.homes.n_slots + 1)
    for axes in days[len(own) :]:
        axes.remove()
    # A solo bidder that wins nothing leaves the same load under every policy, so such days go last.
    has_won = np.any([state.standing.has_won[:, 0] for state in final_states.values()], axis=0)
    for day, axes in zip(np.argsort(~has_won, kind="stable"), days, strict=False):
        axes.stairs(
            grid.original_kwh[day], hours, fill=True, color=GREY, alpha=0.2, label="original"
        )
        axes.stairs(
            grid.target_kwh[day], hours, baseline=None, color="black", ls="--", label="target"
        )
        for name, line in policy_lines(final_states).items():
            axes.stairs(final_states[name].grid.load_kwh[day], hours, baseline=None, **line)
        label(axes, "hour", "load (kWh per slot)", f"Day {day + 1}: the neighbourhood's load")
        show_hours(axes)
    legend_above(figure, days[0])

    pay.axline((0, 0), slope=1, color=GREY, linewidth=0.8, label="break-even")
    for name, dots in policy_dots(final_states).items():
        standing = final_states[name].standing
        pay.plot(standing.discomfort[:, 0], standing.payments[:, 0], alpha=0.8, **dots)
    title = f"Household 0's pay on each of {len(own)} days"
    label(pay, f"final discomfort ({MONEY})", f"payments ({MONEY})", title)
    pay.legend(fontsize="small")
