"""Local search for a few homes under peak pricing. It proves nothing.

One load is then a large part of the peak, and what counts is which loads fit together. So the
search sets a cap just under the best peak, and fines each slot for as long as it stays above it.
"""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import Room, cheapest_schedule
from dsm_envs.tcl_game.community import Community

_CAP_BELOW_PEAK = 0.02
"""In loads of a mean home."""
# Fines are shares of the peak charge. Each sweep adds to those of the slots above the cap.
_FIRST_FINE, _LEAST_RISE, _RISE, _FINE_KEPT = 0.01, 1e-4, 0.05, 0.98
# Passing the cap at all counts as this much of a load, beside the part that passes it.
_FLAT_EXCESS = 0.3
# Equal costs leave the backward pass far fewer pieces.
_FINE_UNIT = 0.0025


def capped_search(
    community: Community, start: Bools, moves: int, rng: np.random.Generator
) -> Bools:
    """An equilibrium that costs no more than `start`, from about `moves` backward passes."""
    data, homes = community.data, np.array(list(community.rooms))
    orders = rng.permuted(np.tile(homes, (max(1, moves // len(homes)), 1)), axis=1)
    rooms = data.retention[0], data.on_step_c[0], data.initial_c[0]
    best = _sweeps(
        (*rooms, data.outdoor_c[0], data.low_c[0], data.high_c[0]),
        (community.on_kwh, data.base_kwh[0].sum(axis=0), data.tariff.price[0]),
        float(data.tariff.peak[0]),
        _CAP_BELOW_PEAK * community.on_kwh[homes].mean(),
        start.copy(),
        community.load_kwh(start),
        orders,
    )
    return community.equilibrium(best).schedules


@compiled
def _sweeps(
    rooms: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    energy: tuple[Floats, Floats, Floats],
    peak: float,
    drop_kwh: float,
    schedules: Bools,
    load_kwh: Floats,
    orders: Ints,
) -> Bools:
    """The cheapest day on the way."""
    (retention, step_c, initial_c, outdoor_c, low_c, high_c) = rooms
    (on_kwh, base_kwh, price), slots = energy, len(load_kwh)
    best, least = schedules.copy(), np.sum(price * load_kwh) + peak * load_kwh.max()
    floor_kwh = base_kwh.max()
    cap_kwh = max(load_kwh.max() - drop_kwh, floor_kwh)
    fines, on_costs = np.full(slots, _FIRST_FINE), np.empty(slots)
    for order in orders:
        for home in order:
            own_kwh = on_kwh[home]
            for slot in range(slots):
                load_kwh[slot] -= own_kwh * schedules[home, slot]
                excess = min((load_kwh[slot] + own_kwh - cap_kwh) / own_kwh, 1.0)
                fine = fines[slot] * (excess + _FLAT_EXCESS) if excess > 1e-9 else 0.0
                fine = _FINE_UNIT * np.rint(fine / _FINE_UNIT)
                on_costs[slot] = own_kwh * (price[slot] + peak * fine)
            room = Room(
                retention[home], step_c[home], initial_c[home], outdoor_c, low_c[home], high_c[home]
            )
            schedule = cheapest_schedule(room, on_costs)[1]
            cost, peak_kwh = 0.0, -np.inf
            for slot in range(slots):
                schedules[home, slot] = schedule[slot]
                load_kwh[slot] += own_kwh * schedule[slot]
                cost, peak_kwh = cost + price[slot] * load_kwh[slot], max(peak_kwh, load_kwh[slot])
            if cost + peak * peak_kwh < least:
                best, least = schedules.copy(), cost + peak * peak_kwh
            cap_kwh = max(peak_kwh - drop_kwh, floor_kwh) if peak_kwh <= cap_kwh else cap_kwh
        for slot in range(slots):
            is_above = load_kwh[slot] > cap_kwh + 1e-9
            fines[slot] = _FINE_KEPT * fines[slot] + _LEAST_RISE + _RISE * is_above
    return best
