"""Exact expected costs under independent prices. Money is in shares of the backup price.

A price is normal, truncated to [0, 1]. An infinite standard deviation makes it uniform.
"""

import math

import numpy as np

from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

_ROOT_TWO = math.sqrt(2.0)
_ROOT_TWO_PI = math.sqrt(2.0 * math.pi)

# What no bid changes: the tail's start, the level at 0, the mass up to 1, and the bell at 0.
_Truncation = tuple[float, float, float, float]


@compiled
def _tail_start(low: float, high: float) -> float:
    """How far out in a tail the range lies. Masses there are scaled up, or they underflow."""
    distance = max(low, -high)
    return distance if distance > 1.0 else 0.0


@compiled
def _bell(x: float, tail_start: float) -> float:
    return math.exp(-0.5 * (x - tail_start) * (x + tail_start)) / _ROOT_TWO_PI


@compiled
def _upper_tail(x: float, tail_start: float) -> float:
    if x < 30.0:
        return 0.5 * math.erfc(x / _ROOT_TWO) * math.exp(0.5 * tail_start**2)
    u = 1.0 / (x * x)
    series = 1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u * (1 - 11 * u)))))
    return _bell(x, tail_start) / x * series


@compiled
def _level(x: float, low: float, tail_start: float) -> float:
    """The mass below `x`, up to a constant: differences are masses, without cancellation."""
    if tail_start == 0.0:
        return 0.5 * math.erf(x / _ROOT_TWO)
    return -_upper_tail(x, tail_start) if low > 0.0 else _upper_tail(-x, tail_start)


@compiled
def _truncation(mean: float, std: float) -> _Truncation:
    if math.isinf(std):
        return 0.0, 0.0, 0.0, 0.0
    low, high = -mean / std, (1.0 - mean) / std
    tail_start = _tail_start(low, high)
    at_low = _level(low, low, tail_start)
    return tail_start, at_low, _level(high, low, tail_start) - at_low, _bell(low, tail_start)


@compiled
def win_and_pay(mean: float, std: float, bid: float) -> tuple[float, float]:
    """The chance that the price is at most `bid`, and the expected payment."""
    return _win_and_pay(mean, std, bid, _truncation(mean, std)) if bid > 0.0 else (0.0, 0.0)


@compiled
def _win_and_pay(mean: float, std: float, bid: float, known: _Truncation) -> tuple[float, float]:
    bid = min(bid, 1.0)
    if math.isinf(std):
        return bid, 0.5 * bid * bid
    low, at_bid, (tail_start, at_low, total, bell_at_low) = -mean / std, (bid - mean) / std, known
    chance = (_level(at_bid, low, tail_start) - at_low) / total if bid < 1.0 else 1.0
    # The bell's drop from `low` to `at_bid`, without cancellation when they are close.
    decay = 0.5 * (bid / std) * (low + at_bid)
    if decay >= 0.0:
        drop = -bell_at_low * math.expm1(-decay)
    else:
        drop = _bell(at_bid, tail_start) * math.expm1(decay)
    return chance, min(max(mean * chance + std * drop / total, 0.0), bid * chance)


@compiled
def density(mean: float, std: float, price: float) -> float:
    if not 0.0 <= price <= 1.0:
        return 0.0
    if math.isinf(std):
        return 1.0
    tail_start, _, total, _ = _truncation(mean, std)
    return _bell((price - mean) / std, tail_start) / (std * total)


@compiled
def add_auction(wins: Floats, chance: float) -> None:
    """One step of the Poisson-binomial recursion, in place. `wins[j]` is P(exactly j won)."""
    for count in range(len(wins) - 1, 0, -1):
        wins[count] += chance * (wins[count - 1] - wins[count])
    wins[0] *= 1.0 - chance


@compiled
def expected_shortfall(chances: Floats, slots_needed: int) -> float:
    """The mean number of slots still missing after auctions with these chances of winning."""
    wins = np.zeros(slots_needed)
    wins[0] = 1.0
    for chance in chances:
        if chance > 0.0:
            add_auction(wins, chance)
    shortfall = 0.0
    for count in range(slots_needed):
        shortfall += (slots_needed - count) * wins[count]
    return shortfall


@compiled
def mean_prices(mean: Floats, std: Floats) -> Floats:
    """`[copies, slots]`: the means after truncation."""
    result = np.empty(mean.shape)
    for copy in range(len(mean)):
        for slot in range(mean.shape[1]):
            result[copy, slot] = win_and_pay(mean[copy, slot], std[copy, slot], 1.0)[1]
    return result


def expected_outcome(
    mean: Floats, std: Floats, bids: Floats, slots_needed: Ints
) -> tuple[Floats, Floats, Floats]:
    """For bids `[copies, households, slots]`: chances of winning, payments and shortfalls."""
    # Training tries several bids on each day. In this order, such copies follow each other.
    return _expected_outcome(mean, std, bids, slots_needed, mean[:, 0].argsort())


@compiled
def _expected_outcome(
    mean: Floats, std: Floats, bids: Floats, slots_needed: Ints, order: Ints
) -> tuple[Floats, Floats, Floats]:
    _, homes, slots = bids.shape
    chances = np.zeros(bids.shape)
    payments, shortfalls = np.zeros(slots_needed.shape), np.empty(slots_needed.shape)
    last, known = [(np.nan, np.nan)] * slots, [(0.0, 0.0, 0.0, 0.0)] * slots
    for copy in order:
        for home in range(homes):
            for slot in range(slots):
                bid, centre, spread = bids[copy, home, slot], mean[copy, slot], std[copy, slot]
                if bid <= 0.0:
                    continue
                if last[slot] != (centre, spread):
                    last[slot], known[slot] = (centre, spread), _truncation(centre, spread)
                chance, payment = _win_and_pay(centre, spread, bid, known[slot])
                chances[copy, home, slot] = chance
                payments[copy, home] += payment
            needed = slots_needed[copy, home]
            shortfalls[copy, home] = expected_shortfall(chances[copy, home], needed)
    return chances, payments, shortfalls


def mean_outcome(days: Floats, bids: Floats, slots_needed: Ints) -> tuple[Floats, Floats, Floats]:
    """The same over equally likely `days`, `[copies, days, slots]`, in the money of the bids."""
    won = bids[:, :, None] >= days[:, None]
    shortfalls = np.maximum(slots_needed[..., None] - won.sum(axis=-1), 0)
    payments = np.einsum("chdt,cdt->ch", won, days) / days.shape[1]
    return won.mean(axis=2), payments, shortfalls.mean(axis=-1)
