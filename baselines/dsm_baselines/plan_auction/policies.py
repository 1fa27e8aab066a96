"""The baselines as policies."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.policy import StatePolicy
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.clearing import of_plan
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.seeds import Stream, generator

_SHARES = np.linspace(0.025, 1.0, 40)
_TUNING_DAYS, _LARGE_TUNING_DAYS = 256, 4
# Of the ceiling: enough to survive the rounding of an action to float32.
_WINNING_MARGIN = 2e-7


class Truthful(StatePolicy):
    """Bids its values, or one given share of them."""

    def __init__(self, mechanism: PlanAuction, share: float = 1.0) -> None:
        self._mechanism, self.share = mechanism, share

    def act(self, state: PlanState, seats: Bools, rival_actions: Floats) -> Floats:
        return self._mechanism.actions_of(self.share * state.values[seats])


class KeepsAMargin(StatePolicy):
    """The best pay-as-bid rule of two lines that we found, among some 40 forms.

    Its constants were chosen on the validation split of `dsm/PayAsBid-v1`, against `shaded`.
    """

    def __init__(self, mechanism: PlanAuction) -> None:
        self._mechanism = mechanism

    def act(self, state: PlanState, seats: Bools, rival_actions: Floats) -> Floats:
        mechanism = self._mechanism
        seen = mechanism.observation_layout.unpack(
            mechanism.observe_seats(state, *np.nonzero(seats))
        )
        ceiling, supply = mechanism.bid_ceilings, (seen["supply"] + 1) / 2
        value, plenty = mechanism.bids_of(seen["value"]), seen["capacity"].mean(1, keepdims=True)
        bids = np.minimum(0.84 * value, (0.71 - 0.3 * plenty) * ceiling)
        return mechanism.actions_of(bids - 0.36 * (value * supply).max(axis=1, keepdims=True))


class Shaded(StatePolicy):
    """Bids one share of every value, tuned when it is first needed."""

    def __init__(self, tuning: Callable[[], PlanAuction], arrangement: Arrangement) -> None:
        self._tuning, self._arrangement = tuning, arrangement

    @cached_property
    def _mechanism(self) -> PlanAuction:
        return self._tuning()

    @cached_property
    def share(self) -> float:
        """Solo, the best reply to truthful rivals. In self-play, where best replies settle."""
        mechanism = self._mechanism
        count = _TUNING_DAYS if mechanism.auctioneer.is_exact else _LARGE_TUNING_DAYS
        days = mechanism.draw(generator(0, Stream.TUNING, part=1), count)

        def payoff(own: float, others: float) -> float:
            bids = others * days.values
            bids[:, 0] = own * days.values[:, 0]
            clearing = mechanism.auctioneer.clear(bids, days.capacity, days.tie_order, pivots=False)
            return (of_plan(days.values, clearing.allocation) - clearing.winning_bids)[:, 0].mean()

        replies = [1.0]
        while replies[-1] not in replies[:-1]:
            replies.append(float(max(_SHARES, key=lambda own: payoff(own, replies[-1]))))
            if self._arrangement == "solo":
                return replies[-1]
        return float(np.mean(replies[replies.index(replies[-1]) : -1]))

    def act(self, state: PlanState, seats: Bools, rival_actions: Floats) -> Floats:
        return self._mechanism.actions_of(self.share * state.values[seats])


class BestResponse(StatePolicy):
    """Knows the others' bids. Bids for one plan only, just above its VCG payment."""

    reads_rival_actions = True

    def __init__(self, mechanism: PlanAuction) -> None:
        self._mechanism = mechanism

    def act(self, state: PlanState, seats: Bools, rival_actions: Floats) -> Floats:
        mechanism = self._mechanism
        rival_bids = mechanism.bids_of(np.clip(rival_actions, -1.0, 1.0))
        plans, payments = mechanism.auctioneer.truthful_deviations(
            state.values, rival_bids, state.capacity, state.tie_order, seats
        )
        offers = payments[:, None] + _WINNING_MARGIN * mechanism.bid_ceilings
        wanted = plans[:, None] == np.arange(mechanism.action_size)
        return mechanism.actions_of(wanted * offers)
