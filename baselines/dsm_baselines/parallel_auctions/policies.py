"""The baselines as policies: each household's problem, solved and sent as an action."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from dsm_baselines.parallel_auctions.forecast import LinearForecast
from dsm_baselines.parallel_auctions.independent import IndependentProblem
from dsm_baselines.parallel_auctions.scenarios import ScenarioProblem
from dsm_envs.core.policy import StatePolicy
from dsm_envs.parallel_auctions import AuctionSettings, ParallelAuctions
from dsm_envs.parallel_auctions.clearing import (
    actions_to_bids,
    bids_to_actions,
    cheapest_slot_actions,
    prices_faced,
)
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats

# The time of a solve grows faster than this number.
FORECAST_SCENARIOS = 40

# From a copy, a window and a number of slots needed, to bids in shares of the backup price.
_Bidder = Callable[[int, Bools, int], Floats]


def _each_household(state: AuctionState, seats: Bools, bidder: _Bidder) -> Floats:
    windows, needs = state.households.window[seats], state.households.slots_needed[seats]
    bids = np.zeros(windows.shape)
    for row, copy in enumerate(np.nonzero(seats)[0].tolist()):
        bids[row, windows[row]] = bidder(copy, windows[row], int(needs[row]))
    return bids_to_actions(bids, 1.0)


class KnownDistribution(StatePolicy):
    """Solves each household's `IndependentProblem`."""

    def __init__(self, method: Callable[[IndependentProblem], Floats]) -> None:
        self._method = method

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        mean, std = state.outlook.normal_mean, state.outlook.normal_std

        def bidder(copy: int, window: Bools, needed: int) -> Floats:
            table = np.column_stack([mean[copy, window], std[copy, window]])
            return _remembered(self._method, table.tobytes(), needed)

        return _each_household(state, seats, bidder)


# Every policy of a comparison asks for the same optimum, to measure its regret.
@lru_cache(maxsize=8192)
def _remembered(
    method: Callable[[IndependentProblem], Floats], table: bytes, needed: int
) -> Floats:
    return method(IndependentProblem(np.frombuffer(table).reshape(-1, 2).copy(), needed))


class EarlierDays(StatePolicy):
    """Solves each household's `ScenarioProblem`, with the earlier days as the scenarios."""

    def __init__(self, method: Callable[[ScenarioProblem], Floats], backup_price: float) -> None:
        self._method = method
        self._backup_price = backup_price

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        return _on_scenarios(state, seats, state.outlook.history / self._backup_price, self._method)


def milp_bids(problem: ScenarioProblem) -> Floats:
    return problem.optimal()[0]


def _on_scenarios(
    state: AuctionState, seats: Bools, days: Floats, method: Callable[[ScenarioProblem], Floats]
) -> Floats:
    def bidder(copy: int, window: Bools, needed: int) -> Floats:
        return _solved(method, days[copy][:, window].tobytes(), days.shape[1], needed)

    return _each_household(state, seats, bidder)


# Every episode of an instance poses the same problems.
@lru_cache(maxsize=256)
def _solved(
    method: Callable[[ScenarioProblem], Floats], prices: bytes, days: int, needed: int
) -> Floats:
    return method(ScenarioProblem(np.frombuffer(prices).reshape(days, -1).copy(), needed))


class Forecasting(StatePolicy):
    """`cheapest_slots` on a forecast, or the MILP on that forecast plus past errors."""

    def __init__(self, training: Callable[[], ParallelAuctions], *, with_scenarios: bool) -> None:
        self._training = training
        self._with_scenarios = with_scenarios

    @cached_property
    def _forecast(self) -> LinearForecast:
        settings = self._training().settings.model_copy(
            update={"days_per_episode": 1, "n_households": 1, "households": None}
        )
        days = ParallelAuctions(settings).draw_calendar(np.random.default_rng(0))
        return LinearForecast(days.outlook, days.future.prices[:, 0], settings.backup_price)

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        forecast, homes = self._forecast.predict(state.outlook)[:, None], state.households
        if not self._with_scenarios:
            return cheapest_slot_actions(forecast, homes.window, homes.slots_needed)[seats]
        errors = self._forecast.errors
        spread_out = np.linspace(0, len(errors) - 1, min(len(errors), FORECAST_SCENARIOS))
        return _on_scenarios(state, seats, forecast + errors[spread_out.astype(int)], milp_bids)


class Hindsight(StatePolicy):
    """Knows the day's prices and the others' bids: the exact ex post best response."""

    def __init__(self, settings: AuctionSettings) -> None:
        self._settings = settings
        self.reads_rival_actions = settings.market == "price_maker"

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        prices, homes = true_prices(self._settings, state, rival_actions), state.households
        return cheapest_slot_actions(prices, homes.window, homes.slots_needed)[seats]


def true_prices(settings: AuctionSettings, state: AuctionState, actions: Floats) -> Floats:
    """`[copies, households, slots]`: what each slot would cost each household."""
    prices, window = state.today(state.future.prices), state.households.window
    if settings.market == "price_taker":
        return np.broadcast_to(prices[:, None], window.shape)
    bids = actions_to_bids(np.clip(actions, -1.0, 1.0), window, settings.backup_price)
    return prices_faced(bids, prices, settings.units)
