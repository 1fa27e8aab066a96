"""What a price maker could gain by other bids, without knowing the day's reserves and ties."""

from dataclasses import dataclass

import numpy as np

from dsm_baselines.core.deviations import Best, Deviations, Draws
from dsm_baselines.parallel_auctions.scenario_search import bounded_bids
from dsm_baselines.parallel_auctions.scenarios import mean_costs
from dsm_envs.parallel_auctions import ParallelAuctions
from dsm_envs.parallel_auctions.clearing import actions_to_bids, bids_to_actions, prices_faced
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Floats, Ints

# Added to a price that a bid must beat, not only meet.
_LOST_TIE = 1e-10
_NODES = 15


class PriceMakerDeviations(Deviations):
    """The others' needs stay, since past prices betray them, and so do the reserves' means."""

    draws = 128

    def __init__(self, mechanism: ParallelAuctions) -> None:
        self._mechanism, settings = mechanism, mechanism.settings
        self.scope = "episode" if settings.days_per_episode == 1 else "round"
        # Every episode of an instance is the same, so nothing in it is a secret.
        self.keeps_secrets = settings.instance is None

    def redraw(self, rng: np.random.Generator, state: AuctionState, household: int) -> AuctionState:
        return self._mechanism.redraw_future(rng, state)

    def against(self, drawn: AuctionState, actions: Floats, household: int, draws: int) -> Draws:
        settings, homes = self._mechanism.settings, drawn.households
        bids = actions_to_bids(actions, homes.window, settings.backup_price)
        prices = prices_faced(bids, drawn.today(drawn.future.prices), settings.units)[:, household]
        others, level = np.delete(bids, household, axis=1), prices[:, None]
        ties = drawn.today(drawn.future.tie_order)
        wins_tie = np.delete(ties, household, axis=1) > ties[:, [household]]
        ahead = ((others > level) | ((others == level) & wins_tie)).sum(axis=1)
        shares = prices / settings.backup_price + _LOST_TIE * (ahead >= settings.units)
        days = np.where(homes.window[:, household], shares, np.inf)
        return _PricesFaced(
            days.reshape(-1, draws, settings.n_slots),
            homes.slots_needed[::draws, household],
            settings.backup_price,
            settings.energy_per_slot_kwh,
        )


@dataclass(frozen=True, eq=False)
class _PricesFaced(Draws):
    days: Floats
    """`[copies, draws, slots]`: the least bid that wins, as a share of the backup price."""
    slots_needed: Ints
    backup_price: float
    slot_kwh: float

    def payoffs(self, actions: Floats) -> Floats:
        # By way of money, so that a bid that equals a rival's does so here too.
        bids = actions_to_bids(actions, np.array(True), self.backup_price) / self.backup_price
        return -self._money * mean_costs(self.days, bids, self.slots_needed)

    def best(self, own: Floats) -> Best:
        problems = zip(self.days, self.slots_needed, strict=True)
        bids, least = zip(*(bounded_bids(*problem, _NODES) for problem in problems), strict=True)
        # Rounded, so that a bid meant to tie does so, also where float32 is fine enough not to.
        found = bids_to_actions(np.array(bids), 1.0).round(9).astype(np.float32).astype(float)
        actions = np.where((self.payoffs(found) > self.payoffs(own))[:, None], found, own)
        return Best(actions, -self._money * (np.array(least) - _LOST_TIE * own.shape[1]))

    @property
    def _money(self) -> float:
        return self.backup_price * self.slot_kwh
