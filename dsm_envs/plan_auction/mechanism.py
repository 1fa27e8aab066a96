"""The rules of the usage-plan auction."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.communities import seated
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.sources import Source
from dsm_envs.plan_auction import rendering
from dsm_envs.plan_auction.capacity import NO_DATE, capacity_days
from dsm_envs.plan_auction.clearing import Auctioneer, of_plan
from dsm_envs.plan_auction.models import NO_PLAN
from dsm_envs.plan_auction.observation import Observer
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.pool import household_pool
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.settlement import EnergyFlows, draw_output, settle
from dsm_envs.plan_auction.state import Ledger, PlanState
from dsm_envs.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CEILING_MARGIN = 1.05
_GAP_WORTH_TELLING = 0.001
_TIE = 1e-9


class PlanAuction(Mechanism[PlanSettings, PlanState]):
    """Each household bids for every plan, a day's allowance of renewable energy by slot.

    It wins at most one, so that the winning bids add up to the most and the allowances fit the
    capacity. The reward is the plan's true value minus the payment. A step is one day.
    """

    settings_type = PlanSettings

    def __init__(self, settings: PlanSettings) -> None:
        super().__init__(settings)
        self.plans, days = allowances(settings.plans), capacity_days(settings)
        self.action_size, self._capacities = len(self.plans), days.kwh
        self._dates = days.dates
        self.playable_dates = None if settings.instance else days.dates
        self.bid_ceilings = _ceilings(settings, self.plans)
        self._observer = Observer(
            self.n_households, self.plans, self.bid_ceilings, days.mean_training_kwh
        )
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self._pool = household_pool(settings)
        self.home_values = self._pool.values
        self.auctioneer = Auctioneer(
            self.plans,
            self.n_households,
            days.kwh.max(axis=0),
            settings.provider_storage,
            settings.solver,
        )
        if isinstance(settings.generation, Source):
            self.calendar_episodes = len(days.dates)
        self.notes = days.notes
        if self._pool.mean_gap > _GAP_WORTH_TELLING:
            self.notes += (
                "Homes follow the best schedule that a local search found. Better ones could be "
                f"worth at most {self._pool.mean_gap:.1%} more. Scores and regrets are for the "
                "values as they were found.",
            )
        if not self.auctioneer.is_exact:
            self.notes += (
                "Auctions of this size are not always solved exactly. 'allocation_gap' is their "
                "proven gap, 0 where they were, and an exact auction's payments lie from "
                "'payments_low' to 'payments_high'.",
            )

    def draw(self, rng: np.random.Generator, copies: int) -> PlanState:
        return self._open(rng, rng.integers(len(self._capacities), size=copies))

    def draw_calendar(self, rng: np.random.Generator) -> PlanState:
        return self._open(rng, np.arange(len(self._capacities)))

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> PlanState:
        return self._open(rng, np.searchsorted(self._dates, dates))

    def dates_of(self, state: PlanState) -> Ints | None:
        return None if (state.dates == NO_DATE).any() else state.dates

    def redraw_future(self, rng: np.random.Generator, state: PlanState) -> PlanState:
        """The day's output, and the order of ties."""
        output = draw_output(rng, state.capacity, self.settings.forecast_error)
        ahead = np.flatnonzero(~state.ledger.cleared)
        redrawn = replace(state, output=output, tie_order=self._tie_order(rng, len(state)))
        return state.put(ahead, redrawn.take(ahead))

    def redraw_others(
        self, rng: np.random.Generator, state: PlanState, household: int
    ) -> PlanState:
        """An opening state, with all that this household cannot see drawn anew from these homes."""
        homes, own = self._homes(rng, len(state)), state.homes[:, household]
        if self.settings.listed:
            # No listed home sits twice, so whoever drew this one takes the household's instead.
            homes = np.where(homes == own[:, None], homes[:, household, None], homes)
        values = self.home_values[homes]
        homes[:, household], values[:, household] = own, state.values[:, household]
        output = draw_output(rng, state.capacity, self.settings.forecast_error)
        order = self._tie_order(rng, len(state))
        return replace(state, homes=homes, values=values, output=output, tie_order=order)

    def observe(self, state: PlanState) -> Floats:
        return self._observer.observe(state.values, state.capacity)

    def observe_seats(self, state: PlanState, copies: Ints, households: Ints) -> Floats:
        if len(copies) > len(state):
            return super().observe_seats(state, copies, households)
        values = state.values[copies, households, None]
        return self._observer.observe(values, state.capacity[copies])[:, 0]

    def global_view(self, state: PlanState) -> Floats:
        return self._observer.global_view(state.values, state.capacity)

    def status_quo(self, state: PlanState) -> Floats:
        return np.full(state.values.shape, -1.0)

    def bids_of(self, actions: Floats) -> Floats:
        return (np.asarray(actions, dtype=float) + 1) * (self.bid_ceilings / 2)

    def actions_of(self, bids: Floats) -> Floats:
        return np.clip(2 * bids / self.bid_ceilings - 1, -1.0, 1.0)

    def step(self, state: PlanState, actions: Floats) -> Transition[PlanState]:
        rule, bids = self.settings.payment_rule, self.bids_of(actions)
        clearing = self.auctioneer.clear(bids, state.capacity, state.tie_order, rule == "vcg")
        allocation, over = clearing.allocation, np.ones(len(state), dtype=bool)
        low, high = clearing.payment_bounds(rule)
        return Transition(
            state=replace(state, ledger=Ledger(over, bids, clearing)),
            reward_parts={
                "value": of_plan(state.values, allocation),
                "payment": -clearing.payments(rule),
            },
            terminated=over,
            truncated=~over,
            shielded=np.zeros(allocation.shape, dtype=bool),
            details={
                "plan": allocation,
                "allocation_gap": np.repeat(clearing.gap[:, None], self.n_households, axis=1),
                "payment_low": low,
                "payment_high": high,
            },
        )

    @property
    def weighs_moves(self) -> bool:
        return self.auctioneer.is_exact and type(self).step is PlanAuction.step

    def weigh_moves(
        self, state: PlanState, actions: Floats, household: int, moves: Floats
    ) -> Transition[PlanState]:
        """The rivals' bids set a threshold for each plan, which holds for every try."""
        bids, own = self.bids_of(actions), self.bids_of(moves)
        thresholds = self.auctioneer.thresholds(np.delete(bids, household, 1), state.capacity)
        plan, paid, is_tied = _best_margins(own, thresholds, _TIE * self.bid_ceilings.max())
        rule = self.settings.payment_rule
        if is_tied.any():
            # Only the whole auction knows who wins a tie.
            copies = np.nonzero(is_tied)[0]
            bids = bids[copies]
            bids[:, household] = own[is_tied]
            clearing = self.auctioneer.clear(bids, state.capacity[copies], state.tie_order[copies])
            plan[is_tied] = clearing.allocation[:, household]
            paid[is_tied] = clearing.payments("vcg")[:, household]
        paid = paid if rule == "vcg" else of_plan(own, plan)
        over = np.ones(len(state), dtype=bool)
        return Transition(
            state=state,
            reward_parts={
                "value": of_plan(state.values[:, household, None], plan),
                "payment": -paid,
            },
            terminated=over,
            truncated=~over,
            shielded=np.zeros(plan.shape, dtype=bool),
            details={
                "plan": plan,
                "allocation_gap": np.zeros(plan.shape),
                "payment_low": paid,
                "payment_high": paid,
            },
        )

    def system_figures(self, state: PlanState) -> dict[str, Floats]:
        figures, clearing = self._settle(state)[0], state.ledger.clearing
        if self.auctioneer.is_exact:
            return figures
        low, high = clearing.total_payment_bounds(self.settings.payment_rule)
        return {
            **figures,
            "allocation_gap": clearing.gap,
            "payments_low": low,
            "payments_high": high,
        }

    def describe(self, state: PlanState) -> str:
        return rendering.describe(self.settings, state, self._settle(state)[0])

    def plot(self, state: PlanState, figure: "Figure") -> None:
        rendering.plot(self.settings, state, self._settle(state)[1], figure)

    def _settle(self, state: PlanState) -> tuple[dict[str, Floats], EnergyFlows]:
        clearing = state.ledger.clearing
        return settle(
            self.settings,
            self.plans,
            self._pool,
            state.homes,
            clearing.allocation,
            clearing.payments(self.settings.payment_rule),
            state.capacity,
            state.output,
        )

    def _open(self, rng: np.random.Generator, days: Ints) -> PlanState:
        capacity, homes = self._capacities[days], self._homes(rng, len(days))
        return PlanState(
            capacity=capacity,
            homes=homes,
            values=self.home_values[homes],
            output=draw_output(rng, capacity, self.settings.forecast_error),
            tie_order=self._tie_order(rng, len(days)),
            ledger=Ledger.empty(len(days), self.n_households, self.action_size),
            dates=self._dates[days],
        )

    def _homes(self, rng: np.random.Generator, copies: int) -> Ints:
        if self.settings.listed:
            return seated(rng, copies, len(self.home_values), self.n_households)
        return rng.integers(len(self.home_values), size=(copies, self.n_households))

    def _tie_order(self, rng: np.random.Generator, copies: int) -> Ints:
        if self.settings.instance:
            return np.tile(self.settings.instance.order, (copies, 1))
        return rng.random((copies, self.n_households)).argsort(axis=1)


def _best_margins(bids: Floats, thresholds: Floats, tie: float) -> tuple[Ints, Floats, Bools]:
    """By copy and try: the plan whose bid passes its threshold most, that threshold, and whether
    another plan, or none, comes within `tie` of it."""
    margins = np.where(bids > 0, bids - thresholds[:, None], -np.inf)
    plan = margins.argmax(axis=-1)
    best = of_plan(margins, plan)
    near = np.einsum("ctp->ct", margins >= (np.maximum(best, 0.0) - tie)[..., None], dtype=int)
    plan[best <= 0] = NO_PLAN
    return plan, of_plan(thresholds[:, None], plan), near + (best <= tie) > 1


def _ceilings(settings: PlanSettings, plans: Floats) -> Floats:
    """No plan is worth more than buying its energy would cost, unless a listed home says so.

    Under one ceiling for all plans, an untrained policy always wins the smallest, and learns
    nothing about the others.
    """
    given = [home.values for home in settings.listed if home.values]
    highest = np.array([plans @ settings.price, *given]).max(axis=0)
    return _CEILING_MARGIN * highest.clip(min(highest[highest > 0], default=1.0))
