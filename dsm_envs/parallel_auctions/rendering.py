"""One day's auctions as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.parallel_auctions.households import slot_kwh
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.plotting import BLUE, GREY, MONEY, ORANGE, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HOUSEHOLDS_SHOWN = 8


def describe(settings: AuctionSettings, state: AuctionState) -> str:
    ledger, homes = state.ledger, state.households
    played = int(ledger.days_played[0])
    shown = range(min(settings.n_households, MAX_HOUSEHOLDS_SHOWN))

    def cell(home: int, slot: int) -> str:
        if not homes.window[0, home, slot]:
            return ""
        if not played:
            return ". "
        return f"{ledger.bids[0, home, slot]:.4g}{'*' if ledger.won[0, home, slot] >= 0.5 else ' '}"

    def row(cells: list[str]) -> str:
        return "".join(f"{text:>11}" for text in cells).rstrip()

    won = "more likely won than not" if settings.reward == "expected" else "won"
    lines = [
        f"Parallel auctions, {played} of {settings.days_per_episode} day(s) cleared. "
        + (f"Prices and bids per kWh; * is {won}." if played else "Dots mark the windows."),
        row(
            ["slot", "mean price", "price", *(f"#{i} s={homes.slots_needed[0, i]}" for i in shown)]
        ),
    ]
    for slot in range(settings.n_slots):
        price = f"{ledger.clearing_prices[0, slot]:.4g}" if played else "?"
        mean = f"{state.outlook.mean_price[0, slot]:.4g}"
        lines.append(row([str(slot), mean, price, *(cell(home, slot) for home in shown)]))
    if played:
        lines.append(
            f"Paid {ledger.payments[0]:.4g}, with {ledger.backup_kwh[0]:.4g} kWh of backup."
        )
    return "\n".join(lines)


def plot(settings: AuctionSettings, state: AuctionState, figure: "Figure") -> None:
    ledger, slots = state.ledger, np.arange(settings.n_slots)
    edges = np.arange(settings.n_slots + 1) - 0.5
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    top.axhline(settings.backup_price, color="black", linewidth=0.8, ls=":", label="backup price")
    top.stairs(state.outlook.mean_price[0], edges, baseline=None, color=GREY, label="mean price")
    if ledger.days_played[0]:
        prices, bids = ledger.clearing_prices[0], ledger.bids[0]
        top.stairs(prices, edges, baseline=None, color=ORANGE, linewidth=2, label="price")
        placed, won = np.isfinite(bids), ledger.won[0] >= 0.5
        places = np.broadcast_to(slots, bids.shape)
        top.plot(places[won], bids[won], "o", color=BLUE, markersize=5, label="winning bid")
        lost = placed & ~won
        top.plot(places[lost], bids[lost], "x", color=GREY, markersize=4, label="losing bid")
        bottom.bar(slots, slot_kwh(settings, state.households)[0] @ ledger.won[0], color=BLUE)
    label(top, y=f"price or bid ({MONEY} per kWh)")
    label(bottom, x="slot", y="bought (kWh)")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
