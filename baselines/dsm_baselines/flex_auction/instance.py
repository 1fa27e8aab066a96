"""The instance format of `dsm solve flex_auction`, and its solution."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dsm_baselines.flex_auction.bidders import Bidders, Offers
from dsm_baselines.flex_auction.models import CuttingPlaneModel
from dsm_baselines.flex_auction.optimum import BeyondFastSolversError
from dsm_baselines.flex_auction.policies import THESIS_PAYOFF_WEIGHT
from dsm_envs.core.milp import SolveResult, SolverOptions, Status
from dsm_envs.core.settings import Number
from dsm_envs.flex_auction import FlexAuction, FlexSettings
from dsm_envs.flex_auction.devices import BATTERY, HEAT_PUMP, VEHICLE, Homes
from dsm_envs.flex_auction.households import Round
from dsm_envs.flex_auction.neighbourhoods import GAINS_C_PER_HOUR
from dsm_envs.flex_auction.planning import assess

DEFAULT_TIME_LIMIT_S = 30.0
MAX_HOUSEHOLDS_NOTED = 12


class FlexInstance(Round):
    payoff_weight: Annotated[Number, Field(ge=0, le=1e6)] = THESIS_PAYOFF_WEIGHT


def solve_instance(instance: FlexInstance, options: SolverOptions) -> dict[str, Any]:
    if options.time_limit_s is None:
        options = options.model_copy(update={"time_limit_s": DEFAULT_TIME_LIMIT_S})
    everyone = Bidders.opening(instance.homes(), instance.signal_array)
    households = [
        _solve_household(everyone.take(np.array([row])), instance.payoff_weight, options)
        for row in range(len(everyone))
    ]
    notes = [_summary(row, home) for row, home in enumerate(households[:MAX_HOUSEHOLDS_NOTED])]
    unproven = [
        str(row)
        for row, home in enumerate(households)
        if {home["largest_reward_status"], home["selfish"]["status"], home["weighted"]["status"]}
        != {Status.OPTIMAL}
    ]
    verdict = "Every figure is a proven optimum."
    if unproven:
        verdict = (
            f"Not proven for household {', '.join(unproven)}: a device has too many states for "
            f"the fast solvers, and the MILP ran out of its {options.time_limit_s:g} s. --json "
            "gives each bound and gap, and --time-limit allows longer."
        )
    return {"households": households, "notes": [*notes, verdict]}


def _solve_household(
    bidder: Bidders, payoff_weight: float, options: SolverOptions
) -> dict[str, Any]:
    largest, result = _optimum(bidder, 0.0, False, options)
    return {
        "largest_reward": float(largest.reward_kwh[0]),
        "largest_reward_status": str(result.status),
        "largest_reward_bound": result.bound,
        "selfish": _bid(bidder, *_optimum(bidder, 1.0, False, options)),
        "weighted": _bid(bidder, *_optimum(bidder, payoff_weight, True, options)),
    }


def _optimum(
    bidder: Bidders, weight: float, break_even: bool, options: SolverOptions
) -> tuple[Offers, SolveResult]:
    try:
        offer = (bidder.best_that_breaks_even if break_even else bidder.best)(
            weight, stand_in=False
        )
    except BeyondFastSolversError:
        model = CuttingPlaneModel(bidder.homes, bidder.signals[0], weight, break_even=break_even)
        found = model.solve(options)
        return bidder.offer(found.plans), found.result
    value = float(offer.reward_kwh[0] - weight * offer.rise[0])
    return offer, SolveResult(Status.OPTIMAL, value, value)


def _bid(bidder: Bidders, offer: Offers, result: SolveResult) -> dict[str, Any]:
    reward, discomfort = float(offer.reward_kwh[0]), float(offer.rise[0])
    change = assess(bidder.homes, offer.plans)[0] - assess(bidder.homes, bidder.plans)[0]
    return {
        "reward": reward,
        "discomfort": discomfort,
        "payoff": reward - discomfort,
        "objective": result.value,
        "status": str(result.status),
        "bound": result.bound,
        "gap": result.gap,
        "change": change[0].round(12).tolist(),
    }


def _summary(row: int, home: dict[str, Any]) -> str:
    bids = (
        f"{name} {home[name]['reward']:.2f} at {home[name]['discomfort']:.2f}"
        for name in ("selfish", "weighted")
    )
    return (
        f"Household {row}, reward at discomfort: {', '.join(bids)}; "
        f"largest reward {home['largest_reward']:.2f}."
    )


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """The first round of a default episode, written out."""
    settings = FlexSettings()
    state = FlexAuction(settings).draw(rng, 1)
    homes = state.homes.take(np.ones(state.homes.shape, dtype=bool))
    pump, kwh, levels, celsius = (array[0, 0] for array in homes.store_arrays)
    kept = pump["keep"] * np.append(pump["initial"], celsius[:-1])
    # All houses lose and gain heat alike, so the first one's path gives the weather back.
    gains = GAINS_C_PER_HOUR * settings.slot_hours
    outdoor = (celsius - kept - pump["gain_per_kwh_in"] * kwh[levels] - gains) / (1 - pump["keep"])
    return {
        "signals": state.notice.signals[0].astype(int).tolist(),
        "outdoor": outdoor.round(2).tolist(),
        "payoff_weight": THESIS_PAYOFF_WEIGHT,
        "households": [_written_out(homes, row, gains) for row in range(len(homes))],
    }


def _written_out(homes: Homes, row: int, gains: float) -> dict[str, list[dict[str, Any]]]:
    """A default household: its batteries are lossless, and have the same rates both ways."""
    home: dict[str, list[dict[str, Any]]] = {
        kind: [] for kind in ("shiftables", "heat_pumps", "vehicles", "batteries")
    }
    for shiftable, profile in zip(homes.shiftables[row], homes.profiles_kwh[row], strict=True):
        facts = {name: shiftable[name].item() for name in ("start", "earliest", "latest", "weight")}
        home["shiftables"].append({"profile": profile.tolist(), **facts})
    for record, kwh, levels, _ in zip(*(array[row] for array in homes.store_arrays), strict=True):
        store = dict(zip(record.dtype.names, record.item(), strict=True))
        rates, gain = kwh[kwh > 0].tolist(), store["gain_per_kwh_in"]
        if store["kind"] == HEAT_PUMP:
            pump = {"energy": rates[0], "original": levels.tolist(), "gains": [gains] * len(levels)}
            house = {
                "heating": gain,
                "coupling": 1 - store["keep"],
                "weight": store["state_weight"],
            }
            band = {name: store[name] for name in ("initial", "low", "high")}
            home["heat_pumps"].append(pump | house | band)
        elif store["kind"] == VEHICLE:
            arrival = store["first_slot"]
            stay = {"arrival": arrival, "departure": (arrival + store["open_slots"]) % len(levels)}
            charge = {"arrival_soc": store["initial"], "min_soc": store["final_low"]}
            plan = {"original": kwh[levels].tolist(), "weight": store["shortfall_weight"]}
            home["vehicles"].append({"rates": rates, "capacity": 1 / gain} | stay | charge | plan)
        elif store["kind"] == BATTERY:
            size = {"rates": rates, "capacity": 1 / gain, "initial_soc": store["initial"]}
            weights = {name: store[name] for name in ("depth_weight", "power_weight")}
            home["batteries"].append(size | weights | {"soc_weight": store["state_weight"]})
    return home
