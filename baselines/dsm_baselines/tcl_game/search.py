"""Local search for cheap joint schedules. It proves nothing: `bounds` does that.

Best responses stall under peak pricing, since no home can lower a peak that many slots share.
Here the peak is smoothed, so that lowering any high slot counts.
"""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.tcl_game.backward_pass import cheapest_schedule
from dsm_envs.tcl_game.community import Community

# The width of the smoothed peak at the start and the end, in loads of a mean home.
_SWEEP_WIDTHS = (1.0, 0.3)
# How fast a slot that stays high gains weight, and how much of that it keeps for each sweep.
_WEIGHT_GAIN, _WEIGHT_KEPT = 0.15, 0.99
_PRICE_NOISE = 0.03


def search(community: Community, start: Bools, moves: int, rng: np.random.Generator) -> Bools:
    """An equilibrium, from about `moves` backward passes."""
    method = _weighted_sweeps if community.data.tariff.peak[0] else _restarts
    return community.equilibrium(method(community, start, moves, rng)).schedules


def smoothed_rise(
    rest_kwh: Floats, on_kwh: float, levels_kwh: Floats, width_kwh: float, unit_kwh: float
) -> Floats:
    """What running in each slot adds to a soft maximum that is now taken over `levels_kwh`."""
    top_kwh = levels_kwh.max()
    height = (rest_kwh - top_kwh) / width_kwh
    rise = np.exp(np.minimum(height + on_kwh / width_kwh, 30.0)) - np.exp(height)
    rise *= width_kwh / np.exp((levels_kwh - top_kwh) / width_kwh).sum()
    # Rounded, because equal costs leave the backward pass far fewer pieces.
    return unit_kwh * (rise / unit_kwh).round(3)


def _restarts(community: Community, best: Bools, moves: int, rng: np.random.Generator) -> Bools:
    """Two homes respond to noisy prices, and then everyone settles again."""
    homes = list(community.rooms)
    for _ in range(moves // (20 * len(homes))):
        shaken = best.copy()
        for home in rng.choice(homes, 2, replace=False).tolist():
            on_costs = community.on_costs(home, community.load_kwh(shaken))
            on_costs *= 1 + _PRICE_NOISE * rng.standard_normal(len(on_costs))
            shaken[home] = cheapest_schedule(community.rooms[home], on_costs)[1]
        best = min(best, community.equilibrium(shaken).schedules, key=community.cost)
    return best


def _weighted_sweeps(
    community: Community, start: Bools, moves: int, rng: np.random.Generator
) -> Bools:
    """Each home in turn responds to the smoothed peak. Returns the cheapest day on the way."""
    homes, peak = list(community.rooms), community.data.tariff.peak[0]
    mean_kwh = community.on_kwh[homes].mean()
    schedules, load_kwh = start.copy(), community.load_kwh(start)
    best, best_cost, weights_kwh = start, community.cost(start), np.zeros(len(load_kwh))
    for width_kwh in mean_kwh * np.geomspace(*_SWEEP_WIDTHS, max(2, moves // len(homes))):
        for home in rng.permutation(homes).tolist():
            on_kwh = community.on_kwh[home]
            rest_kwh, level = load_kwh - on_kwh * schedules[home], load_kwh + weights_kwh
            rise = smoothed_rise(rest_kwh + weights_kwh, on_kwh, level, width_kwh, mean_kwh)
            on_costs = community.on_costs(home, rest_kwh) + peak * rise
            schedules[home] = cheapest_schedule(community.rooms[home], on_costs)[1]
            load_kwh = rest_kwh + on_kwh * schedules[home]
            if (cost := community.cost_of_load(load_kwh)) < best_cost:
                best, best_cost = schedules.copy(), cost
        below_peak = np.maximum(load_kwh - load_kwh.max(), -mean_kwh)
        weights_kwh = _WEIGHT_KEPT * weights_kwh + _WEIGHT_GAIN * below_peak
    return best
