"""The rules of the parallel auctions."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.parallel_auctions import rendering
from dsm_envs.parallel_auctions.clearing import (
    actions_to_bids,
    cheapest_slot_actions,
    clearing_prices,
    placed_bids,
    winners,
)
from dsm_envs.parallel_auctions.expectation import expected_outcome, mean_outcome, mean_prices
from dsm_envs.parallel_auctions.households import Community, slot_kwh
from dsm_envs.parallel_auctions.observation import Observer
from dsm_envs.parallel_auctions.prices import DatedPrices, DrawnPrices, InstancePrices, PriceRun
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState, Future, Households, Ledger, Outlook
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.peaks import peak_to_average

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ParallelAuctions(Mechanism[AuctionSettings, AuctionState]):
    """A household must run a load in any `s` slots of its window, and bids for all at once.

    It wins a slot whose price is at most its bid and pays that price. Each slot that it is
    short costs the backup price, and a surplus is thrown away. A step is one day.
    """

    settings_type = AuctionSettings

    def __init__(self, settings: AuctionSettings) -> None:
        super().__init__(settings)
        self._observer = Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self.action_size = settings.n_slots
        self._earlier_days, self._community = settings.earlier_days, Community(settings)
        self._prices: DatedPrices | DrawnPrices | InstancePrices
        if settings.instance:
            self._prices = InstancePrices(settings.instance)
        elif settings.is_dated:
            self._prices = DatedPrices(settings)
            self.calendar_episodes, self.notes = self._prices.calendar_episodes, self._prices.notes
            self.playable_dates = self._prices.playable_dates
        else:
            self._prices = DrawnPrices(settings)

    def draw(self, rng: np.random.Generator, copies: int) -> AuctionState:
        return self._open(rng, self._prices.draw(rng, copies))

    def draw_calendar(self, rng: np.random.Generator) -> AuctionState:
        assert isinstance(self._prices, DatedPrices)
        return self._open(rng, self._prices.calendar())

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> AuctionState:
        assert isinstance(self._prices, DatedPrices)
        return self._open(rng, self._prices.on(dates))

    def dates_of(self, state: AuctionState) -> Ints | None:
        return state.outlook.date if self.settings.is_dated else None

    def redraw_future(self, rng: np.random.Generator, state: AuctionState) -> AuctionState:
        """The prices and ties of the days that have not cleared."""
        old, days = state.future, np.arange(self.settings.days_per_episode)
        cleared = (days < state.ledger.days_played[:, None])[..., None]
        prices = np.where(cleared, old.prices, self._prices.redraw(rng, state))
        tie_order = np.where(cleared[..., None], old.tie_order, self._tie_order(rng, len(state)))
        return replace(state, future=Future(prices, old.dates, tie_order))

    def observe(self, state: AuctionState) -> Floats:
        played, everyone = state.ledger.days_played, np.arange(self.n_households)
        return self._observer.observe(state.households, state.outlook, played, everyone)

    def observe_seats(self, state: AuctionState, copies: Ints, households: Ints) -> Floats:
        if len(copies) > len(state):
            return super().observe_seats(state, copies, households)
        seats, played = households[:, None], state.ledger.days_played[copies]
        homes = state.households.take((copies[:, None], seats))
        return self._observer.observe(homes, state.outlook.take(copies), played, seats)[:, 0]

    def global_view(self, state: AuctionState) -> Floats:
        return self._observer.global_view(state.households, state.outlook, state.ledger.days_played)

    def status_quo(self, state: AuctionState) -> Floats:
        homes = state.households
        mean_price = state.outlook.mean_price[:, None]
        return cheapest_slot_actions(mean_price, homes.window, homes.slots_needed)

    def step(self, state: AuctionState, actions: Floats) -> Transition[AuctionState]:
        settings, homes, ledger = self.settings, state.households, state.ledger
        kwh = slot_kwh(settings, homes)
        bids, dropped = placed_bids(actions, homes.window, settings.backup_price)
        prices, won, payments_per_kwh, slots_short = self._settle(state, bids)
        payments, backup_kwh = kwh * payments_per_kwh, kwh * slots_short
        # Over a short axis, einsum adds up several times as fast as sum.
        slots_won = np.einsum("cht->ch", won)
        surplus_kwh = kwh * np.maximum(slots_won + slots_short - homes.slots_needed, 0.0)
        ledger = Ledger(
            days_played=ledger.days_played + 1,
            bids=bids,
            won=won,
            clearing_prices=prices,
            payments=ledger.payments + payments.sum(axis=1),
            backup_kwh=ledger.backup_kwh + backup_kwh.sum(axis=1),
            surplus_kwh=ledger.surplus_kwh + surplus_kwh.sum(axis=1),
            bought_kwh=ledger.bought_kwh + np.einsum("ch,cht->ct", kwh, won),
        )
        terminated = ledger.days_played >= settings.days_per_episode
        state = replace(state, ledger=ledger)
        if self._earlier_days and not terminated.all():
            state = replace(state, outlook=self._next_outlook(state))
        return Transition(
            state=state,
            reward_parts={"market": -payments, "backup": -backup_kwh * settings.backup_price},
            terminated=terminated,
            truncated=np.zeros_like(terminated),
            shielded=dropped,
            details={"slots_won": slots_won, "backup_kwh": backup_kwh, "surplus_kwh": surplus_kwh},
        )

    def system_figures(self, state: AuctionState) -> dict[str, Floats]:
        ledger = state.ledger
        return {
            "total_cost": ledger.payments + ledger.backup_kwh * self.settings.backup_price,
            "payments": ledger.payments,
            "backup_kwh": ledger.backup_kwh,
            "surplus_kwh": ledger.surplus_kwh,
            "peak_to_average": peak_to_average(ledger.bought_kwh),
        }

    def describe(self, state: AuctionState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: AuctionState, figure: "Figure") -> None:
        rendering.plot(self.settings, state, figure)

    def _settle(self, state: AuctionState, bids: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The slots' prices, and each household's wins, payment per kWh and missing slots."""
        settings, needed = self.settings, state.households.slots_needed
        prices = state.today(state.future.prices)
        if settings.reward == "expected" and self._earlier_days:
            return prices, *mean_outcome(state.outlook.history, bids, needed)
        if settings.reward == "expected":
            outlook, backup_price = state.outlook, settings.backup_price
            chances, payments, shortfalls = expected_outcome(
                outlook.normal_mean, outlook.normal_std, bids / backup_price, needed
            )
            return prices, chances, payments * backup_price, shortfalls
        if settings.market == "price_maker":
            won = winners(bids, prices, settings.units, state.today(state.future.tie_order))
            prices = clearing_prices(bids, prices, settings.units)
        else:
            won = bids >= prices[:, None]
        wins = won.astype(float)
        payments = np.einsum("cht,ct->ch", wins, prices)
        return prices, wins, payments, np.maximum(needed - np.einsum("cht->ch", wins), 0.0)

    def _open(self, rng: np.random.Generator, run: PriceRun) -> AuctionState:
        settings, earlier, copies = self.settings, self._earlier_days, len(run.prices)
        households, history = self._community.draw(rng, copies), run.prices[:, :earlier]
        if settings.market == "price_maker" and not settings.instance:
            history = self._status_quo_prices(households, history)
        if settings.knows_distribution:
            mean_price = settings.backup_price * mean_prices(run.normal_mean, run.normal_std)
        else:
            mean_price = self._capped_mean(history)
        outlook = Outlook(
            mean_price=mean_price,
            normal_mean=run.normal_mean,
            normal_std=run.normal_std,
            history=history,
            history_dates=run.dates[:, :earlier],
            date=run.dates[:, earlier],
        )
        future = Future(
            run.prices[:, earlier:], run.dates[:, earlier:], self._tie_order(rng, copies)
        )
        ledger = Ledger.empty(copies, self.n_households, settings.n_slots)
        return AuctionState(households, outlook, future, ledger)

    def _tie_order(self, rng: np.random.Generator, copies: int) -> Floats:
        settings, instance = self.settings, self.settings.instance
        contenders = self.n_households if settings.market == "price_maker" else 0
        shape = (copies, settings.days_per_episode, contenders, settings.n_slots)
        if instance is None:
            return rng.random(shape)
        return np.full(shape, instance.tie_order or -np.arange(contenders)[:, None], dtype=float)

    def _status_quo_prices(self, homes: Households, reserves: Floats) -> Floats:
        """The earlier days' clearing prices, had each household played the status quo on them."""
        backup_price = self.settings.backup_price
        history, belief = np.empty_like(reserves), reserves[:, 0]
        seen = np.zeros_like(belief)
        for day in range(reserves.shape[1]):
            actions = cheapest_slot_actions(belief[:, None], homes.window, homes.slots_needed)
            bids = actions_to_bids(actions, homes.window, backup_price)
            history[:, day] = clearing_prices(bids, reserves[:, day], self.settings.units)
            belief = seen = seen + np.minimum(history[:, day], backup_price)
        return history

    def _next_outlook(self, state: AuctionState) -> Outlook:
        """The day just cleared joins the history, in the copies that go on."""
        going_on = np.flatnonzero(state.ledger.days_played < self.settings.days_per_episode)
        old, ledger = state.outlook.take(going_on), state.ledger
        history = np.concatenate([old.history[:, 1:], ledger.clearing_prices[going_on, None]], 1)
        new = replace(
            old,
            mean_price=self._capped_mean(history),
            history=history,
            history_dates=np.column_stack([old.history_dates[:, 1:], old.date]),
            date=state.future.dates[going_on, ledger.days_played[going_on]],
        )
        return state.outlook.put(going_on, new)

    def _capped_mean(self, history: Floats) -> Floats:
        return np.minimum(history, self.settings.backup_price).mean(axis=1)
