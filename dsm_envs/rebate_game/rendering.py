"""The event settled last, or else the first one called, as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS, RebateSettings
from dsm_envs.rebate_game.state import Events, Ledger, RebateState
from dsm_envs.support.plotting import BLUE, GREY, MONEY, ORANGE, label, show_hours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HOUSEHOLDS_SHOWN = 20
MAX_BARS = 200


def describe(settings: RebateSettings, state: RebateState) -> str:
    event, entry, start, end = _shown(settings, state)
    columns = {"baseline": event.baseline_kwh, "use": event.use_kwh, "flexible": event.flexible_kwh}
    if state.played[0]:
        columns |= {"moved": entry.moved_kwh, "battery": entry.discharged_kwh}
        columns |= {"payout": entry.payouts}
    lines = [
        f"Rebate game, {state.played[0]} event(s) settled. Day {event.day + 1}, "
        f"{start:g} to {end:g} h. Energy in kWh; use is with no effort.",
        "".join(f"{name:>10}" for name in ["household", *columns]),
    ]
    for home in range(min(settings.n_households, MAX_HOUSEHOLDS_SHOWN)):
        lines.append(f"{home:>10}" + "".join(f"{v[home]:>10.3f}" for v in columns.values()))
    if state.played[0]:
        convex = "convex" if entry.convex else "not proven convex"
        lines.append(f"{_result(event, entry)} The game is {convex}.")
    return "\n".join(lines)


def plot(settings: RebateSettings, state: RebateState, figure: "Figure") -> None:
    event, entry, start, end = _shown(settings, state)
    top, bottom = figure.subplots(2, height_ratios=[3, 2])
    edges, load_kw = np.arange(SLOTS + 1) * SLOT_HOURS, state.group_load_kw[0, event.day]
    top.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0, label="event")
    top.stairs(state.group_baseline_kw[0], edges, baseline=None, color=GREY, label="baseline")
    top.stairs(load_kw, edges, baseline=None, color=ORANGE, label="load with no effort")
    if settings.bound_kw:
        bound_kw = settings.bound_kw * settings.n_households
        top.axhline(bound_kw, color="black", linewidth=0.8, linestyle=":", label="bound")
    title = f"Day {event.day + 1}"
    if state.played[0]:
        mean_kw = (event.baseline_kwh.sum() - entry.cut_kwh) / (end - start)
        top.plot([start, end], [mean_kw] * 2, color=BLUE, linewidth=2.5, label="mean load, settled")
        payouts = entry.payouts[:MAX_BARS]
        colours = np.where(entry.active[:MAX_BARS], BLUE, GREY).tolist()
        bottom.bar(np.arange(len(payouts)), payouts, color=colours)
        title += f". {_result(event, entry)}"
    show_hours(top)
    bottom.set_ylim(bottom=0)
    bottom.locator_params(axis="x", integer=True)
    label(top, "hour", "the group's load (kW)", title)
    label(bottom, "household (grey: no effort)", f"payout ({MONEY})")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)


def _shown(settings: RebateSettings, state: RebateState) -> tuple[Events, Ledger, float, float]:
    index = (0, max(state.played[0] - 1, 0))
    event = state.events.pick(index)
    start = float(event.first_slot * SLOT_HOURS)
    return event, state.ledger.pick(index), start, min(start + settings.event_hours, 24.0)


def _result(event: Events, entry: Ledger) -> str:
    return (
        f"A cut of {entry.cut_kwh:.1f} of {event.baseline_kwh.sum():.1f} kWh "
        f"earns a pot of {entry.pot:.2f}."
    )
