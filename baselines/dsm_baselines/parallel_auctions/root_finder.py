"""The paper's own method: Powell's hybrid root finder on the optimality condition."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.optimize import root

from dsm_baselines.parallel_auctions.descent import marginal_values
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.single_bid import identical_auctions_bid, win_chances
from dsm_envs.parallel_auctions.expectation import density
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

Start = Literal["uniform", "halves", "k_means"]
STARTS: tuple[Start, ...] = get_args(Start)

_ROOT_TOLERANCE = 1e-7
_CORNER_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Root:
    bids: Floats
    converged: bool
    """The bids meet the condition."""

    @property
    def is_interior(self) -> bool:
        """The paper's test of success: a root other than all or nothing in every slot."""
        return self.converged and np.minimum(self.bids, 1 - self.bids).max() > _CORNER_TOLERANCE


def find_root(problem: IndependentProblem, start: Start = "halves") -> Root:
    """Solve ever finer approximations, in which grouped slots share their mean parameters."""
    order = np.argsort(problem.table[:, 0], kind="stable")
    table, needed = problem.table[order], problem.slots_needed
    mean, std = table.mean(axis=0)
    bids = np.full(len(table), identical_auctions_bid(mean, std, len(table), needed))
    for groups in _refinements(table[:, 0], start):
        sizes = np.bincount(groups)[groups]
        grouped = np.column_stack(
            [np.bincount(groups, values)[groups] / sizes for values in table.T]
        )
        # Higher bids go to cheaper slots.
        guess = np.sort(bids)[::-1]
        found = root(residuals, guess, (grouped, needed), "hybr", jacobian, options={"xtol": 1e-11})
        bids = np.clip(np.nan_to_num(found.x), 0.0, 1.0)
    converged = bool(np.abs(residuals(bids, table, needed)).max() < _ROOT_TOLERANCE)
    return Root(bids[np.argsort(order)], converged)


def _refinements(means: Floats, start: Start) -> Iterator[Ints]:
    """Each slot's group, for slots in rising order, down to a group for each."""
    slots = len(means)
    if start == "halves":
        for splits in range(1, (slots - 1).bit_length()):
            yield np.arange(slots) * 2**splits // slots
    elif start == "k_means":
        for count in range(2, slots):
            centres, _ = kmeans(means, np.quantile(means, (np.arange(count) + 0.5) / count))
            yield vq(means, centres)[0]
    yield np.arange(slots)


@compiled
def residuals(bids: Floats, table: Floats, slots_needed: int) -> Floats:
    return bids - marginal_values(win_chances(table, bids), slots_needed)


@compiled
def jacobian(bids: Floats, table: Floats, slots_needed: int) -> Floats:
    chances = win_chances(table, bids)
    slopes = np.eye(len(bids))
    for slot in range(len(bids)):
        # The others' marginal values are linear in this slot's chance.
        chance = chances[slot]
        chances[slot] = 0.0
        if_lost = marginal_values(chances, slots_needed)
        chances[slot] = 1.0
        if_won = marginal_values(chances, slots_needed)
        chances[slot] = chance
        slopes[:, slot] += (if_lost - if_won) * density(table[slot, 0], table[slot, 1], bids[slot])
    return slopes
