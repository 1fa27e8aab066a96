"""The bidder that knows its own values, the day, and how its rivals tend to bid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from dsm_baselines.plan_auction.bid_search import search_bids
from dsm_baselines.plan_auction.deviations import RivalBids
from dsm_envs.core.actions import no_actions
from dsm_envs.core.policy import StatePolicy, fill_seats
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.seeds import Stream, generator

_MOST_THRESHOLDS_KEPT = 8_000_000


class OptimalBid(StatePolicy):
    """Seats training homes as its rivals, on today's capacity, and searches for the best bid.

    It draws the same homes every time. So against rivals that do not act at random, its bid is a
    function of its observation.
    """

    def __init__(
        self, training: Callable[[], PlanAuction], rivals: Callable[[], StatePolicy], draws: int
    ) -> None:
        self._training, self._find_rivals, self._draws = training, rivals, draws
        self._kept: dict[tuple[int, int, bytes], Floats] = {}

    @cached_property
    def _mechanism(self) -> PlanAuction:
        return self._training()

    @cached_property
    def _rivals(self) -> StatePolicy:
        return self._find_rivals()

    def act(self, state: PlanState, seats: Bools, rival_actions: Floats) -> Floats:
        mechanism, found = self._mechanism, {}
        known = [
            (seat, state.capacity[copy].tobytes(), state.values[copy, seat].tobytes())
            for copy, seat in np.argwhere(seats).tolist()
        ]
        # Each observation once, and those of one seat and day in a row.
        for seat, day, own in sorted(set(known)):
            values = np.frombuffer(own)
            thresholds = self._thresholds(seat, self._own_home(values), day)
            found[seat, day, own] = search_bids(values[None], thresholds, mechanism.bid_ceilings)[0]
        bids = np.array([found[each] for each in known]).reshape(-1, mechanism.action_size)
        return mechanism.actions_of(bids)

    def _own_home(self, values: Floats) -> int:
        """A listed home knows that it is not among its rivals. Drawn homes can repeat."""
        if not self._mechanism.settings.listed:
            return 0
        return int((self._mechanism.home_values == values).all(axis=1).argmax())

    def _thresholds(self, seat: int, home: int, day: bytes) -> Floats:
        if (seat, home, day) not in self._kept:
            mechanism, draws = self._mechanism, self._draws
            if len(self._kept) * draws * mechanism.action_size > _MOST_THRESHOLDS_KEPT:
                del self._kept[next(iter(self._kept))]
            drawn = self._drawn(seat, home, np.frombuffer(day))
            actions = no_actions(mechanism, draws)
            others = np.tile(np.arange(mechanism.n_households) != seat, (draws, 1))
            self._rivals.begin(np.ones(draws, dtype=bool))
            fill_seats(self._rivals, drawn, others, actions)
            against = RivalBids(mechanism, drawn, actions.clip(-1.0, 1.0), seat, draws)
            self._kept[seat, home, day] = against.thresholds
        return self._kept[seat, home, day]

    def _drawn(self, seat: int, home: int, capacity: Floats) -> PlanState:
        mechanism, rng = self._mechanism, generator(0, Stream.TUNING, part=3)
        own = mechanism.draw(rng, 1)
        own.homes[0, seat], own.values[0, seat] = home, mechanism.home_values[home]
        today = replace(own, capacity=capacity[None]).take(np.zeros(self._draws, dtype=int))
        return mechanism.redraw_others(rng, today, seat)
