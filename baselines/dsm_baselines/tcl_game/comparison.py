"""A picture of one day under each policy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from dsm_envs.tcl_game.rendering import plot_day
from dsm_envs.tcl_game.settings import CommunitySettings
from dsm_envs.tcl_game.state import DayState

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_days(
    figure: "Figure", settings: CommunitySettings, final_states: Mapping[str, DayState]
) -> None:
    load, room = figure.subplots(2, sharex=True)
    plot_day(load, room, settings, final_states)
