"""A tighter bound on the cost of a few homes under peak pricing.

The bound of `bounds` lets half a cooler fill the room under the peak. Here each slot holds only
whole loads: a knapsack, whose size the peak sets. Give each room a price for each slot, and the
rooms' backward passes less the slots' best knapsacks are a bound for that peak. Each narrow range
of peaks keeps the best bound that any prices gave it, and the lowest of those is proven.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.community import Community
from dsm_envs.tcl_game.shield import cheapest_schedules

MAX_LOADS = 12
_RANGES = 256
# These are shares of the peak charge on a mean load: the first and the last step, the price from
# which steps grow with it, and the unit to which prices are rounded for the backward pass's sake.
_STEPS, _LARGE_PRICE, _PRICE_UNIT = (0.003, 0.0007), 0.02, 4e-4
_MOMENTUM = 0.8
# A room exploits any ripple in its prices, so most of a step is spread over nearby slots.
_SPREAD_SLOTS, _UNSPREAD_SHARE = 3.0, 0.2
_GOAL_RISE = 0.005
# Of equally good sets, a slot takes the one that runs. That can only lower the bound.
_TIE = 1e-12


def whole_load_bound(
    community: Community, charges: Floats, cost: float, rounds: int, good_enough: float
) -> float:
    """`charges` spreads the peak charge over the slots, and some schedules are known at `cost`.

    Prices follow subgradients, for one range after another, until the bound is `good_enough`.
    """
    data, homes = community.data, np.array(list(community.rooms))
    on_kwh, base_kwh = community.on_kwh[homes], data.base_kwh[0].sum(axis=0)
    peak, on_costs = data.tariff.peak[0], on_kwh[:, None] * data.tariff.price[0]
    fixed = float(data.tariff.fixed[0] + data.tariff.price[0] @ base_kwh)

    def rooms_under(prices: Floats) -> tuple[float, Bools]:
        schedules = cheapest_schedules(data, 0 * homes, homes, on_costs + prices)
        return fixed + float(np.sum((on_costs + prices) * schedules)), schedules

    # Above the last edge, the peak charge and the least energy already pass `cost`.
    highest_kwh = (cost - rooms_under(0 * on_costs)[0]) / peak
    edges_kwh = np.linspace(min(base_kwh.max(), highest_kwh), highest_kwh, _RANGES + 1)
    sets = (np.arange(2 ** len(homes))[:, None] >> np.arange(len(homes))) & 1
    lightest_first = np.argsort(sets @ on_kwh, kind="stable")
    room_kwh = edges_kwh[1:] - base_kwh[:, None] + 1e-9
    fitting = np.searchsorted((sets @ on_kwh)[lightest_first], room_kwh, side="right")

    scale, prices = peak * on_kwh.mean(), on_kwh[:, None] * charges
    bounds, direction, aimed, goal = np.full(_RANGES, -np.inf), 0 * prices, 0, -np.inf
    for step in np.geomspace(*_STEPS, rounds):
        rounded = _PRICE_UNIT * scale * np.rint(prices / (_PRICE_UNIT * scale))
        rooms_cost, schedules = rooms_under(rounded)
        worth, chosen = _knapsacks(rounded + _TIE * schedules, lightest_first, fitting, aimed)
        bounds = np.maximum(bounds, rooms_cost + peak * edges_kwh[:-1] - worth)
        if bounds.min() >= min(good_enough, cost):
            break
        slope = schedules - sets[chosen].T.astype(float)
        spread = gaussian_filter1d(slope, _SPREAD_SLOTS, axis=1, mode="constant")
        direction += (1 - _MOMENTUM) * (spread + _UNSPREAD_SHARE * slope - direction)
        prices = np.maximum(prices + step * direction * (scale + prices / _LARGE_PRICE), 0.0)
        if bounds.min() >= goal:
            goal = bounds.min() + _GOAL_RISE * abs(cost) + _TIE
        if bounds[aimed] >= goal:
            # Prices that rule out a peak tend to rule out all lower ones.
            aimed = int(np.flatnonzero(bounds < goal).max(initial=0))
    return min(float(bounds.min()), cost)


@compiled
def _knapsacks(
    prices: Floats, lightest_first: Ints, fitting: Ints, wanted: int
) -> tuple[Floats, Ints]:
    """For each range, the most that the slots can hold. For one, each slot's best set, as bits.

    `fitting[slot, range]` is how many of the lightest sets fit.
    """
    worth, chosen = np.zeros(fitting.shape[1]), np.zeros(len(fitting), dtype=np.int64)
    values = np.zeros(len(lightest_first))
    for slot in range(len(fitting)):
        for home in range(len(prices)):
            for others in range(1 << home):
                values[others + (1 << home)] = values[others] + prices[home, slot]
        best = tried = 0
        for index in range(fitting.shape[1]):
            while tried < fitting[slot, index]:
                if values[lightest_first[tried]] > values[best]:
                    best = lightest_first[tried]
                tried += 1
            worth[index] += values[best]
            if index == wanted:
                chosen[slot] = best
    return worth, chosen
