"""Instances of `dsm solve parallel_auctions`: a drawn one, and an episode's."""

from typing import Any

import numpy as np

from dsm_envs.parallel_auctions.households import slot_kwh
from dsm_envs.parallel_auctions.instance import MAX_SCENARIO_PRICES as MAX_SCENARIO_PRICES
from dsm_envs.parallel_auctions.instance import AuctionInstance as AuctionInstance
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools


def draw_instance(rng: np.random.Generator) -> dict[str, Any]:
    """The paper's setting, with a backup price of 1."""
    settings = AuctionSettings()
    std = round(rng.uniform(*settings.relative_std), 2)
    return {
        "backup_price": 1.0,
        "slots_needed": int(rng.integers(*settings.need_range, endpoint=True)),
        "prices": {
            "kind": "truncated_normal",
            "mean": rng.random(settings.n_slots).round(4).tolist(),
            "std": [std] * settings.n_slots,
        },
    }


def instance_of(settings: AuctionSettings, state: AuctionState) -> dict[str, Any]:
    """The first copy's day. Of an episode with several, the one that is about to be bid for."""
    homes, scale = state.households, settings.backup_price
    day = min(state.ledger.days_played[0], settings.days_per_episode - 1)
    loads = zip(homes.slots_needed[0], homes.window[0], slot_kwh(settings, homes)[0], strict=True)
    instance: dict[str, Any] = {
        "backup_price": scale,
        "energy_per_slot_kwh": settings.energy_per_slot_kwh,
        "households": [
            {"slots_needed": int(needed), **_ends(window)}
            | ({} if kwh == settings.energy_per_slot_kwh else {"energy_per_slot_kwh": float(kwh)})
            for needed, window, kwh in loads
        ],
    }
    if not settings.knows_distribution:
        instance["prices"] = {"kind": "scenarios", "days": state.outlook.history[0].tolist()}
    elif settings.prices == "uniform":
        instance["prices"] = {"kind": "uniform", "slots": settings.n_slots}
    else:
        mean, std = scale * state.outlook.normal_mean[0], scale * state.outlook.normal_std[0]
        instance["prices"] = {"kind": settings.prices, "mean": mean.tolist(), "std": std.tolist()}
    if settings.reward == "sampled":
        instance["day_prices"] = state.future.prices[0, day].tolist()
    if settings.market == "price_maker":
        ranks = state.future.tie_order[0, day].argsort(axis=0).argsort(axis=0)
        instance |= {"units_per_slot": settings.units, "tie_order": ranks.tolist()}
    return instance


def _ends(window: Bools) -> dict[str, int]:
    if window.all():
        return {"earliest": 0, "latest": len(window) - 1}
    opens, closes = window & ~np.roll(window, 1), window & ~np.roll(window, -1)
    return {"earliest": int(opens.argmax()), "latest": int(closes.argmax())}
