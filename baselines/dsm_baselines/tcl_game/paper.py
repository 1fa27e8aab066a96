"""The case study of Marques, Uturbey and Heleno (2021), on a synthetic community of its size."""

import time
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_baselines.core.reproduction import Claim, PaperOptions, Progress, Reproduction
from dsm_baselines.tcl_game.instance import measures
from dsm_baselines.tcl_game.paper_scaling import convergence_figure, scaling_tables
from dsm_baselines.tcl_game.planner import Effort, central_optimum
from dsm_envs.support.plotting import BLUE, GREY, ORANGE, label, new_figure
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.tcl_game import ThermalGame, ThermalSettings
from dsm_envs.tcl_game.community import Community

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The base load leaves about the paper's 2,991 kWh a day once the coolers are added.
PAPER_COMMUNITY = {"n_households": 201, "n_tcls": 70, "outdoor_c": 35.0, "daily_base_kwh": 10.0}
_QUICK_COMMUNITY = {**PAPER_COMMUNITY, "n_households": 30, "n_tcls": 10}

# Its Table 3: cost in dollars, and peak-to-average ratio.
_PAPER = {
    "quadratic": {
        "thermostat": (618.32, 1.492),
        "central": (617.42, 1.285),
        "equilibrium": (617.42, 1.285),
    },
    "peak": {
        "thermostat": (625.20, 1.492),
        "central": (580.84, 1.141),
        "equilibrium": (585.49, 1.188),
    },
}
_PAPER_ROUNDS_AND_SECONDS = {"quadratic": (12, 10_296), "peak": (10, 2_300)}

Case = dict[str, Any]


def paper_community(cost: str, seed: int, quick: bool = False, slots: int = 96) -> Community:
    settings = ThermalSettings.checked(
        {"cost": cost, "n_slots": slots, **(_QUICK_COMMUNITY if quick else PAPER_COMMUNITY)},
        "paper",
    )
    return Community.of(ThermalGame(settings).draw(generator(seed, Stream.INSTANCES), 1))


def reproduce_marques(options: PaperOptions, progress: Progress) -> Reproduction:
    # Compiling is no part of the times below.
    paper_community("peak", 0, quick=True).equilibrium()
    cases = {}
    for done, cost in enumerate(_PAPER, start=1):
        cases[cost] = _run(paper_community(cost, options.seed, options.quick), options.quick)
        progress(done / len(_PAPER))
    results = [
        {
            "case": f"{cost}, {name}",
            "cost": round(cases[cost][name]["cost"], 2),
            "paper's cost": paper_cost,
            "peak-to-average": round(cases[cost][name]["par"], 3),
            "paper's": paper_par,
            "payback kWh": round(cases[cost][name]["payback_kwh"], 1),
        }
        for cost, rows in _PAPER.items()
        for name, (paper_cost, paper_par) in rows.items()
    ]
    efforts = [
        {
            "case": cost,
            "rounds": case["rounds"],
            "paper's rounds": _PAPER_ROUNDS_AND_SECONDS[cost][0],
            "CPU s": round(case["equilibrium_s"], 2),
            "paper's s": _PAPER_ROUNDS_AND_SECONDS[cost][1],
            "NashConv": case["equilibrium"]["nash_conv"],
            "central CPU s": round(case["central_s"], 1),
            "central's gap, %": round(100 * case["gap"], 3),
        }
        for cost, case in cases.items()
    ]
    daily_kwh = 24 * np.mean(cases["peak"]["load_kw"]["thermostat"])
    return Reproduction(
        title="Marques, Uturbey and Heleno (2021): a game of thermal loads",
        tables={
            "Ours beside its Table 3": results,
            "Reaching and verifying the equilibrium": efforts,
            **scaling_tables(
                lambda cost, slots: paper_community(cost, options.seed, options.quick, slots)
            ),
        },
        claims=_claims(cases["quadratic"], cases["peak"]),
        figures={
            "community_load": _figure(cases),
            "convergence": convergence_figure(
                {cost: case["changes"] for cost, case in cases.items()}
            ),
        },
        data=cases,
        notes=[
            "Should match: the order of the rows, the prices of anarchy, the fall of the "
            "peak-to-average ratio, and roughly the number of rounds.",
            "Cannot match: the costs and ratios themselves. The paper's meter data is not public, "
            f"so ours is a synthetic community, of {daily_kwh:,.0f} kWh a day against its 2,991. "
            "Its times are Gurobi's, on another machine.",
        ],
    )


def _run(community: Community, quick: bool) -> Case:
    started = time.process_time()
    found = community.equilibrium_from_empty()
    equilibrium = measures(community, found.schedules)
    verified = time.process_time()
    plan = central_optimum(community, Effort(moves_per_home=40, attempts=1) if quick else None)
    days = {"thermostat": community.thermostat.schedules[0], "central": plan.schedules}
    return {
        "central_s": time.process_time() - verified,
        "equilibrium_s": verified - started,
        "rounds": found.rounds,
        # From an empty load, every cooler chooses in the first round.
        "changes": [len(community.rooms), *found.changes],
        "bound": plan.result.bound,
        "gap": plan.result.gap,
        "equilibrium": equilibrium,
        **{name: measures(community, schedules) for name, schedules in days.items()},
        "load_kw": {
            name: (4 * community.load_kwh(schedules)).tolist()
            for name, schedules in {**days, "equilibrium": found.schedules}.items()
        },
    }


def _claims(quadratic: Case, peak: Case) -> list[Claim]:
    def anarchy(case: Case) -> tuple[float, float]:
        cost = case["equilibrium"]["cost"]
        return max(1.0, cost / case["central"]["cost"]), cost / case["bound"]

    def ratios(name: str) -> list[float]:
        return [case[name]["par"] for case in (quadratic, peak)]

    savings = [
        1 - case["equilibrium"]["cost"] / case["thermostat"]["cost"] for case in (quadratic, peak)
    ]
    return [
        Claim(
            "Best responses in turn reach an equilibrium that is cheaper than the thermostats",
            min(savings) > 0 and all(c["equilibrium"]["nash_conv"] == 0 for c in (quadratic, peak)),
            f"by {savings[0]:.2%} and {savings[1]:.2%}, where the paper has 0.15% and 6.35%",
        ),
        Claim(
            "Under the quadratic cost the equilibrium is as good as optimal (within 0.1%)",
            anarchy(quadratic)[1] < 1.001,
            "a price of anarchy from {:.4f} to {:.4f}".format(*anarchy(quadratic)),
        ),
        Claim(
            "Under peak pricing it is within 1% of optimal (the paper has 1.008)",
            anarchy(peak)[1] < 1.01,
            "a price of anarchy from {:.4f} to {:.4f}".format(*anarchy(peak)),
        ),
        Claim(
            "The game flattens the load, and more under peak pricing",
            ratios("thermostat")[0] > ratios("equilibrium")[0] > ratios("equilibrium")[1],
            "peak-to-average {:.3f}, then {:.3f} and {:.3f}".format(
                ratios("thermostat")[0], *ratios("equilibrium")
            ),
        ),
    ]


def _figure(cases: dict[str, Case]) -> "Figure":
    figure, hours = new_figure(9.0, 3.8), np.linspace(0, 24, 97)
    for (cost, case), axes in zip(cases.items(), figure.subplots(1, 2, sharey=True), strict=True):
        for (name, load_kw), colour in zip(
            case["load_kw"].items(), (GREY, ORANGE, BLUE), strict=True
        ):
            axes.stairs(load_kw, hours, baseline=None, color=colour, label=name)
        label(
            axes, "hour", "the community's load, kW" if cost == "quadratic" else "", f"{cost} cost"
        )
        axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False)
    return figure
