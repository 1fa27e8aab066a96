"""The fast solvers against brute force, written here from the rules, and against the MILP."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import dsm_baselines
from dsm_baselines.flex_auction import CuttingPlaneModel, FlexInstance, frontier_of
from dsm_baselines.flex_auction.bidders import Bidders
from dsm_baselines.flex_auction.optimum import best_levels
from dsm_envs import InputError
from dsm_envs.core.milp import SolverOptions
from dsm_envs.flex_auction.devices import Plans
from dsm_envs.flex_auction.planning import assess, follow_wishes, wishes_for
from dsm_envs.flex_auction.thesis import thesis_round

CASES = Path(__file__).parents[1] / "cases" / "flex_auction"
KINDS = ("shiftables", "heat_pumps", "vehicles", "batteries")
SLOTS = {"shiftables": 12, "heat_pumps": 10, "vehicles": 7, "batteries": 5}


def shiftable(rng, slots):
    earliest, start, latest = np.sort(rng.integers(slots - 1, size=3)).tolist()
    window = {"earliest": earliest, "start": start, "latest": latest}
    return {"profile": rng.uniform(0.1, 2, 2).tolist(), **window, "weight": rng.uniform(0, 0.3)}


def heat_pump(rng, slots):
    return {
        "energy": rng.uniform(1, 2),
        "original": rng.integers(2, size=slots).tolist(),
        "initial": 18,
        "heating": rng.uniform(0.1, 0.5),
        "coupling": float(rng.choice([0, 0.01, 0.05, 0.3])),
        "gains": rng.uniform(0, 0.1, slots).tolist(),
        "low": 18 - rng.uniform(0, 2),
        "high": 18 + rng.uniform(0, 2),
        "weight": float(rng.choice([0, 0.3, 3], p=[0.1, 0.5, 0.4])),
    }


def vehicle(rng, slots):
    rates, arrival = rng.uniform(0.5, 1.5, 2).tolist(), int(rng.integers(slots))
    original = np.roll([rates[0], rates[1]] + [0] * (slots - 2), arrival).tolist()
    stay = {"arrival": arrival, "departure": int(arrival + rng.integers(2, slots)) % slots}
    charge = {"capacity": sum(rates) / 0.6, "arrival_soc": 0.2, "min_soc": rng.uniform(0.2, 0.8)}
    return {"rates": rates, **stay, **charge, "original": original, "weight": rng.uniform(0, 30)}


def battery(rng, slots):
    weights = {name: rng.uniform(0, 1) for name in ("depth_weight", "power_weight", "soc_weight")}
    extras = [
        {},
        {"rates": [0.5, 0.8]},
        {"discharge_rates": [0.3, 1.0], "charge_efficiency": 0.9, "discharge_efficiency": 0.8},
    ][rng.integers(3)]
    size = {"capacity": float(rng.choice([1, 2, 2.7])), "initial_soc": rng.choice([0, 0.5, 0.8])}
    return {"rates": [0.5], **size, **weights, **extras}


def drawn(seed, kinds, slots):
    rng, makers = np.random.default_rng(seed), (shiftable, heat_pump, vehicle, battery)
    home = {}
    for kind in kinds:
        home.setdefault(kind, []).append(makers[KINDS.index(kind)](rng, slots))
    return {
        "signals": rng.integers(-2, 3, slots).tolist(),
        "outdoor": rng.uniform(0, 15, slots).tolist(),
        "payoff_weight": 0.05,
        "households": [home],
    }


def every_plan(kind, device, outdoor):
    """The change in load and the discomfort of each legal plan."""
    slots = len(outdoor)
    if kind == "shiftables":
        first = np.pad(device["profile"], (0, slots - len(device["profile"])))
        for start in range(device["earliest"], device["latest"] + 1):
            change = np.roll(first, start) - np.roll(first, device["start"])
            yield change, device["weight"] * (start - device["start"]) ** 2
    elif kind == "heat_pumps":
        usual = temperatures(device, device["original"], outdoor)
        low, high = np.minimum(device["low"], usual), np.maximum(device["high"], usual)
        for on in product((0, 1), repeat=slots):
            path = temperatures(device, on, outdoor)
            if (path >= low - 1e-9).all() and (path <= high + 1e-9).all():
                change = device["energy"] * np.subtract(on, device["original"])
                yield change, device["weight"] * ((path - usual) ** 2).sum()
    elif kind == "vehicles":
        stay = (device["departure"] - device["arrival"]) % slots
        for charging in product((0, *device["rates"]), repeat=stay):
            load = np.roll(np.pad(charging, (0, slots - stay)), device["arrival"])
            if device["min_soc"] <= device["arrival_soc"] + load.sum() / device["capacity"] <= 1:
                short = max(sum(device["original"]) - load.sum(), 0) / device["capacity"]
                yield load - device["original"], device["weight"] * short**2
    else:
        outward = device.get("discharge_rates", device["rates"])
        for load in product((0, *device["rates"], *(-rate for rate in outward)), repeat=slots):
            if (wear := battery_wear(device, load)) is not None:
                yield np.array(load), wear


def temperatures(pump, on, outdoor):
    celsius, path = pump["initial"], []
    for running, outside, gain in zip(on, outdoor, pump["gains"], strict=True):
        celsius += pump["coupling"] * (outside - celsius) + gain
        celsius += pump["heating"] * pump["energy"] * running
        path.append(celsius)
    return np.array(path)


def battery_wear(device, load):
    soc = idle = device["initial_soc"]
    keep, run, wear, last = 1 - device.get("self_discharge", 0), 0, 0, 0
    for kwh in load:
        stored = device.get("charge_efficiency", 1), 1 / device.get("discharge_efficiency", 1)
        step = kwh * stored[kwh < 0] / device["capacity"]
        soc, idle = keep * soc + step, keep * idle
        run, last = step + (run if kwh * last > 0 else 0), kwh
        if not -1e-9 <= soc <= 1 + 1e-9:
            return None
        wear += device["depth_weight"] * run**2 + device["power_weight"] * kwh**2
        wear += device["soc_weight"] * (soc - idle) ** 2
    return wear if soc >= idle - 1e-9 else None


def brute_force(content):
    rewards, costs = np.zeros(1), np.zeros(1)
    for kind, devices in content["households"][0].items():
        for device in devices:
            changes, cost = zip(*every_plan(kind, device, content["outdoor"]), strict=True)
            rewards = np.add.outer(rewards, np.array(changes) @ content["signals"]).ravel()
            costs = np.add.outer(costs, cost).ravel()
    return rewards, costs


def bidder_of(content):
    instance = FlexInstance.checked(content, "test")
    return Bidders.opening(instance.homes(), instance.signal_array)


def assert_frontier_is_exact(content):
    bidder, (rewards, costs) = bidder_of(content), brute_force(content)
    frontier = frontier_of(bidder.homes, 0, bidder.signals[0])
    assert (np.diff(frontier.reward_kwh) > 0).all()
    assert (np.diff(frontier.discomfort) > 0).all()
    # No plan beats the frontier, and each of its points is a plan.
    covering = np.searchsorted(frontier.reward_kwh, rewards - 1e-8)
    assert (frontier.discomfort[covering] <= costs + 1e-8).all()
    for point, pair in enumerate(zip(frontier.reward_kwh, frontier.discomfort, strict=True)):
        assert np.hypot(rewards - pair[0], costs - pair[1]).min() < 1e-8
        offer = bidder.offer(frontier.plan(point))
        assert (offer.reward_kwh[0], offer.rise[0]) == pytest.approx(pair, abs=1e-8)


def assert_solution_is_exact(content):
    rewards, costs = brute_force(content)
    home = dsm_baselines.solve("flex_auction", content)["households"][0]
    weighted = (rewards - content["payoff_weight"] * costs)[rewards >= costs - 1e-9]
    assert home["largest_reward"] == pytest.approx(rewards.max(), abs=1e-8)
    assert home["selfish"]["payoff"] == pytest.approx((rewards - costs).max(), abs=1e-8)
    assert home["weighted"]["objective"] == pytest.approx(weighted.max(), abs=1e-8)
    for bid in (home["selfish"], home["weighted"]):
        assert np.dot(bid["change"], content["signals"]) == pytest.approx(bid["reward"], abs=1e-8)
        assert bid["status"] == "optimal"


@pytest.mark.parametrize("kind", KINDS)
def test_a_device_equals_brute_force(kind):
    for seed in range(15):
        content = drawn(seed, [kind], SLOTS[kind])
        assert_frontier_is_exact(content)
        assert_solution_is_exact(content)


@pytest.mark.parametrize("kinds", [KINDS, ["heat_pumps"] * 2 + ["shiftables"] * 2, []])
def test_a_household_equals_brute_force(kinds):
    for seed in range(6):
        content = drawn(seed, kinds, 4)
        assert_frontier_is_exact(content)
        assert_solution_is_exact(content)


def test_the_milp_stands_in_for_a_battery_that_leaks():
    content = drawn(1, ["batteries"], 4)
    content["households"][0]["batteries"][0] |= {"self_discharge": 0.05, "initial_soc": 0.5}
    assert brute_force(content)[0].max() > 0
    assert_frontier_is_exact(content)
    assert_solution_is_exact(content)
    rewards, costs = brute_force(content)
    offer = bidder_of(content).best(1.0)
    assert offer.reward_kwh - offer.rise == pytest.approx((rewards - costs).max())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("weight", "break_even"), [(1.0, False), (0.02, True)])
def test_the_frontier_agrees_with_the_milp(seed, weight, break_even):
    bidder = bidder_of(drawn(seed, KINDS, 6))
    _, reward, cost = bidder.frontier(0)
    best = (reward - weight * cost)[(reward >= cost - 1e-9) | (not break_even)].max()
    model = CuttingPlaneModel(bidder.homes, bidder.signals[0], weight, break_even=break_even)
    result = model.solve().result
    assert (result.status, result.value) == ("optimal", pytest.approx(best, abs=1e-5))


def test_the_thesiss_single_cut_reaches_the_same_optimum():
    bidder = bidder_of(drawn(2, ["heat_pumps", "vehicles"], 6))
    found = CuttingPlaneModel(bidder.homes, bidder.signals[0], 1.0, single_cut=True).solve()
    offer = bidder.best(1.0)
    assert found.iterations > 1
    assert found.result.value == pytest.approx((offer.reward_kwh - offer.rise)[0], abs=1e-5)


def test_a_milp_that_is_stopped_gives_a_bound_and_claims_no_optimum():
    bidder = Bidders.opening(thesis_round().homes(), thesis_round().signal_array).take([3])
    model = CuttingPlaneModel(bidder.homes, bidder.signals[0], 1.0)
    result = model.solve(SolverOptions(time_limit_s=0.3)).result
    assert result.status == "feasible"
    assert result.value <= 47.13868649872801 <= (result.bound or np.inf)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_shield_passes_exactly_the_legal_plans(kind):
    for seed in range(10):
        content = drawn(seed, [kind], 5)
        homes = bidder_of(content).homes
        levels = np.array(list(product(range(homes.stores["top"][0, 0] + 1), repeat=5)), np.int8)
        homes = homes.take(np.zeros(len(levels), int))
        wanted = Plans(homes.original.starts, levels[:, None])
        plans, shielded = follow_wishes(
            homes, homes.original, wishes_for(homes, homes.original, wanted)
        )
        changes = assess(homes, plans)[0] - assess(homes, homes.original)[0]
        device = content["households"][0][kind][0]
        legal = {tuple(c.round(8)) for c, _ in every_plan(kind, device, content["outdoor"])}
        assert {tuple(change.round(8)) for change in changes} == legal
        assert np.count_nonzero(~shielded) == len(legal)
        assert np.array_equal(shielded, (plans.levels != wanted.levels).any(axis=(1, 2)))


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_steered_device_comes_as_close_to_a_gap_as_brute_force(kind):
    for seed in range(5):
        content = drawn(seed, [kind], 5)
        homes, gap = bidder_of(content).homes, np.random.default_rng(seed).normal(size=5)
        original = assess(homes, homes.original)[0][0]
        plans = every_plan(kind, content["households"][0][kind][0], content["outdoor"])
        least = min(np.linalg.norm(gap - original - change) for change, _ in plans)
        found = Plans(homes.original.starts, best_levels(homes, 2 * gap[None], 0.0, 1.0))
        assert np.linalg.norm(gap - assess(homes, found)[0]) == pytest.approx(least)


def test_the_built_in_thesis_round_is_the_solved_case():
    content = json.loads((CASES / "thesis_four_households.json").read_text())
    assert FlexInstance.checked(content, "case").households == thesis_round().households


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        ("shiftables", {"latest": 5}, r"shiftables\[0\].latest: a run of 2 slots"),
        ("shiftables", {"earliest": 4, "start": 3}, r"shiftables\[0\].start"),
        ("heat_pumps", {"gains": [0]}, r"heat_pumps\[0\].gains: has 1 entries"),
        ("heat_pumps", {"low": 30}, r"heat_pumps\[0\].low"),
        ("heat_pumps", {"energy": float("nan")}, r"heat_pumps\[0\].energy"),
        ("vehicles", {"original": [9] * 6}, r"vehicles\[0\].original\[0\]: 9 is no rate"),
        ("vehicles", {"original": [0] * 6, "min_soc": 0.5}, "leaves with"),
        ("vehicles", {"arrival": 6}, r"vehicles\[0\].arrival"),
        ("batteries", {"capacity": -1}, r"batteries\[0\].capacity"),
        ("batteries", {"rate": [1]}, "Did you mean 'rates'"),
    ],
)
def test_a_bad_instance_names_its_field(kind, change, words):
    content = drawn(0, KINDS, 6)
    content["households"][0][kind][0] |= change
    with pytest.raises(InputError, match=words):
        dsm_baselines.solve("flex_auction", content)
