"""A good pay-as-bid bid against a sample of rivals, by coordinate ascent. It proves nothing.

Against one draw of the rivals each plan has a threshold, and the household wins the plan whose bid
exceeds its threshold most. So the best amount by which to move one bid, or several together, is
among those at which some draw changes hands.
"""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.compiled import compiled

_STARTING_SHARES = (0.0, 0.45, 0.7)
_MOST_SWEEPS, _FEWEST_BINS = 8, 256
# Of the highest ceiling: a win by this much survives the rounding of an action to float32.
_MARGIN = 1e-6


def search_bids(
    values: Floats, thresholds: Floats, ceilings: Floats, start: Floats | None = None
) -> Floats:
    """`[copies, plans]`, as `values` and `start` are. `thresholds` is `[copies, draws, plans]`."""
    values = np.maximum(values, 0.0)
    starts = [share * values for share in _STARTING_SHARES]
    starts += [] if start is None else [np.minimum(start, values)]
    by_plan = np.ascontiguousarray(thresholds.swapaxes(1, 2))
    return _search(values, by_plan, np.stack(starts, axis=1), _MARGIN * float(ceilings.max()))


@compiled
def _search(values: Floats, thresholds: Floats, starts: Floats, margin: float) -> Floats:
    (copies, plans, draws), found = thresholds.shape, np.zeros(values.shape)
    moved = np.zeros(plans, dtype=np.bool_)
    sides, bins = np.empty((4, draws)), np.empty((max(draws, _FEWEST_BINS), 4))
    for copy in range(copies):
        worth, asked, highest = values[copy], thresholds[copy], 0.0
        for bids in starts[copy]:
            payoff = -np.inf
            for _ in range(_MOST_SWEEPS):
                before = payoff
                # Each bid alone, and then each together with all higher ones.
                for move in range(2 * plans):
                    plan = move % plans
                    if move >= plans and bids[plan] <= 0:
                        continue
                    for other in range(plans):
                        moved[other] = other == plan or (move >= plans and bids[other] > bids[plan])
                    payoff = _move(worth, asked, bids, moved, payoff, margin, sides, bins)
                if payoff <= before + 1e-3 * payoff:
                    break
            if payoff > highest:
                highest = payoff
                for plan in range(plans):
                    found[copy, plan] = bids[plan]
    return found


@compiled
def _move(
    values: Floats,
    thresholds: Floats,
    bids: Floats,
    moved: Bools,
    payoff: float,
    margin: float,
    sides: Floats,
    bins: Floats,
) -> float:
    """Shift the `moved` bids by the best amount, if that beats `payoff`. Returns the new total."""
    # By draw, for the moved plans and for the rest: the largest excess, and what that plan leaves.
    excess, leaves, rest_excess, rest_leaves = sides[0], sides[1], sides[2], sides[3]
    sides.fill(0.0)
    excess.fill(-np.inf)
    lowest, highest = 0.0, np.inf
    for plan, bid in enumerate(bids):
        if moved[plan]:
            _offer(bid, values[plan], thresholds[plan], excess, leaves)
            lowest, highest = min(lowest, -bid), min(highest, values[plan] - bid)
        elif bid > 0:
            _offer(bid, values[plan], thresholds[plan], rest_excess, rest_leaves)
    if highest - lowest <= margin:
        return payoff
    # Bins take the place of a sort. Each has its draws' count, gain, and least and largest shift.
    count, gain, least, largest = 0, 1, 2, 3
    for row in range(len(bins)):
        bins[row, count], bins[row, gain] = 0.0, 0.0
        bins[row, least], bins[row, largest] = np.inf, -np.inf
    scale, total = (len(bins) - 1) / (highest - lowest), 0.0
    for draw in range(len(excess)):
        total += rest_leaves[draw]
        shift = rest_excess[draw] - excess[draw]
        if shift < highest:
            row = int(max(shift - lowest, 0.0) * scale)
            bins[row, count] += 1
            bins[row, gain] += leaves[draw] - rest_leaves[draw]
            bins[row, least] = min(bins[row, least], shift)
            bins[row, largest] = max(bins[row, largest], shift)
    best, best_shift, won, shift = total, lowest, 0.0, -np.inf
    for row in range(len(bins) + 1):
        if row == len(bins) or bins[row, count]:
            # A shift that nearly ties the next draw is passed over.
            is_clear = row == len(bins) or bins[row, least] > shift + margin / 2
            if won and is_clear and total - won * shift > best:
                best, best_shift = total - won * shift, shift
            if row < len(bins):
                won, total = won + bins[row, count], total + bins[row, gain]
                shift = bins[row, largest] + margin
    if best <= payoff + margin:
        return payoff
    for plan in range(len(bids)):
        if moved[plan]:
            bids[plan] = max(bids[plan] + best_shift, 0.0)
    return best


@compiled
def _offer(bid: float, value: float, thresholds: Floats, excess: Floats, leaves: Floats) -> None:
    for draw in range(len(thresholds)):
        over, held, left = bid - thresholds[draw], excess[draw], leaves[draw]
        excess[draw], leaves[draw] = max(over, held), value - bid if over > held else left
