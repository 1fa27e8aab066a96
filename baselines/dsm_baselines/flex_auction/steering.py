"""Profile steering as it was before the auction: an open target, no money and no discomfort."""

import numpy as np

from dsm_baselines.flex_auction.optimum import (
    best_levels,
    best_starts,
    shiftable_alone,
    store_alone,
)
from dsm_envs.flex_auction.devices import TOLERANCE, Homes, Plans
from dsm_envs.flex_auction.planning import assess
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Floats


def steered_load(opening: FlexState, rounds: int) -> Floats:
    """`[copies, slots]`. In each round the household that comes closest to the target wins."""
    households = opening.homes.shape[1]
    plans = Plans(opening.standing.plans.starts.copy(), opening.standing.plans.levels.copy())
    gap, running = opening.grid.target_kwh - opening.grid.load_kwh, np.arange(len(opening))
    for _ in range(rounds):
        seats = np.zeros(opening.homes.shape, dtype=bool)
        seats[running] = True
        gaps = np.repeat(gap[running], households, axis=0)
        proposed = plans.take(seats)
        _replan(opening.homes.take(seats), proposed, gaps)
        left = np.linalg.norm(gaps, axis=1).reshape(len(running), households)
        closer = left.min(axis=1) < np.linalg.norm(gap[running], axis=1) - TOLERANCE
        winners, running = left.argmin(axis=1)[closer], running[closer]
        if not len(running):
            break
        rows = np.flatnonzero(closer) * households + winners
        plans.starts[running, winners] = proposed.starts[rows]
        plans.levels[running, winners] = proposed.levels[rows]
        gap[running] = gaps[rows]
    return opening.grid.target_kwh - gap


def _replan(homes: Homes, plans: Plans, gaps: Floats) -> None:
    """Each device in turn takes its best plan given the others. Changes `plans` and `gaps`."""
    for index in range(plans.levels.shape[1]):
        alone = store_alone(homes, index)
        own = Plans(plans.starts[:, :0], plans.levels[:, index : index + 1])
        gaps += assess(alone, own)[0]
        # (gap − e)² is least where 2·gap·e − e² is largest.
        own.levels[:] = best_levels(alone, 2 * gaps, weight=0.0, curvature=1.0)
        gaps -= assess(alone, own)[0]
    for index in range(plans.starts.shape[1]):
        alone = shiftable_alone(homes, index)
        own = Plans(plans.starts[:, index : index + 1], plans.levels[:, :0])
        gaps += assess(alone, own)[0]
        own.starts[:] = best_starts(alone, gaps, weight=0.0)
        gaps -= assess(alone, own)[0]
