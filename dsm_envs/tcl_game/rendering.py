"""The community's load, and one home's temperature inside its band."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.support.plotting import GREEN, GREY, MONEY, label, policy_lines, show_hours
from dsm_envs.tcl_game.settings import ThermalSettings
from dsm_envs.tcl_game.state import AWAY_HIGH_C, ThermalState

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_HOUSEHOLDS_SHOWN = 12
_LEVELS = "▁▂▃▄▅▆▇█"


def describe(settings: ThermalSettings, state: ThermalState) -> str:
    first = state.take(np.array([0]))
    communities, load_kw = first.communities, first.load_kwh[0] / settings.slot_hours
    room_c = communities.temperatures_c(first.schedules)[0, 0]
    at_home = communities.high_c[0, 0] < AWAY_HIGH_C
    levels = np.interp(load_kw, [0, max(load_kw.max(), 1e-9)], [0, len(_LEVELS) - 1])
    bars = "".join(_LEVELS[round(level)] for level in levels)
    turn = f", household_{first.turn[0]} to move" if settings.moves == "in_turn" else ""
    lines = [
        f"Thermal load game after {first.rounds[0]} round(s){turn}. The day costs "
        f"{first.cost[0]:.3f}, against {first.thermostat.cost[0]:.3f} with thermostats.",
        f"{'load':<13}{bars}  peak {load_kw.max():.1f} kW",
    ]
    for home in range(min(settings.tcl_count, MAX_HOUSEHOLDS_SHOWN)):
        resting = np.where(communities.high_c[0, home] < AWAY_HIGH_C, ".", " ")
        lines.append(
            f"{f'household_{home}':<13}{''.join(np.where(first.schedules[0, home], '#', resting))}"
        )
    lines.append(
        f"# is on, and a blank is away. While at home, household_0 has "
        f"{room_c[at_home].min():.1f} to {room_c[at_home].max():.1f} °C, in a band of "
        f"{communities.low_c[0, 0, 0]:.1f} to {communities.high_c[0, 0, 0]:.1f}."
    )
    return "\n".join(lines)


def plot_day(
    load: "Axes", room: "Axes", settings: ThermalSettings, states: Mapping[str, ThermalState]
) -> None:
    """The first copy of each named state, beside its thermostat day."""
    firsts = {name: state.take(np.array([0])) for name, state in states.items()}
    any_state = next(iter(firsts.values()))
    communities, hours = any_state.communities, np.linspace(0, 24, settings.n_slots + 1)
    base_kw = communities.base_kwh[0].sum(axis=0) / settings.slot_hours
    load.stairs(base_kw, hours, fill=True, color=GREY, alpha=0.2, label="base load")
    low_c, high_c = communities.low_c[0, 0], communities.high_c[0, 0]
    at_home = high_c < AWAY_HIGH_C
    band = room.fill_between(hours[1:], low_c, high_c, at_home, color=GREEN, alpha=0.15, lw=0)

    thermostat: dict[str, Any] = {"label": "thermostat", "color": GREY, "linewidth": 0.8}
    days = [(any_state.thermostat.schedules, thermostat)]
    days += [
        (firsts[name].schedules, line)
        for name, line in policy_lines(firsts).items()
        if name != "thermostat"
    ]
    for schedules, line in days:
        load_kwh = communities.load_kwh(schedules)
        with_cost = {
            **line,
            "label": f"{line['label']}: {communities.tariff.cost(load_kwh)[0]:.2f}",
        }
        load.stairs(load_kwh[0] / settings.slot_hours, hours, baseline=None, **with_cost)
        path_c = np.append(communities.initial_c[0, 0], communities.temperatures_c(schedules)[0, 0])
        room.plot(hours, path_c, **line)
    label(
        load, y="load (kW)", title=f"The community's load. The legend has the day's cost ({MONEY})"
    )
    label(room, "hour", "temperature (°C)", "Household 0's room")
    show_hours(room)
    load.legend(loc="lower center", bbox_to_anchor=(0.5, 1.08), ncols=4, frameon=False)
    room.legend(
        [band],
        ["comfort band, while somebody is home"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        frameon=False,
    )
