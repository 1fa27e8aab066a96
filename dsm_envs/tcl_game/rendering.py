"""The community's load, and one home's temperature inside its band."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.support.plotting import GREEN, GREY, MONEY, label, policy_lines, show_hours
from dsm_envs.tcl_game.settings import CommunitySettings, ThermalSettings
from dsm_envs.tcl_game.state import DayState, ThermalState, is_at_home

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_HOUSEHOLDS_SHOWN = 12
_LEVELS = "▁▂▃▄▅▆▇█"


def describe(settings: ThermalSettings, state: ThermalState) -> str:
    turn = f", household_{state.turn[0]} to move" if settings.moves == "in_turn" else ""
    return (
        f"Thermal load game after {state.rounds[0]} round(s){turn}. The day costs "
        f"{state.cost[0]:.3f}, against {state.thermostat.cost[0]:.3f} with thermostats.\n"
        + describe_slots(settings, state, settings.n_slots)
    )


def describe_slots(settings: CommunitySettings, state: DayState, slots: int) -> str:
    """The first `slots` of the first copy, which must be one or more."""
    first = state.take(np.array([0]))
    communities, load_kw = first.communities, first.load_kwh[0, :slots] / settings.slot_hours
    homes = np.flatnonzero(communities.on_kwh[0])[:MAX_HOUSEHOLDS_SHOWN]
    at_home = is_at_home(communities.low_c[0, homes], communities.high_c[0, homes])[:, :slots]
    levels = np.interp(load_kw, [0, max(load_kw.max(), 1e-9)], [0, len(_LEVELS) - 1])
    bars = "".join(_LEVELS[round(level)] for level in levels)
    lines = [f"{'load':<13}{bars}  peak {load_kw.max():.1f} kW"]
    marks = np.where(first.schedules[0, homes, :slots], "#", np.where(at_home, ".", " "))
    lines += [f"{f'household_{h}':<13}{''.join(row)}" for h, row in zip(homes, marks, strict=True)]
    legend = "# is on, and a blank is away."
    if at_home[0].any():
        room_c = communities.temperatures_c(first.schedules)[0, homes[0], :slots][at_home[0]]
        low_c = communities.low_c[0, homes[0], :slots][at_home[0]]
        high_c = communities.high_c[0, homes[0], :slots][at_home[0]]
        legend += (
            f" While at home, household_{homes[0]} has {room_c.min():.1f} to {room_c.max():.1f} "
            f"°C, in a band of {low_c.min():.1f} to {high_c.max():.1f}."
        )
    return "\n".join([*lines, legend])


def plot_day(
    load: "Axes",
    room: "Axes",
    settings: CommunitySettings,
    states: Mapping[str, DayState],
    slots: int | None = None,
) -> None:
    """The first copy of each named state beside its thermostat day: whole, or its first `slots`."""
    firsts = {name: state.take(np.array([0])) for name, state in states.items()}
    any_state, slots = next(iter(firsts.values())), settings.n_slots if slots is None else slots
    communities = any_state.communities
    hours = np.arange(settings.n_slots + 1) * settings.slot_hours
    home, shown = int((communities.on_kwh[0] > 0).argmax()), hours[: slots + 1]
    base_kw = communities.base_kwh[0].sum(axis=0) / settings.slot_hours
    load.stairs(base_kw[:slots], shown, fill=True, color=GREY, alpha=0.2, label="base load")
    low_c, high_c = communities.low_c[0, home], communities.high_c[0, home]
    at_home = is_at_home(low_c, high_c)
    band = room.fill_between(hours[1:], low_c, high_c, at_home, color=GREEN, alpha=0.15, lw=0)

    thermostat: dict[str, Any] = {"label": "thermostat", "color": GREY, "linewidth": 0.8}
    days = [(any_state.thermostat.schedules, thermostat)]
    days += [
        (firsts[name].schedules, line)
        for name, line in policy_lines(firsts).items()
        if name != "thermostat"
    ]
    is_whole, title = slots == settings.n_slots, "The community's load"
    for schedules, line in days:
        load_kwh = communities.load_kwh(schedules)
        cost = f": {communities.tariff.cost(load_kwh)[0]:.2f}" if is_whole else ""
        with_cost = {**line, "label": f"{line['label']}{cost}"}
        load.stairs(load_kwh[0, :slots] / settings.slot_hours, shown, baseline=None, **with_cost)
        path_c = communities.temperatures_c(schedules)[0, home, :slots]
        room.plot(shown, np.append(communities.initial_c[0, home], path_c), **line)
    title += f". The legend has the day's cost ({MONEY})" if is_whole else " so far"
    label(load, y="load (kW)", title=title)
    label(room, "hour", "temperature (°C)", f"Household {home}'s room")
    show_hours(room)
    room.set_xlim(0, hours[-1])
    load.legend(loc="lower center", bbox_to_anchor=(0.5, 1.08), ncols=4, frameon=False)
    room.legend(
        [band],
        ["comfort band, while somebody is home"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        frameon=False,
    )
