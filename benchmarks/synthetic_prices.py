"""Synthetic prices beside real ones: the fitted model, a table of statistics and a picture.

Usage: python benchmarks/synthetic_prices.py FILE COLUMN PICTURE.png
"""

import sys
from pathlib import Path

import numpy as np

from dsm_agents.output.console import format_table
from dsm_agents.output.files import write_figure
from dsm_envs.core.sources import Source
from dsm_envs.data import PriceModel, read_days, synthetic_prices
from dsm_envs.support.arrays import Floats
from dsm_envs.support.plotting import BLUE, ORANGE, label, new_figure

KWH_PER_MWH = 1000


def statistics(prices: Floats) -> dict[str, float]:
    levels = prices.mean(axis=1)
    return {
        "mean": round(prices.mean(), 1),
        "std": round(prices.std(), 1),
        "negative hours, %": round(100 * np.mean(prices < 0), 1),
        "daily range": round(np.ptp(prices, axis=1).mean(), 1),
        "next-day correlation": round(np.corrcoef(levels[:-1], levels[1:])[0, 1], 2),
    }


def main(path: str, column: str, picture: str) -> None:
    days = read_days(Source(path=Path(path), column=column), "prices", 24)
    first_year = days.keep(days.dates < days.dates[0] + 365)
    print(PriceModel.fit(first_year))
    series = {
        "real, first year": KWH_PER_MWH * first_year.values,
        "synthetic": KWH_PER_MWH * synthetic_prices(1461).values,
    }
    print(format_table([{"per MWh": name, **statistics(p)} for name, p in series.items()]))

    figure = new_figure(9.0, 3.4)
    by_hour, spread = figure.subplots(1, 2)
    for (name, prices), colour in zip(series.items(), (BLUE, ORANGE), strict=True):
        by_hour.plot(prices.mean(axis=0), color=colour, label=name)
        by_hour.fill_between(
            range(24), *np.quantile(prices, [0.1, 0.9], axis=0), color=colour, alpha=0.15
        )
        shares, edges = np.histogram(prices, np.arange(-100, 310, 10))
        spread.stairs(100 * shares / prices.size, edges, color=colour)
    label(by_hour, "hour", "price per MWh", "Mean, and the middle 80% of days")
    label(spread, "price per MWh", "% of hours", "All hours")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    write_figure(Path(picture), figure)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
