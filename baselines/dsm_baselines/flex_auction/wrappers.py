"""The auction with the planning solved, so that a learner can study the bidding alone."""

from typing import Any

import numpy as np

from dsm_baselines.flex_auction.bidders import Bidders, write_plan
from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.flex_auction import FlexSettings
from dsm_envs.flex_auction.devices import TOLERANCE
from dsm_envs.flex_auction.observation import PROGRESS_PARTS, TYPICAL_MONEY, progress, squashed
from dsm_envs.flex_auction.planning import wishes_for
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError

SHARES = np.linspace(0, 1, 9)[1:]


class OnFrontier(Wrapper[FlexSettings, FlexState]):
    """The action is `[point, ask]`. The point runs from -1, no bid, to 1, the largest reward.

    The observation is the largest reward, the rise in discomfort at eight even shares of it, and
    the auction's progress. A frontier is solved for each household that observes.
    """

    def __init__(self, inner: Mechanism[FlexSettings, FlexState], options: Any) -> None:
        super().__init__(inner, options)
        self.action_size = 2
        if inner is not inner.unwrapped:
            raise InputError(
                "wrap: frontier replaces the action and the observation. Put it first."
            )
        self.observation_layout = Layout(
            Part("largest_reward"),
            Part("rise_per_reward", len(SHARES)),
            Part("signal_strength"),
            *PROGRESS_PARTS,
        )

    def status_quo(self, state: FlexState) -> Floats:
        return np.full((len(state), self.n_households, self.action_size), -1.0)

    def translate(self, state: FlexState, seats: Bools, actions: Floats) -> Floats:
        bidders = Bidders.seated(state, seats)
        plans = bidders.blank()
        for row in np.flatnonzero(actions[:, 0] > -1.0).tolist():
            frontier, reward, _ = bidders.frontier(row)
            if reward[-1] > TOLERANCE:
                write_plan(plans, row, frontier, _reaching(reward, (actions[row, 0] + 1) / 2))
        return np.column_stack([wishes_for(bidders.homes, bidders.plans, plans), actions[:, 1]])

    def observe(self, state: FlexState) -> Floats:
        seats = np.nonzero(np.ones(state.homes.shape, dtype=bool))
        return self.observe_seats(state, *seats).reshape(*state.homes.shape, -1)

    def observe_seats(self, state: FlexState, copies: Ints, households: Ints) -> Floats:
        shape, seats = state.homes.shape, np.zeros(state.homes.shape, dtype=bool)
        seats[copies, households] = True
        bidders = Bidders.seated(state, seats)
        largest, prices = np.zeros(seats.size), np.zeros((seats.size, len(SHARES)))
        for row, seat in enumerate(np.flatnonzero(seats)):
            _, reward, rise = bidders.frontier(row)
            if reward[-1] > TOLERANCE:
                points = _reaching(reward, SHARES)
                largest[seat], prices[seat] = reward[-1], rise[points] / reward[points]
        values = progress(self.settings, state.standing, state.notice)
        values["largest_reward"] = 2 * squashed(largest, TYPICAL_MONEY).reshape(*shape, 1) - 1
        values["rise_per_reward"] = squashed(prices, 1.0).reshape(*shape, -1)
        strength = np.abs(state.notice.signals).mean(axis=1) / (self.settings.signal_levels // 2)
        values["signal_strength"] = 2 * strength[:, None, None] - 1
        return self.observation_layout.pack(shape, values)[copies, households]


def _reaching(reward_kwh: Floats, share: Any) -> Any:
    """The cheapest point with at least this share of the largest reward."""
    return np.searchsorted(reward_kwh, np.maximum(share * reward_kwh[-1], TOLERANCE))
