"""The load, the target, the signals and the winner's change, as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.plotting import BLUE, GREEN, GREY, ORANGE, label, show_hours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_WINNERS_SHOWN = 4


def describe(settings: FlexSettings, state: FlexState) -> str:
    grid = state.grid
    columns = {
        "original": grid.original_kwh[0],
        "change": grid.last_change_kwh[0],
        "load": grid.load_kwh[0],
        "target": grid.target_kwh[0],
    }
    lines = [
        f"Flexibility auction. {_headline(settings, state)}.",
        "Energy in kWh. The change is the last round's, and the signal the next round's.",
        "".join(f"{name:>10}" for name in ("slot", *columns, "signal")),
    ]
    for slot, signal in enumerate(state.notice.signals[0].astype(int)):
        cells = "".join(f"{kwh[slot]:>10.2f}" for kwh in columns.values())
        lines.append(f"{slot:>10}{cells}{'+' * signal + '-' * -signal or '0':>10}")
    return "\n".join(lines)


def plot(settings: FlexSettings, state: FlexState, figure: "Figure") -> None:
    grid, hours = state.grid, np.linspace(0, 24, settings.n_slots + 1)
    loads, changes, signals = figure.subplots(3, sharex=True, height_ratios=[3, 1.4, 1])
    loads.stairs(grid.original_kwh[0], hours, fill=True, color=GREY, alpha=0.25, label="original")
    loads.stairs(grid.load_kwh[0], hours, baseline=None, color=BLUE, linewidth=1.8, label="load")
    loads.stairs(grid.target_kwh[0], hours, baseline=None, color="black", ls="--", label="target")
    changes.stairs(grid.last_change_kwh[0], hours, fill=True, color=GREEN, label="winner's change")
    signals.stairs(state.notice.signals[0], hours, fill=True, color=ORANGE, label="next signals")
    strongest = settings.signal_levels // 2
    show_hours(signals)
    signals.set_ylim(-strongest - 0.2, strongest + 0.2)
    signals.set_yticks([-strongest, 0, strongest])
    label(loads, y="kWh per slot", title=_headline(settings, state))
    label(changes, y="kWh per slot")
    label(signals, x="hour", y="signal")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)


def _headline(settings: FlexSettings, state: FlexState) -> str:
    notice, winners = state.notice, np.flatnonzero(state.grid.last_winners[0])
    if not notice.rounds_played[0]:
        return f"Before the first of at most {settings.rounds} rounds"
    opening = f"Round {notice.rounds_played[0]} of at most {settings.rounds}"
    if not len(winners):
        return f"{opening}: no bid was eligible"
    names = ", ".join(map(str, winners[:MAX_WINNERS_SHOWN]))
    names += " and more" if len(winners) > MAX_WINNERS_SHOWN else ""
    return (
        f"{opening}: household {names} won, with a reward of {notice.last_reward_kwh[0]:.1f} kWh, "
        f"for {notice.last_payment[0]:.1f}"
    )
