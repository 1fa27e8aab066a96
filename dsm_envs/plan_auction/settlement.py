"""The day after the auction: who used what, where it came from, and what was wasted."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.settings import PlanSettings, paper_provider_storage
from dsm_envs.plan_auction.storage import Battery, as_battery, drawn_kwh, free_change
from dsm_envs.plan_auction.valuation import Valuations
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.support.peaks import peak_to_average


@dataclass(frozen=True, eq=False)
class EnergyFlows:
    """`[copies, slots]`, kWh."""

    load: Floats
    supplementary: Floats
    """The part of the load that is above the households' plans."""
    other: Floats
    """The part of the load that is not renewable."""
    wasted: Floats
    """Output that is neither used nor stored, unused allowances included."""


def held_allowances(plans: Floats, allocation: Ints) -> Floats:
    """`[copies, households, slots]`"""
    return plans[allocation] * (allocation != NO_PLAN)[..., None]


def energy_flows(
    settings: PlanSettings, allowed: Floats, loads: Floats, capacity: Floats, output: Floats
) -> EnergyFlows:
    """`allowed` and `loads` are by household. What was not allocated serves purchases first."""
    load, supplementary = loads.sum(axis=1), np.maximum(loads - allowed, 0.0).sum(axis=1)
    unallocated, stored = capacity - allowed.sum(axis=1), np.zeros_like(capacity)
    if settings.provider_storage:
        stored = _cover_allowances(unallocated, as_battery(settings.provider_storage))
    other = np.maximum(supplementary - np.maximum(unallocated - stored, 0.0), 0.0)
    balance = output - (load - other + stored)
    if settings.forecast_error:
        reserve = as_battery(paper_provider_storage(settings.n_households, batteries=2))
        balance = _absorb(balance, output - capacity, reserve)
    return EnergyFlows(load, supplementary, other + np.maximum(-balance, 0), np.maximum(balance, 0))


def settle(
    settings: PlanSettings,
    plans: Floats,
    pool: Valuations,
    homes: Ints,
    allocation: Ints,
    payments: Floats,
    capacity: Floats,
    output: Floats,
) -> tuple[dict[str, Floats], EnergyFlows]:
    """The system's figures, each `[copies]`. With no plans allocated they are the tariff's."""
    held = homes, allocation
    allowed = held_allowances(plans, allocation)
    flows = energy_flows(settings, allowed, pool.load[held], capacity, output)
    highest = pool.highest_value[homes].sum(axis=1)
    figures = {
        "welfare": (pool.gross[held] - pool.gross[homes, NO_PLAN]).sum(axis=1),
        "appliance_value_share": pool.appliance_value[held].sum(axis=1)
        / np.where(highest > 0, highest, np.nan),
        "appliances_run": pool.appliances_run[held].mean(axis=1),
        "payments": payments.sum(axis=1),
        "revenue": payments.sum(axis=1) + flows.supplementary @ settings.price,
        "renewable_kwh": (flows.load - flows.other).sum(axis=1),
        "wasted_kwh": flows.wasted.sum(axis=1),
        "other_kwh": flows.other.sum(axis=1),
        "peak_to_average": peak_to_average(flows.load),
    }
    return figures, flows


def draw_output(rng: np.random.Generator, capacity: Floats, forecast_error: float) -> Floats:
    """Draws the same numbers with and without error, so that both meet the same days."""
    return capacity * np.maximum(1 + forecast_error * rng.standard_normal(capacity.shape), 0.0)


@compiled
def _cover_allowances(unallocated: Floats, battery: Battery) -> Floats:
    stored, changes = np.empty_like(unallocated), np.empty(unallocated.shape[1])
    for copy in range(len(unallocated)):
        for slot in range(len(changes)):
            changes[slot] = free_change(unallocated[copy, slot], battery)
        for slot, kwh in enumerate(drawn_kwh(changes, battery)):
            stored[copy, slot] = kwh
    return stored


def _absorb(balance: Floats, error: Floats, reserve: Battery) -> Floats:
    """The reserve starts empty, stores output above the forecast, and covers shortfalls."""
    capacity, limit, charge_factor, discharge_factor, retention = reserve
    left, level = balance.copy(), np.zeros(len(balance))
    for spare, excess in zip(left.T, error.T, strict=True):
        level *= retention
        room = np.minimum(limit, capacity - level)
        charge = np.clip(np.minimum(spare, excess) / charge_factor, 0.0, room)
        discharge = np.clip(-spare / discharge_factor, 0.0, level)
        spare += discharge_factor * discharge - charge_factor * charge
        level += charge - discharge
    return left
