"""The backward pass, the shield and the planner, against brute force and the MILP.

Brute force simulates the paper's formula on the instance itself, and shares no code with them.
"""

from itertools import product

import numpy as np
import pytest

import dsm_baselines
from dsm_baselines.tcl_game import SchedulingModel
from dsm_baselines.tcl_game.bounds import relax
from dsm_baselines.tcl_game.capped_search import capped_search
from dsm_baselines.tcl_game.instance import ThermalInstance, community_of
from dsm_baselines.tcl_game.planner import Effort, central_optimum
from dsm_baselines.tcl_game.whole_loads import STAGES, Peaks, tighten
from dsm_envs import InputError
from dsm_envs.core.milp import SolverOptions, Status
from dsm_envs.tcl_game.shield import follow_wishes

HOURS = 0.5


def held_so_far(instance, home):
    """Every schedule, and for each slot whether it has held the band up to there."""
    tcl, outdoor = instance["households"][home]["tcl"], instance["outdoor"]
    schedules = np.array(list(product([0, 1], repeat=len(outdoor))))
    push = (
        tcl["efficiency"] * tcl["resistance"] * tcl["power"] * (1 if tcl["mode"] == "cool" else -1)
    )
    room, inside = tcl["initial"], []
    for slot, on in enumerate(schedules.T):
        room = room - HOURS / (tcl["capacitance"] * tcl["resistance"]) * (
            room - outdoor[slot] + push * on
        )
        inside.append((room >= tcl["low"][slot] - 1e-9) & (room <= tcl["high"][slot] + 1e-9))
    return schedules, np.logical_and.accumulate(inside).T


def feasible(instance, home):
    schedules, held = held_so_far(instance, home)
    return schedules[held[:, -1]]


def day_costs(instance, thermal_kw):
    cost = instance["cost"]
    kwh = HOURS * (
        np.sum([home["base_load"] for home in instance["households"]], axis=0) + thermal_kw
    )
    if cost["kind"] == "peak":
        return kwh @ cost["energy_price"] + cost["peak_charge"] * kwh.max(axis=-1) / HOURS
    return (cost["a"] * kwh**2 + np.array(cost["b"]) * kwh + cost["c"]).sum(axis=-1)


def any_instance(rng, homes, slots, kind):
    cools = rng.random() < 0.5

    def household():
        low = rng.uniform(18, 22) + rng.choice([0, 0.5], slots)
        away = rng.random(slots) < 0.15
        tcl = {
            "mode": "cool" if cools else "heat",
            "power": rng.uniform(1.5, 3.5),
            "efficiency": 3.1,
            "resistance": rng.uniform(5, 8),
            "capacitance": rng.uniform(1, 4),
            "initial": low[0] + 1,
            "low": np.where(away, 0, low).tolist(),
            "high": np.where(away, 100, low + rng.uniform(1.5, 4)).tolist(),
        }
        return {"base_load": rng.integers(0, 5, slots).tolist(), "tcl": tcl}

    prices = rng.choice([-0.05, 0.12, 0.2], slots, p=[0.1, 0.5, 0.4]).tolist()
    cost = {"kind": "quadratic", "a": 0.03, "b": prices, "c": 0.1}
    if kind == "peak":
        cost = {"kind": "peak", "energy_price": prices, "peak_charge": rng.choice([0.05, 1.0])}
    outdoor = rng.uniform(-3, 3, slots) + (34 if cools else 5)
    households = [household() for _ in range(homes)]
    return {
        "slot_hours": HOURS,
        "outdoor": outdoor.tolist(),
        "cost": cost,
        "households": households,
    }


def solvable(seed, homes, slots, kind):
    rng = np.random.default_rng(seed)
    while True:
        instance = any_instance(rng, homes, slots, kind)
        if all(len(feasible(instance, home)) for home in range(homes)):
            return instance, community_of(ThermalInstance.model_validate(instance))


def powers(instance):
    return np.array([home["tcl"]["power"] for home in instance["households"]])


both_costs = pytest.mark.parametrize("kind", ["peak", "quadratic"])


@both_costs
@pytest.mark.parametrize("seed", range(40))
def test_the_best_response_equals_brute_force_and_the_milp(seed, kind):
    instance, community = solvable(seed, 2, 11, kind)
    day, power = community.thermostat.schedules[0], powers(instance)
    options = feasible(instance, 0)
    least = day_costs(instance, power[0] * options + power[1] * day[1]).min()

    rest_kwh = community.load_kwh(day) - community.on_kwh[0] * day[0]
    schedule, gain = community.best_response(0, rest_kwh, day[0])
    assert schedule.tolist() in options.tolist()
    assert day_costs(instance, power @ [schedule, day[1]]) == pytest.approx(least, abs=1e-10)
    assert community.cost(day) - gain == pytest.approx(least, abs=1e-10)
    if seed < 10:
        _, result = SchedulingModel(community, [0]).solve()
        assert (result.status, result.value) == (Status.OPTIMAL, pytest.approx(least))


@pytest.mark.parametrize("seed", range(30))
def test_the_shield_overrules_only_wishes_that_no_schedule_can_follow(seed):
    instance, community = solvable(seed, 1, 11, "peak")
    wishes = np.random.default_rng(seed).random((20, 11)) < np.linspace(0, 1, 20)[:, None]
    zeros = np.zeros(20, dtype=int)
    for wish, schedule in zip(
        wishes, follow_wishes(community.data, zeros, zeros, wishes)[0], strict=True
    ):
        options = feasible(instance, 0)
        for slot, wanted in enumerate(wish):
            if (options[:, slot] == wanted).any():
                options = options[options[:, slot] == wanted]
        assert schedule.tolist() == options[0].tolist()


def test_a_home_that_cannot_hold_its_band_is_refused_with_its_first_slot():
    rng, refused = np.random.default_rng(0), 0
    while refused < 15:
        instance = any_instance(rng, 1, 10, "peak")
        instance["households"][0]["tcl"]["capacitance"] /= 2
        reachable = held_so_far(instance, 0)[1].any(axis=0)
        if not reachable.all():
            refused += 1
            with pytest.raises(
                InputError, match=f"household_0 cannot hold its band in slot {reachable.argmin()} "
            ):
                dsm_baselines.solve("tcl_game", instance)


def test_a_band_that_is_met_exactly_holds():
    # Off, the room stays at 30 °C. On, it drops to exactly 24.
    tcl = {
        "mode": "cool",
        "power": 2,
        "efficiency": 3,
        "resistance": 4,
        "capacitance": 0.5,
        "initial": 30,
    }
    tcl |= {"low": [30, 24, 0], "high": [30, 24, 100]}
    instance = {
        "slot_hours": HOURS,
        "outdoor": [30] * 3,
        "households": [{"base_load": [0] * 3, "tcl": tcl}],
    }
    instance["cost"] = {"kind": "peak", "energy_price": 1, "peak_charge": 0}
    assert dsm_baselines.solve("tcl_game", instance)["central"]["schedules"] == [[0, 1, 0]]


@both_costs
@pytest.mark.parametrize("seed", range(6))
def test_the_central_optimum_equals_brute_force_and_its_bound_is_below(seed, kind):
    instance, community = solvable(seed, 3, 7, kind)
    first, second, third = (
        power * feasible(instance, i) for i, power in enumerate(powers(instance))
    )
    least = day_costs(instance, first[:, None, None] + second[:, None] + third).min()
    plan = central_optimum(community, Effort(moves_per_home=20))
    assert (plan.result.status, plan.result.value) == (Status.OPTIMAL, pytest.approx(least))
    assert day_costs(instance, powers(instance) @ plan.schedules) == pytest.approx(least)
    assert relax(community, community.thermostat.schedules[0], 50, 0).bound <= least + 1e-9


def test_whole_loads_tighten_the_bound_and_never_pass_brute_force():
    closed = []
    for seed in range(6):
        instance, community = solvable(seed, 3, 7, "peak")
        first, second, third = (
            power * feasible(instance, i) for i, power in enumerate(powers(instance))
        )
        loads = first[:, None, None] + second[:, None] + third
        costs, day = day_costs(instance, loads), community.thermostat.schedules[0]
        least = costs.min()
        loose = relax(community, day, 50, 0)
        # The known cost is too high, so that it cannot hold the bound down.
        peaks = Peaks(community, loose.charges, least + 0.5, -np.inf)
        peaks.raise_bounds(0, least + 0.5, STAGES[0]._replace(points=200, steps=20))
        tight = peaks.bounds.min()
        # Each range's bound holds for every day whose peak lies in it.
        base_kw = np.sum([home["base_load"] for home in instance["households"]], axis=0)
        ranges = np.searchsorted(peaks.edges_kwh[1:], HOURS * (loads + base_kw).max(axis=-1))
        assert np.all(np.r_[peaks.bounds, least + 0.5][ranges] <= costs + 1e-9)
        best, bound = tighten(community, loose.charges, day, loose.bound, 1)
        assert bound <= least + 1e-9
        assert all(best[i].tolist() in feasible(instance, i).tolist() for i in range(3))
        under_best_peak = peaks.schedules_under(ranges.flat[costs.argmin()], least + 0.5, 100)
        assert community.cost(under_best_peak) == pytest.approx(least, rel=1e-3)
        if least - loose.bound > 0.05:
            closed.append((tight - loose.bound) / (least - loose.bound))
        found = capped_search(community, day, 60, np.random.default_rng(0))
        assert all(found[i].tolist() in feasible(instance, i).tolist() for i in range(3))
        assert community.cost(found) <= community.cost(day) + 1e-9
    assert np.mean(closed) > 0.4


def test_tangents_are_added_until_the_quadratic_model_is_exact():
    instance, community = solvable(0, 6, 3, "quadratic")
    loads = np.zeros((1, 3))
    for home, power in enumerate(powers(instance)):
        loads = (loads[:, None] + power * feasible(instance, home)).reshape(-1, 3)
    _, result = SchedulingModel(community).solve()
    assert (result.status, result.value) == (
        Status.OPTIMAL,
        pytest.approx(day_costs(instance, loads).min()),
    )
    assert SchedulingModel(community).solve(SolverOptions(time_limit_s=1e-6))[1].gap != 0


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "households.1.tcl.capacitance",
            0.05,
            r"households\[1\].tcl: slot_hours, 0.5, is too long for household_1",
        ),
        ("households.1.tcl.low", [18, 18], r"households\[1\].tcl.low: 2 values"),
        ("households.1.tcl.power", None, r"households\[1\].tcl.power: missing"),
        ("households.0.tcl.power", -1, r"households\[0\].tcl.power: must be greater than 0"),
        ("households.0.base_load", [float("nan")] * 4, r"households\[0\].base_load\[0\]"),
        ("cost.energy_price", [1, 2], "cost.energy_price: 2 values for 4 slots"),
        ("cost.peak_charge", -1, "cost.peak_charge"),
        ("households", [], "households"),
    ],
)
def test_a_wrong_instance_is_explained(path, value, message):
    node = instance = solvable(0, 2, 4, "peak")[0]
    *parents, leaf = path.split(".")
    for key in parents:
        node = node[int(key) if key.isdigit() else key]
    node[leaf] = value
    with pytest.raises(InputError, match=message):
        dsm_baselines.solve("tcl_game", instance)


def test_a_community_with_no_thermal_load_is_solved():
    instance = solvable(0, 1, 4, "peak")[0] | {"households": [{"base_load": [1, 2, 3, 2]}]}
    central = dsm_baselines.solve("tcl_game", instance)["central"]
    assert (central["schedules"], central["par"], central["gap"]) == ([None], 1.5, 0)
