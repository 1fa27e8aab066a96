"""`dsm solve` for the thermal games."""

from typing import Any

import numpy as np

from dsm_baselines.tcl_game.planner import THOROUGH, THOROUGH_FROM_S, central_optimum
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.peaks import peak_to_average
from dsm_envs.tcl_game import ThermalGame, ThermalSettings
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.instance import MAX_INSTANCE_HOUSEHOLDS as MAX_INSTANCE_HOUSEHOLDS
from dsm_envs.tcl_game.instance import ThermalInstance as ThermalInstance
from dsm_envs.tcl_game.instance import as_instance
from dsm_envs.tcl_game.state import ThermostatDay


def community_of(instance: ThermalInstance) -> Community:
    data, schedules = instance.day()
    return Community(data, ThermostatDay.of(data, schedules))


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """A community of the default environment."""
    settings = ThermalSettings()
    return as_instance(ThermalGame(settings).draw(rng, 1).communities, settings.slot_hours)


def measures(community: Community, schedules: Bools) -> dict[str, Any]:
    """Everything that is reported of one day's schedules."""
    day, cost, regrets = (
        community.thermostat,
        community.cost(schedules),
        community.regrets(schedules),
    )
    payback_kwh: Floats = community.on_kwh * (schedules.sum(axis=1) - day.slots_on[0])
    par = float(peak_to_average(community.load_kwh(schedules)))
    return {
        "cost": cost,
        "par": None if np.isnan(par) else par,
        "nash_conv": float(regrets.sum()),
        "payback_kwh": float(payback_kwh.sum()),
        "regrets": regrets.tolist(),
        "savings": (day.shares[0] * (day.cost[0] - cost)).tolist(),
        "schedules": [
            on.astype(int).tolist() if home in community.rooms else None
            for home, on in enumerate(schedules)
        ],
    }


def solve_instance(instance: ThermalInstance, options: SolverOptions) -> dict[str, Any]:
    community = community_of(instance)
    has_time = (options.time_limit_s or 0) >= THOROUGH_FROM_S
    plan = central_optimum(community, THOROUGH if has_time else None, options)
    central, bound = community.cost(plan.schedules), plan.result.bound
    solution = {"thermostat": measures(community, community.thermostat.schedules[0])}
    for name, found in (
        ("equilibrium", community.equilibrium()),
        ("equilibrium_from_empty", community.equilibrium_from_empty()),
    ):
        solution[name] = measures(community, found.schedules)
        anarchy = solution[name]["cost"] / central if central > 0 else None
        solution[name] |= {"rounds": found.rounds, "price_of_anarchy": anarchy}
    proof = {"status": str(plan.result.status), "lower_bound": bound, "gap": plan.result.gap}
    verdict = "proven optimal"
    if plan.result.status is not Status.OPTIMAL:
        verdict = (
            f"the best found, and proven to be within {plan.result.gap:.2%} of the optimum. The "
            "prices of anarchy may be that much higher"
        )
    return {
        **solution,
        "central": measures(community, plan.schedules) | proof,
        "notes": [f"'central' is {verdict}. Regrets are exact."],
    }
