"""A policy's efforts and cuts beside the reference's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.plotting import COLOURS, GREY, label
from dsm_envs.rebate_game.state import RebateState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 2000


def plot_efforts(figure: "Figure", final_states: Mapping[str, RebateState]) -> None:
    (efforts, cuts), (moved, payouts) = figure.subplots(2, 2)
    moved_kwh = {}
    for (name, state), colour in zip(final_states.items(), COLOURS, strict=False):
        events, ledger = state.events.pick(state.called), state.ledger.pick(state.called)
        dots = {"s": 7, "color": colour, "alpha": 0.4, "linewidths": 0}
        moved_kwh[name] = ledger.moved_kwh.ravel()[:MAX_POINTS]
        efforts.scatter(events.discomfort.ravel()[:MAX_POINTS], moved_kwh[name], **dots)
        payouts.scatter(moved_kwh[name], ledger.payouts.ravel()[:MAX_POINTS], **dots)
        baseline_kwh = events.baseline_kwh.sum(axis=1)
        shares = np.sort(100 * ledger.cut_kwh[baseline_kwh > 0] / baseline_kwh[baseline_kwh > 0])
        cuts.plot(shares, np.linspace(0, 100, len(shares)), color=colour, label=name)
    names = list(moved_kwh)
    own, reference = moved_kwh[names[0]], moved_kwh[names[-1]]
    moved.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    moved.scatter(reference, own, s=7, color=COLOURS[0], alpha=0.4, linewidths=0)
    efforts.set_xscale("log")
    label(efforts, "discomfort per kWh²", "kWh moved", "Who makes an effort")
    label(cuts, "cut, % of the baseline", "% of events with a smaller cut", "The group's cut")
    label(moved, f"{names[-1]}, kWh", f"{names[0]}, kWh", "Moved by one household in one event")
    label(payouts, "kWh moved", "payout", "What effort earns")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
