"""What each plan is worth to a household: a schedule by local search, and a bound above it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from dsm_envs.plan_auction.appliances import Household
from dsm_envs.plan_auction.storage import (
    Battery,
    as_battery,
    best_start,
    drawn_kwh,
    highest_start,
    purchase_cost,
)
from dsm_envs.support.arrays import Batch, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.support.threads import thread_count

_MOVES_PER_APPLIANCE, _FEWEST_MOVES, _MOST_MOVES = 56, 200, 1000
_BOUND_STEPS, _BOUND_STEP_DECAY = 120, 0.96
_MOST_LIFTED = 5
# Both in units of the mean price of a kWh.
_TEMPERATURE, _NOISE = 0.15, 0.5

# `first` and `value` of a household, then its energy as sparse rows: starts, slots and kWh.
_Table = tuple[Ints, Floats, Ints, Ints, Floats]


@dataclass(frozen=True, eq=False)
class Valuations(Batch):
    """`[households, plans + 1, ...]`. The last column is for no plan, which index -1 picks."""

    gross: Floats
    """The value of the appliances run, minus purchases, under the best schedule found."""
    gross_bound: Floats
    """No schedule is worth more."""
    appliance_value: Floats
    appliances_run: Ints
    load: Floats
    """kWh by slot at the meter, the battery included."""
    highest_value: Floats
    """`[households]`"""

    @classmethod
    def joined(cls, parts: Sequence["Valuations"]) -> "Valuations":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    @classmethod
    def given(cls, values: Sequence[float], slots: int) -> "Valuations":
        """A home that states only its values. What it runs and draws is not known."""
        gross = np.array([[*values, 0.0]])
        unknown = np.full(gross.shape, np.nan)
        return cls(
            gross, gross, unknown, unknown, unknown[..., None].repeat(slots, 2), unknown[:, 0]
        )

    @classmethod
    def of_schedules(
        cls,
        household: Household,
        plans: Floats,
        price: Floats,
        choices: Ints,
        levels: Floats,
        gross: Floats,
        bound: Floats,
    ) -> "Valuations":
        """One home, from each plan's alternatives and the level at which its battery starts."""
        load, changes = household.energy[choices].sum(axis=1), np.zeros(len(price))
        if (battery := as_battery(household.storage))[0]:
            for plan, row, level in zip(plans, load, levels, strict=True):
                purchase_cost(plan - row, price, battery, level, changes)
                row += drawn_kwh(changes, battery)
        return cls(
            gross=gross[None],
            gross_bound=np.maximum(np.minimum(bound, household.highest_value), gross)[None],
            appliance_value=household.value[choices].sum(axis=1)[None],
            appliances_run=household.machines[choices].sum(axis=1)[None],
            load=load[None],
            highest_value=np.array([household.highest_value]),
        )

    @property
    def values(self) -> Floats:
        """`[households, plans]`: what a plan adds to having none."""
        return self.gross[:, :-1] - self.gross[:, -1:]

    @property
    def mean_gap(self) -> float:
        """The proven gap of the gross values, as a share of their bounds."""
        bound = self.gross_bound.sum()
        return float(1 - self.gross.sum() / bound) if bound > 0 else 0.0


def value_plans(
    households: Sequence[Household],
    plans: Floats,
    price: Floats,
    progress: Callable[[float], None] | None = None,
) -> Valuations:
    """The same input gives the same result, and a larger plan is never worth less."""
    with_none = np.vstack([plans, np.zeros(len(price))])
    rows = []
    threads = ThreadPoolExecutor(thread_count())
    try:
        for row in threads.map(partial(_value, plans=with_none, price=price), households):
            rows.append(row)
            if progress:
                progress(len(rows) / len(households))
    finally:
        threads.shutdown(cancel_futures=True)
    return Valuations.joined(rows)


def search_schedules(
    household: Household, plans: Floats, price: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """For each plan: the alternatives, the battery's first level, the gross value and its bound."""
    rows, slots = np.nonzero(household.energy)
    starts = np.searchsorted(rows, np.arange(len(household.value) + 1))
    table = (household.first, household.value, starts, slots.copy(), household.energy[rows, slots])
    battery = as_battery(household.storage)
    gross, choices, levels = _schedule_all(table, plans, price, battery)
    bound = [_bound(table, p, price, battery, found) for p, found in zip(plans, gross, strict=True)]
    return choices, levels, gross, np.array(bound)


def _value(household: Household, plans: Floats, price: Floats) -> Valuations:
    schedules = search_schedules(household, plans, price)
    return Valuations.of_schedules(household, plans, price, *schedules)


@compiled
def _schedule_all(
    table: _Table, plans: Floats, price: Floats, battery: Battery
) -> tuple[Floats, Ints, Floats]:
    """Every schedule found is tried on every plan, so each search starts near its answer."""
    count, slots = plans.shape
    gross, levels = np.full(count, -np.inf), np.zeros(count)
    choices = np.empty((count, len(table[0]) - 1), dtype=np.int64)
    for appliance in range(choices.shape[1]):
        for plan in range(count):
            choices[plan, appliance] = table[0][appliance]
    spare, changes, seed = np.empty(slots), np.zeros(slots), np.ones(1, dtype=np.uint64)
    for visit in range(2 * count):
        own = visit if visit < count else 2 * count - 1 - visit
        choice = _anneal(table, plans[own], price, battery, choices[own], levels[own], seed)
        unused, value = np.zeros(slots), 0.0
        for alternative in choice:
            value += _run(table, alternative, 1.0, unused)
        for slot in range(slots):
            spare[slot] = plans[own, slot] + unused[slot]
        level = best_start(spare, price, battery, changes)
        if value - purchase_cost(spare, price, battery, level, changes) <= gross[own] + 1e-9:
            continue
        for plan in range(count):
            if value <= gross[plan]:
                continue
            for slot in range(slots):
                spare[slot] = plans[plan, slot] + unused[slot]
            worth = value - purchase_cost(spare, price, battery, level, changes)
            if worth > gross[plan]:
                gross[plan], levels[plan] = worth, level
                _copy(choice, choices[plan])
    return gross, choices, levels


@compiled
def _anneal(
    table: _Table,
    plan: Floats,
    price: Floats,
    battery: Battery,
    start: Ints,
    level: float,
    seed: Ints,
) -> Ints:
    """A move lifts a few appliances out and puts each back where it gains most, with noise.

    Some moves also try another starting `level` of the battery, often empty or full.
    """
    choice, trial, best = start.copy(), start.copy(), start.copy()
    spare, trial_spare, changes = plan.copy(), plan.copy(), np.zeros(len(plan))
    order, value, unit = np.arange(len(start)), 0.0, price.mean()
    for alternative in choice:
        value += _run(table, alternative, 1.0, spare)
    current = highest = value - purchase_cost(spare, price, battery, level, changes)
    moves = min(max(_MOVES_PER_APPLIANCE * len(start), _FEWEST_MOVES), _MOST_MOVES)
    for move in range(moves):
        _copy(choice, trial)
        _copy(spare, trial_spare)
        trial_value = value
        lifted = min(len(order), 2 + int(_random(seed) * (_MOST_LIFTED - 1)))
        for place in range(lifted):
            other = place + int(_random(seed) * (len(order) - place))
            order[place], order[other] = order[other], order[place]
            trial_value += _run(table, trial[order[place]], -1.0, trial_spare)
        for place in range(lifted):
            # What is put back later, or a battery, may make an overdraft cheaper than it looks.
            weight = _random(seed) if _random(seed) < (0.7 if battery[0] else 0.2) else 1.0
            noise = unit * _NOISE * _random(seed) * (10 if _random(seed) < 0.1 else 1)
            picked = _best_alternative(table, order[place], trial_spare, price, weight, noise, seed)
            trial[order[place]] = picked
            trial_value += _run(table, picked, 1.0, trial_spare)
        threshold = current + unit * _TEMPERATURE * (1 - move / moves) * np.log(_random(seed))
        if trial_value < threshold:
            continue
        trial_level = level
        if battery[0] and _random(seed) < 0.2:
            trial_level = highest_start(battery) * min(max(1.4 * _random(seed) - 0.2, 0.0), 1.0)
        worth = trial_value - purchase_cost(trial_spare, price, battery, trial_level, changes)
        if worth >= threshold:
            current, value, level = worth, trial_value, trial_level
            _copy(trial, choice)
            _copy(trial_spare, spare)
            if worth > highest + 1e-9:
                highest = worth
                _copy(trial, best)
    return best


@compiled
def _best_alternative(
    table: _Table,
    appliance: int,
    spare: Floats,
    price: Floats,
    weight: float,
    noise: float,
    seed: Ints,
) -> int:
    first, value, starts, slots, kwh = table
    best, highest = first[appliance], -np.inf
    for alternative in range(first[appliance], first[appliance + 1]):
        if value[alternative] + noise <= highest:
            break
        gain = value[alternative] + noise * _random(seed)
        for entry in range(starts[alternative], starts[alternative + 1]):
            if gain <= highest:
                break
            slot = slots[entry]
            gain -= weight * price[slot] * max(kwh[entry] - max(spare[slot], 0.0), 0.0)
        if gain > highest:
            best, highest = alternative, gain
    return best


@compiled
def _bound(table: _Table, plan: Floats, price: Floats, battery: Battery, found: float) -> float:
    """Trading energy freely at any rates up to the price is worth at least the optimum.

    Subgradient steps look for the rates at which it is worth least.
    """
    first, ranked, starts, slots, _ = table
    value, kwh = ranked.copy(), table[4].copy()
    # Without a battery, what one appliance draws above the plan is bought whatever else runs.
    for alternative in range(0 if battery[0] else len(value)):
        for entry in range(starts[alternative], starts[alternative + 1]):
            above = max(kwh[entry] - plan[slots[entry]], 0.0)
            value[alternative] -= price[slots[entry]] * above
            kwh[entry] -= above
    table = (first, value, starts, slots, kwh)
    rates, best_rates, least, stride = price.copy(), price.copy(), np.inf, 2.0
    # With this much to buy in every slot, the battery can sell all that it holds.
    demand, changes, level = np.full(len(plan), -battery[0]), np.zeros(len(plan)), 0.0
    for step in range(_BOUND_STEPS + 1):
        if step == _BOUND_STEPS:
            rates = best_rates
            level = best_start(demand, rates, battery, changes)
        spare, total = plan.copy(), -purchase_cost(demand, rates, battery, level, changes)
        for appliance in range(len(first) - 1):
            best, highest = 0, -np.inf
            for alternative in range(first[appliance], first[appliance + 1]):
                if ranked[alternative] <= highest:
                    break
                gain = value[alternative]
                for entry in range(starts[alternative], starts[alternative + 1]):
                    gain -= rates[slots[entry]] * kwh[entry]
                if gain > highest:
                    best, highest = alternative, gain
            total += highest
            _run(table, best, 1.0, spare)
        length = 1e-12
        for slot in range(len(plan)):
            total += rates[slot] * (plan[slot] + battery[0])
            spare[slot] -= changes[slot] * (battery[2] if changes[slot] > 0 else battery[3])
            if rates[slot] > 0 if spare[slot] > 0 else rates[slot] < price[slot]:
                length += spare[slot] ** 2
        if total < least:
            least = total
            _copy(rates, best_rates)
        else:
            stride *= _BOUND_STEP_DECAY
        for slot in range(len(plan)):
            moved = rates[slot] - stride * max(total - found, 0.0) / length * spare[slot]
            rates[slot] = min(max(moved, 0.0), price[slot])
    return total


@compiled
def _run(table: _Table, alternative: int, times: float, spare: Floats) -> float:
    """Take the alternative's energy from `spare`, or give it back. Returns the value gained."""
    _, value, starts, slots, kwh = table
    for entry in range(starts[alternative], starts[alternative + 1]):
        spare[slots[entry]] -= times * kwh[entry]
    return times * value[alternative]


@compiled
def _copy(source: Floats, target: Floats) -> None:
    """Slice assignment takes numba seconds to compile."""
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def _random(seed: Ints) -> float:
    """In (0, 1), from Knuth's MMIX generator: a draw from NumPy's would cost more than its use."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(seed[0] >> np.uint64(32)) + 0.5) / 2**32
