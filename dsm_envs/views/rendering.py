"""Rendering, the same in every view."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.support.arrays import Batch
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.support.plotting import new_figure

RENDER_METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 1}

_WINDOW = "dsm-envs"

Frame = str | NDArray[np.uint8]


def checked_render_mode(render_mode: str | None) -> str | None:
    if render_mode is not None and render_mode not in RENDER_METADATA["render_modes"]:
        raise InputError(unknown_name("render_mode", render_mode, RENDER_METADATA["render_modes"]))
    return render_mode


def render(mechanism: AnyMechanism, state: Batch, render_mode: str | None) -> Frame | None:
    """The first copy's market as text or as an image. None where there is nothing to return."""
    if render_mode in (None, "human"):
        return None
    if render_mode == "ansi":
        return mechanism.describe(state)
    figure = new_figure()
    mechanism.plot(state, figure)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
    return pixels[..., :3].copy()


def show(mechanism: AnyMechanism, state: Batch) -> None:
    """The first copy's picture in a window, or its text where there is no screen."""
    from matplotlib import pyplot

    # Matplotlib warns of a size for a window that is open already.
    shape: Any = {"figsize": (8.0, 4.8), "layout": "constrained"}
    figure = pyplot.figure(_WINDOW, clear=True, **({} if pyplot.fignum_exists(_WINDOW) else shape))
    if figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        print(mechanism.describe(state), end="\n\n")
        return
    mechanism.plot(state, figure)
    pyplot.pause(1 / RENDER_METADATA["render_fps"])


def hide() -> None:
    """Close the window of `show`."""
    from matplotlib import pyplot

    pyplot.close(_WINDOW)
