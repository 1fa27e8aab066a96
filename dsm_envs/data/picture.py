"""Readings as a picture in which a wrong unit, date order or clock stands out."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from dsm_envs.data.reading.readings import Readings
from dsm_envs.data.reading.units import INSIDE_UNITS
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.calendar import SECONDS_PER_DAY, weekday
from dsm_envs.support.plotting import BLUE, ORANGE, label, new_figure

_MAX_DAYS_ACROSS = 2000
_SHORTEST_SLOT_MINUTES = 15


def plot_readings(readings: Readings) -> Figure:
    """The days' means, the mean day, and every slot of every day. Gaps stay blank."""
    readings, unit = readings.in_single_steps(), INSIDE_UNITS[readings.kind]
    day, second = np.divmod(readings.start_seconds, SECONDS_PER_DAY)
    slots = 1440 // max(readings.step_minutes, _SHORTEST_SLOT_MINUTES)
    slot = second * slots // SECONDS_PER_DAY
    days_per_column = 1 + np.ptp(day) // _MAX_DAYS_ACROSS
    column = (day - day.min()) // days_per_column
    columns = column.max() + 1
    grid = _means(column * slots + slot, readings.values, columns * slots).reshape(columns, slots)
    # Matplotlib counts dates in days since 1970, as we do.
    edges, hours = (
        day.min() + days_per_column * np.arange(columns + 1),
        np.linspace(0, 24, slots + 1),
    )

    figure = new_figure(10, 6)
    axes = figure.subplot_mosaic([["days", "profile"], ["grid", "grid"]], width_ratios=(3, 2))
    title = f"{readings.kind.capitalize()} in {Path(readings.label).name}"
    homes = f", mean of {len(readings.names):,} series" if len(readings.names) > 1 else ""
    # The font has no glyphs for most scripts, and a dollar sign would begin a formula.
    figure.suptitle(_drawable(title) + homes, x=0.01, ha="left", parse_math=False)

    filled = np.ma.masked_invalid(grid)
    low, high = filled.min(axis=1).filled(np.nan), filled.max(axis=1).filled(np.nan)
    axes["days"].stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.25, lw=0)
    axes["days"].stairs(_means(column, readings.values, columns), edges, baseline=None, color=BLUE)
    axes["days"].use_sticky_edges = False
    label(axes["days"], y=unit, title="Each day's mean and range")

    weekend = weekday(day) >= 5
    for name, rows, colour in (("weekday", ~weekend, BLUE), ("weekend", weekend, ORANGE)):
        if rows.any():
            profile = _means(slot[rows], readings.values[rows], slots)
            axes["profile"].stairs(profile, hours, baseline=None, color=colour, lw=1.5, label=name)
    label(axes["profile"], x="hour of the day", y=unit, title="The mean day")
    axes["profile"].set(xticks=range(0, 25, 6), xlim=(0, 24))
    axes["profile"].legend(
        frameon=False,
        fontsize="small",
        ncols=2,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        handlelength=1,
        columnspacing=1,
    )

    least, most = np.nanpercentile(grid, (1, 99))
    mesh = axes["grid"].pcolormesh(edges, hours, grid.T, vmin=least, vmax=most)
    figure.colorbar(mesh, label=unit, extend="both", pad=0.01)
    label(
        axes["grid"],
        y="hour of the day",
        title=f"Means over {1440 // slots} minutes. Blank means no reading",
    )
    axes["grid"].set(yticks=range(0, 25, 6))
    axes["grid"].grid(visible=False)
    for name in ("days", "grid"):
        _show_dates(axes[name])
    return figure


def _means(places: Ints, values: Floats, size: int) -> Floats:
    counts = np.bincount(places, minlength=size)
    return np.bincount(places, values, size) / np.where(counts, counts, np.nan)


def _show_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _drawable(text: str) -> str:
    return "".join(
        letter if " " <= letter <= "~" or "¡" <= letter <= "ž" else "?" for letter in text
    )
