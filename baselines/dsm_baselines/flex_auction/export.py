"""An episode, written out as the content of an instance file."""

from typing import Any

import numpy as np

from dsm_envs.flex_auction import FlexAuction, FlexSettings
from dsm_envs.flex_auction.devices import BATTERY, HEAT_PUMP, VEHICLE, Homes
from dsm_envs.flex_auction.households import THESIS_PAYOFF_WEIGHT
from dsm_envs.flex_auction.neighbourhoods import GAINS_C_PER_HOUR
from dsm_envs.flex_auction.state import NO_DATE, FlexState
from dsm_envs.support.errors import InputError


def written_instance(auction: FlexAuction, opening: FlexState) -> dict[str, Any]:
    """Of the first copy. With its base load and target, it replays every round."""
    settings, source, first = auction.settings, auction.neighbourhoods, opening.take(np.array([0]))
    if settings.instance:
        return settings.instance.model_dump(mode="json", exclude_none=True)
    if first.origin.dates[0] == NO_DATE:
        raise InputError("this episode was stored without its date. Reset the environment first.")
    if source.listed:
        listed = (source.listed[row] for row in first.origin.rows[0])
        households = [home.model_dump(mode="json", exclude_none=True) for home in listed]
    else:
        homes = first.homes.take(np.ones(first.homes.shape, dtype=bool))
        households = [_drawn_household(settings, homes, row) for row in range(len(homes))]
    return {
        "signals": first.notice.signals[0].astype(int).tolist(),
        "outdoor": source.outdoor_on(first.origin.dates)[0].tolist(),
        "payoff_weight": THESIS_PAYOFF_WEIGHT,
        "base_load_kwh": (first.grid.load_kwh[0] - first.standing.load_kwh[0].sum(axis=0)).tolist(),
        "target_kwh": first.grid.target_kwh[0].tolist(),
        "households": households,
    }


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """The first round of a default episode."""
    auction = FlexAuction(FlexSettings())
    content = written_instance(auction, auction.draw(rng, 1))
    del content["base_load_kwh"], content["target_kwh"]
    return content | {"outdoor": np.round(content["outdoor"], 2).tolist()}


def _drawn_household(settings: FlexSettings, homes: Homes, row: int) -> dict[str, list[Any]]:
    home: dict[str, list[Any]] = {
        kind: [] for kind in ("shiftables", "heat_pumps", "vehicles", "batteries")
    }
    for shiftable, profile in zip(homes.shiftables[row], homes.profiles_kwh[row], strict=True):
        facts = {name: shiftable[name].item() for name in ("start", "earliest", "latest", "weight")}
        if shiftable["slots"]:
            home["shiftables"].append({"profile": profile.tolist(), **facts})
    for record, kwh, levels, _ in zip(*(array[row] for array in homes.store_arrays), strict=True):
        store = dict(zip(record.dtype.names, record.item(), strict=True))
        rates = kwh[kwh > 0].tolist()
        if store["kind"] == HEAT_PUMP:
            home["heat_pumps"].append(_heat_pump(settings, store, rates[0], levels.tolist()))
        elif store["kind"] == VEHICLE:
            home["vehicles"].append(_vehicle(store, rates, kwh[levels].tolist()))
        elif store["kind"] == BATTERY:
            home["batteries"].append(_battery(settings, store, rates, (-kwh[kwh < 0]).tolist()))
    return home


def _heat_pump(
    settings: FlexSettings, store: dict[str, Any], kwh: float, original: list[int]
) -> dict[str, Any]:
    return {
        "energy": kwh,
        "original": original,
        "gains": [GAINS_C_PER_HOUR * settings.slot_hours] * len(original),
        "heating": store["gain_per_kwh_in"],
        "coupling": 1 - store["keep"],
        "weight": store["state_weight"],
        **{name: store[name] for name in ("initial", "low", "high")},
    }


def _vehicle(store: dict[str, Any], rates: list[float], original: list[float]) -> dict[str, Any]:
    slots, arrival = len(original), store["first_slot"]
    is_always_home = store["open_slots"] == slots
    return {
        "rates": rates,
        "capacity": 1 / store["gain_per_kwh_in"],
        "arrival": 0 if is_always_home else arrival,
        "departure": slots if is_always_home else (arrival + store["open_slots"]) % slots,
        "arrival_soc": max(store["initial"], 0.0),
        "min_soc": store["final_low"],
        "original": original,
        "weight": store["shortfall_weight"],
    }


def _battery(
    settings: FlexSettings, store: dict[str, Any], rates: list[float], outward: list[float]
) -> dict[str, Any]:
    unusual = {
        "discharge_rates": settings.battery_discharge_rates_kw and sorted(outward),
        "charge_efficiency": settings.charge_efficiency < 1 and settings.charge_efficiency,
        "discharge_efficiency": settings.discharge_efficiency < 1 and settings.discharge_efficiency,
        "self_discharge": 1 - store["keep"],
    }
    return {
        "rates": rates,
        "capacity": settings.charge_efficiency / store["gain_per_kwh_in"],
        "initial_soc": store["initial"],
        "depth_weight": store["depth_weight"],
        "power_weight": store["power_weight"],
        "soc_weight": store["state_weight"],
        **{name: value for name, value in unusual.items() if value},
    }
