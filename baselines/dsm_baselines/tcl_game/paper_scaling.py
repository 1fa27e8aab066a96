"""How best responses converge and scale: the paper's Figure 7 and its Tables 4 to 6."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.support.arrays import Ints
from dsm_envs.support.plotting import BLUE, label, new_figure
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.state import ThermostatDay

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Its rounds and seconds, under the quadratic cost and then under peak pricing.
_BY_SIZE = {
    5: ((3, 212), (4, 251)),
    10: ((3, 255), (4, 317)),
    50: ((8, 465), (10, 2603)),
    100: ((12, 1427), (9, 1778)),
    150: ((8, 592), (9, 1877)),
    201: ((12, 10_296), (10, 2300)),
}
_BY_KIND = {
    "random 1": ((3, 255), (4, 317)),
    "random 2": ((4, 600), (5, 688)),
    "random 3": ((4, 1138), (5, 378)),
    "highest load": ((4, 1537), (10, 5616)),
    "highest cooling share": ((6, 739), (4, 872)),
    "smallest load": ((4, 430), (6, 309)),
}
# Its Table 6 has 2,230 s for the last, and its Table 4 has 2,300 s for the same run.
_BY_SLOTS = {24: ((4, 135), (2, 65)), 48: ((6, 1632), (4, 1043)), 96: ((12, 10_296), (10, 2300))}
_COSTS, _KIND_SIZE = ("quadratic", "peak"), 10


def scaling_tables(community_of: Callable[[str, int], Community]) -> dict[str, list[Any]]:
    """`community_of` takes the cost and the number of slots."""
    sizes, kinds, slots = [], [], []
    for place, cost in enumerate(_COSTS):
        whole = community_of(cost, 96)
        order, chosen = _evenly_mixed(whole), _kinds(whole)
        for size, papers in _BY_SIZE.items():
            if size <= len(order):
                ours = _timed(_part(whole, order[:size]), papers[place])
                sizes.append({"case": f"{cost}, {size} households", **ours})
        for kind, papers in _BY_KIND.items():
            ours = _timed(_part(whole, chosen[kind]), papers[place])
            kinds.append({"case": f"{cost}, {kind}", **ours})
        for count, papers in _BY_SLOTS.items():
            ours = _timed(community_of(cost, count), papers[place])
            slots.append({"case": f"{cost}, {1440 // count} minutes", **ours})
    return {
        "By the number of households, beside its Table 4": sizes,
        "By the kind of ten households, beside its Table 5": kinds,
        "By the length of a slot, beside its Table 6": slots,
    }


def convergence_figure(changes: Mapping[str, list[int]]) -> "Figure":
    figure = new_figure(9.0, 3.2)
    panels = figure.subplots(1, len(changes), sharey=True)
    for (cost, counts), axes in zip(changes.items(), panels, strict=True):
        axes.bar_label(axes.bar(range(1, len(counts) + 1), counts, color=BLUE))
        axes.set_xticks(range(1, len(counts) + 1))
        label(axes, "round", "households that change" if axes is panels[0] else "", f"{cost} cost")
    return figure


def _timed(community: Community, papers: tuple[int, int]) -> dict[str, float]:
    started = time.process_time()
    rounds = community.equilibrium_from_empty().rounds
    return {
        "rounds": rounds,
        "paper's rounds": papers[0],
        "CPU s": round(time.process_time() - started, 3),
        "paper's s": papers[1],
    }


def _evenly_mixed(community: Community) -> Ints:
    """An order in which any first few have their share of the coolers."""
    has_load = community.on_kwh > 0
    places = [np.cumsum(kind) / max(kind.sum(), 1) for kind in (has_load, ~has_load)]
    return np.argsort(np.where(has_load, *places), kind="stable")


def _kinds(community: Community) -> dict[str, Ints]:
    """Among the households with a cooler, since the others never move."""
    day, homes, rng = (
        community.thermostat,
        np.array(list(community.rooms)),
        np.random.default_rng(0),
    )
    energy_kwh = day.energy_kwh[0, homes]
    cooling_share = (community.on_kwh * day.slots_on[0])[homes] / energy_kwh
    keys = [*rng.random((3, len(homes))), -energy_kwh, -cooling_share, energy_kwh]
    return {k: homes[np.argsort(key)[:_KIND_SIZE]] for k, key in zip(_BY_KIND, keys, strict=True)}


def _part(community: Community, homes: Ints) -> Community:
    names = ("on_kwh", "retention", "on_step_c", "initial_c", "low_c", "high_c", "base_kwh")
    own = {name: getattr(community.data, name).take(homes, axis=1) for name in names}
    data = replace(community.data, **own)
    return Community(data, ThermostatDay.of(data, community.thermostat.schedules[:, homes]))
