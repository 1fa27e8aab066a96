"""What a pay-as-bid household is up against: the other homes, drawn again."""

import numpy as np

from dsm_baselines.core.deviations import Best, Deviations, Draws
from dsm_baselines.plan_auction.bid_search import search_bids
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.clearing import of_plan
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Floats

# Of the highest ceiling. Totals of bids that are closer than this may be equal.
_TIE = 1e-11


class OtherHomes(Deviations):
    def __init__(self, mechanism: PlanAuction) -> None:
        self._mechanism = mechanism

    def redraw(self, rng: np.random.Generator, state: PlanState, household: int) -> PlanState:
        return self._mechanism.redraw_others(rng, state, household)

    def against(self, drawn: PlanState, actions: Floats, household: int, draws: int) -> "RivalBids":
        return RivalBids(self._mechanism, drawn, actions, household, draws)


class RivalBids(Draws):
    """One table for each draw gives every plan's threshold, and so the result of any bid."""

    def __init__(
        self, mechanism: PlanAuction, drawn: PlanState, actions: Floats, household: int, draws: int
    ) -> None:
        self._mechanism, self._drawn, self._household = mechanism, drawn, household
        self._bids, self._values = mechanism.bids_of(actions), drawn.values[::draws, household]
        others = np.delete(self._bids, household, axis=1)
        thresholds = mechanism.auctioneer.thresholds(others, drawn.capacity)
        self.thresholds = thresholds.reshape(-1, draws, mechanism.action_size)

    def payoffs(self, actions: Floats) -> Floats:
        mechanism, household = self._mechanism, self._household
        bids = mechanism.bids_of(actions)
        excess = np.where(bids > 0, bids, -np.inf)[:, None] - self.thresholds
        most, tie = excess.max(axis=2, keepdims=True), _TIE * mechanism.bid_ceilings.max()
        plans = np.where(most[..., 0] > 0, excess.argmax(axis=2), -1)
        # Equal homes bid alike, so ties are common. Only the auction itself can settle them.
        is_tied = (excess >= np.maximum(most, 0.0) - tie).sum(axis=2) + (most[..., 0] <= tie) > 1
        if len(tied := np.flatnonzero(is_tied)):
            offers, drawn = self._bids[tied], self._drawn
            offers[:, household] = bids[tied // plans.shape[1]]
            cleared = mechanism.auctioneer.clear(
                offers, drawn.capacity[tied], drawn.tie_order[tied], pivots=False
            )
            plans[is_tied] = cleared.allocation[:, household]
        return of_plan((self._values - bids)[:, None], plans).mean(axis=1)

    def best(self, own: Floats) -> Best:
        mechanism = self._mechanism
        bids = search_bids(
            self._values, self.thresholds, mechanism.bid_ceilings, mechanism.bids_of(own)
        )
        found = mechanism.actions_of(bids).astype(np.float32).astype(float)
        return Best(np.where((self.payoffs(found) > self.payoffs(own))[:, None], found, own))
