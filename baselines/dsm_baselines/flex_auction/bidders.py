"""Households as rows, with what each knows, and the plans that they choose on that alone."""

from dataclasses import dataclass

import numpy as np

from dsm_baselines.flex_auction.frontier import Frontier, frontier_of
from dsm_baselines.flex_auction.optimum import best_plans
from dsm_envs.flex_auction import FlexSettings
from dsm_envs.flex_auction.clearing import ask_to_action
from dsm_envs.flex_auction.devices import TOLERANCE, Homes, Plans
from dsm_envs.flex_auction.planning import assess, wishes_for
from dsm_envs.flex_auction.state import FlexState
from dsm_envs.support.arrays import Batch, Bools, Floats


@dataclass(frozen=True, eq=False)
class Offers(Batch):
    """A plan for each row, with its reward and its rise in discomfort from the current plan."""

    plans: Plans
    reward_kwh: Floats
    rise: Floats


@dataclass(frozen=True, eq=False)
class Bidders(Batch):
    homes: Homes
    plans: Plans
    signals: Floats
    earnings: Floats
    """`Σ signals·energy` of the current plan."""
    discomfort: Floats

    @classmethod
    def seated(cls, state: FlexState, seats: Bools) -> "Bidders":
        standing, signals = state.standing, state.notice.signals[np.nonzero(seats)[0]]
        earnings = np.einsum("nt,nt->n", standing.load_kwh[seats], signals)
        homes, plans = state.homes.take(seats), standing.plans.take(seats)
        return cls(homes, plans, signals, earnings, standing.discomfort[seats])

    @classmethod
    def opening(cls, homes: Homes, signals: Floats) -> "Bidders":
        """On their original plans, all with the same signals."""
        load, discomfort = assess(homes, homes.original)
        rows = np.tile(signals, (len(homes), 1))
        return cls(homes, homes.original, rows, load @ signals, discomfort)

    def offer(self, plans: Plans) -> Offers:
        load, discomfort = assess(self.homes, plans)
        reward = np.einsum("nt,nt->n", load, self.signals) - self.earnings
        return Offers(plans, reward, discomfort - self.discomfort)

    def best(self, weight: float, *, stand_in: bool = True) -> Offers:
        """The largest `R − weight·rise`."""
        return self.offer(best_plans(self.homes, self.signals, weight, stand_in=stand_in))

    def best_that_breaks_even(self, weight: float, *, stand_in: bool = True) -> Offers:
        """The same among plans with `R ≥ rise`. Only where that binds is a frontier needed."""
        free = self.best(weight, stand_in=stand_in)
        plans = self.blank()
        plans.starts[:], plans.levels[:] = free.plans.starts, free.plans.levels
        for row in np.flatnonzero(free.reward_kwh < free.rise - TOLERANCE).tolist():
            frontier, reward, rise = self.frontier(row, stand_in=stand_in)
            merit = np.where(reward >= rise - TOLERANCE, reward - weight * rise, -np.inf)
            write_plan(plans, row, frontier, merit.argmax())
        return self.offer(plans)

    def frontier(self, row: int, *, stand_in: bool = True) -> tuple[Frontier, Floats, Floats]:
        """With each point's reward and rise from the current plan."""
        frontier = frontier_of(self.homes, row, self.signals[row], stand_in=stand_in)
        reward = frontier.reward_kwh + frontier.original_earnings - self.earnings[row]
        return frontier, reward, frontier.discomfort - self.discomfort[row]

    def blank(self) -> Plans:
        """A copy of the current plans, to write into."""
        return Plans(self.plans.starts.copy(), self.plans.levels.copy())

    def actions(self, settings: FlexSettings, offers: Offers, ask: Floats, bids: Bools) -> Floats:
        """Rows that do not bid get the action that keeps their plan."""
        wishes = wishes_for(self.homes, self.plans, offers.plans)
        asks = ask_to_action(settings, ask, offers.reward_kwh)
        return np.where(bids[:, None], np.column_stack([wishes, asks]), 0.0)


def write_plan(plans: Plans, row: int, frontier: Frontier, point: int | np.integer) -> None:
    plan = frontier.plan(int(point))
    plans.starts[row], plans.levels[row] = plan.starts[0], plan.levels[0]
