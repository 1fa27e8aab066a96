"""The look that all figures share. Nothing here touches pyplot's global state."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

MONEY = "money"
"""The unit of payoffs: the currency of the scenario's prices, which no setting names."""

_MAX_NAME_CHARACTERS = 30


def new_figure(width_inches: float = 8.0, height_inches: float = 4.8) -> "Figure":
    """An empty figure that needs no display."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_inches, height_inches), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def label(axes: "Axes", x: str = "", y: str = "", title: str = "") -> None:
    """Name the axes, and drop the frame for a light grid."""
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.25)
    axes.set_axisbelow(True)


def show_hours(axes: "Axes") -> None:
    """Make the horizontal axis one day."""
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))


def legend_above(figure: "Figure", *panels: "Axes") -> None:
    """One legend for these panels, in which a label that they share stands once."""
    entries = {
        text: handle
        for axes in panels
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=6, frameon=False)


def literal(name: str, max_characters: int = _MAX_NAME_CHARACTERS) -> str:
    """A user's name as a label: on one line, short enough to fit, and never read as mathtext."""
    text = "".join(character if character.isprintable() else "\ufffd" for character in name)
    if len(text) > max_characters:
        kept = (max_characters - 1) // 2
        text = f"{text[:kept]}…{text[-kept:]}"
    # A legend leaves out a label that begins with an underscore.
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def policy_lines(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each policy's line. The first is wider, so that it shows where another lies on top of it."""
    return {
        name: {"label": literal(name), "color": colour, "linewidth": 1.3 if place else 2.6}
        for place, (name, colour) in enumerate(zip(names, COLOURS, strict=False))
    }


def policy_dots(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """As `policy_lines`, for points: discs for the first policy, and crosses for the others."""
    return {
        name: {**line, "linewidth": 0, "marker": marker, "markersize": 6, "markeredgewidth": 1.4}
        for (name, line), marker in zip(policy_lines(names).items(), "ox+123", strict=False)
    }
