"""Batteries that end the day at the level at which they began it, which is a free choice.

A `change` is z⁺ − z⁻, what a slot adds to the level. Charging and discharging at once never pays.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from dsm_envs.core.settings import Model, Number
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled

TOLERANCE_KWH = 1e-9
_GOLDEN_SECTION, _GOLDEN_STEPS = 0.3819660112501051, 48

Kwh = Annotated[Number, Field(ge=0, le=1e9)]
Battery = tuple[float, float, float, float, float]
"""The fields of a `Storage` in their order, for compiled code."""


class Storage(Model):
    """A battery. The factors' defaults are the paper's."""

    capacity: Kwh
    charge_limit: Kwh
    """The most that the level gains in a slot."""
    charge_factor: Annotated[Number, Field(ge=1, le=100)] = 1 / 0.9
    """kWh drawn for each kWh stored."""
    discharge_factor: Annotated[Number, Field(ge=0.01, le=1)] = 1 / 1.1
    """kWh delivered for each kWh taken out."""
    retention: Annotated[Number, Field(ge=0.5, le=1)] = 0.9 ** (1 / 24)
    """The share of the level that is left after a slot."""


def as_battery(storage: Storage | None) -> Battery:
    if storage is None:
        return (0.0, 0.0, 1.0, 1.0, 1.0)
    factors = storage.charge_factor, storage.discharge_factor, storage.retention
    return (storage.capacity, storage.charge_limit, *factors)


@compiled
def free_change(spare_kwh: float, battery: Battery) -> float:
    """The largest change that needs no purchase, in a slot with this much to spare."""
    _, limit, charge_factor, discharge_factor, _ = battery
    return min(limit, spare_kwh / charge_factor) if spare_kwh >= 0 else spare_kwh / discharge_factor


@compiled
def can_supply(load: Floats, supply: Floats, battery: Battery) -> bool:
    """Whether `supply` and the battery cover `load` in every slot."""
    capacity, retention = battery[0], battery[4]
    short = False
    for slot in range(len(load)):
        if load[slot] > supply[slot] + TOLERANCE_KWH:
            short = True
            break
    if not short or capacity == 0:
        return not short
    # Storing all that is spare is best. Find the highest level to which such a day returns.
    level, gain, kept = capacity, 0.0, 1.0
    for slot in range(len(load)):
        change = free_change(supply[slot] - load[slot], battery)
        level = min(capacity, retention * level + change)
        gain, kept = retention * gain + change, retention * kept
    if gain < -TOLERANCE_KWH:
        return False
    if kept < 1:
        level = min(level, max(gain, 0.0) / (1 - kept))
    for slot in range(len(load)):
        level = min(capacity, retention * level + free_change(supply[slot] - load[slot], battery))
        if level < -TOLERANCE_KWH:
            return False
    return True


@compiled
def purchase_cost(
    spare: Floats, price: Floats, battery: Battery, start: float, changes: Floats
) -> float:
    """The least cost of covering a negative `spare`, from and back to the level `start`.

    Exact: each slot offers to raise the level at a price, by buying in place of discharging or
    by buying to charge. The cheapest offers are taken when the level would fall short, and the
    dearest lapse when they would overfill it. The plan is written to `changes`.
    """
    capacity, limit, charge_factor, discharge_factor, retention = battery
    slots, cost = len(spare), 0.0
    if capacity == 0:
        for slot in range(slots):
            cost += price[slot] * max(-spare[slot], 0.0)
        return cost
    # Levels are in kWh of the day's start, so that leakage never has to rescale the offers.
    offers = np.empty((2 * slots, 4))
    unit_cost, size, origin, origin_scale = 0, 1, 2, 3
    level, offered, scale, cheapest, end = start, 0.0, 1.0, 0, 0
    for slot in range(slots):
        scale /= retention
        change = changes[slot] = free_change(spare[slot], battery)
        level += change * scale
        for kwh, factor in ((-change, discharge_factor), (limit - max(change, 0.0), charge_factor)):
            if kwh > 0:
                asked, place = factor * price[slot] / scale, end
                while place > cheapest and offers[place - 1, unit_cost] > asked:
                    for column in range(4):
                        offers[place, column] = offers[place - 1, column]
                    place -= 1
                offers[place, unit_cost], offers[place, size] = asked, kwh * scale
                offers[place, origin], offers[place, origin_scale] = slot, scale
                offered, end = offered + kwh * scale, end + 1
        missing = (start * scale if slot == slots - 1 else 0.0) - level
        while missing > 0 and cheapest < end:
            taken = min(missing, offers[cheapest, size])
            cost += taken * offers[cheapest, unit_cost]
            changes[int(offers[cheapest, origin])] += taken / offers[cheapest, origin_scale]
            offers[cheapest, size] -= taken
            level, offered, missing = level + taken, offered - taken, missing - taken
            cheapest += offers[cheapest, size] <= 0
        level = min(level, capacity * scale)
        excess = level + offered - capacity * scale
        while excess > 0 and cheapest < end:
            lapsed = min(excess, offers[end - 1, size])
            offers[end - 1, size] -= lapsed
            offered, excess = offered - lapsed, excess - lapsed
            end -= offers[end - 1, size] <= 0
    return cost


@compiled
def highest_start(battery: Battery) -> float:
    """The highest level that charging can hold against the leakage."""
    capacity, limit, _, _, retention = battery
    return capacity if retention == 1 else min(capacity, limit / (1 - retention))


@compiled
def best_start(spare: Floats, price: Floats, battery: Battery, changes: Floats) -> float:
    """The starting level with the least `purchase_cost`, which is convex in it."""
    low, high = 0.0, highest_start(battery)
    if high == 0:
        return 0.0
    best = _GOLDEN_SECTION * high
    least = purchase_cost(spare, price, battery, best, changes)
    for _ in range(_GOLDEN_STEPS):
        far = high if high - best > best - low else low
        probe = best + _GOLDEN_SECTION * (far - best)
        cost = purchase_cost(spare, price, battery, probe, changes)
        if cost < least:
            best, probe, least = probe, best, cost
        low, high = (low, probe) if probe > best else (probe, high)
    return best


@compiled
def drawn_kwh(changes: Floats, battery: Battery) -> Floats:
    """What the battery draws in each slot, less what it delivers.

    Charging that no later slot needs is left out, or it would hide wasted energy.
    """
    _, _, charge_factor, discharge_factor, retention = battery
    drawn, needed = np.zeros(len(changes)), 0.0
    for _ in range(2):  # the first pass finds what the next morning needs
        for slot in range(len(changes) - 1, -1, -1):
            change = min(changes[slot], needed)
            needed = (needed - change) / retention
            drawn[slot] = change * (charge_factor if change > 0 else discharge_factor)
    return drawn
