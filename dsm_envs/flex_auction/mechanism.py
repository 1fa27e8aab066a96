"""The rules of the flexibility auction."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.flex_auction import rendering
from dsm_envs.flex_auction.clearing import (
    action_to_ask,
    ineligible_reasons,
    scores,
    signals_for,
    winners,
)
from dsm_envs.flex_auction.devices import TOLERANCE, Homes, Plans
from dsm_envs.flex_auction.neighbourhoods import MADE_UP_GAP_KWH, Neighbourhoods
from dsm_envs.flex_auction.observation import Observer
from dsm_envs.flex_auction.planning import assess, follow_wishes
from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.flex_auction.state import (
    NO_DATE,
    Bids,
    FlexState,
    Future,
    Grid,
    Knowledge,
    Notice,
    Origin,
    Standing,
)
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.peaks import peak_to_average

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FlexAuction(Mechanism[FlexSettings, FlexState]):
    """An operator signals where it wants more or less load, and buys the best new plan.

    Each household bids a plan for its devices and an ask. The winner's plan replaces its current
    one, and it is paid the larger of its reward and its ask. A step is one round.
    """

    settings_type = FlexSettings

    def __init__(self, settings: FlexSettings) -> None:
        super().__init__(settings)
        self.neighbourhoods = Neighbourhoods(settings)
        self._observer = Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self.action_size = settings.shiftable_places + settings.store_places * settings.n_slots + 1
        self.notes = self.neighbourhoods.notes
        if not settings.instance:
            self.playable_dates = self.neighbourhoods.leading.dates
        elif not settings.instance.target_kwh:
            self.notes = (
                "The instance has no target_kwh, so an episode is one round. Distances are to a "
                f"made-up target, {MADE_UP_GAP_KWH:g} kWh beyond the dead band at a signal of 1.",
            )

    def draw(self, rng: np.random.Generator, copies: int) -> FlexState:
        if self.settings.instance:
            return self._opening(rng, *self.neighbourhoods.repeat(self.settings.instance, copies))
        return self.draw_on(rng, self.neighbourhoods.leading.draw_dates(rng, copies))

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> FlexState:
        return self._opening(rng, *self.neighbourhoods.draw_on(rng, dates))

    def dates_of(self, state: FlexState) -> Ints | None:
        return None if (state.origin.dates == NO_DATE).any() else state.origin.dates

    def redraw_future(self, rng: np.random.Generator, state: FlexState) -> FlexState:
        """Ties and delivery noise. The target stays, since the operator already knows it."""
        return replace(state, future=self._draw_future(rng, len(state)))

    def observe(self, state: FlexState) -> Floats:
        return self._observer.observe(state)

    def observe_seats(self, state: FlexState, copies: Ints, households: Ints) -> Floats:
        if len(copies) > len(state):
            return super().observe_seats(state, copies, households)
        return self._observer.observe(state.of_seats(copies, households))[:, 0]

    def global_view(self, state: FlexState) -> Floats:
        return self._observer.global_view(state)

    def status_quo(self, state: FlexState) -> Floats:
        return no_actions(self, len(state))

    def bids(self, state: Knowledge, actions: Floats) -> Bids:
        """The bids that these actions stand for."""
        plans, shielded = follow_wishes(state.homes, state.standing.plans, actions)
        load, discomfort = assess(state.homes, plans)
        reward = np.einsum("cht,ct->ch", load - state.standing.load_kwh, state.notice.signals)
        ask = action_to_ask(self.settings, actions[..., -1], reward)
        score = scores(self.settings, reward, ask)
        return Bids(plans, load, discomfort, reward, ask, score, shielded)

    def step(self, state: FlexState, actions: Floats) -> Transition[FlexState]:
        return self._award(state, self.bids(state, actions))

    def step_tries(self, state: FlexState, actions: Floats, tries: int) -> Transition[FlexState]:
        """A bid that is the same as in the first try is shielded and assessed only there."""
        if type(self).step is not FlexAuction.step:
            return self.step(state, actions)
        by_try = actions.reshape(tries, -1, self.action_size)
        is_new = (by_try != by_try[0]).any(axis=-1)
        is_new[0] = True
        seats = np.divmod(np.flatnonzero(is_new), self.n_households)
        bids = self.bids(state.of_seats(*seats), actions[seats][:, None])
        rows = np.where(is_new, is_new.cumsum().reshape(tries, -1) - 1, np.arange(is_new.shape[1]))
        rows = rows.reshape(actions.shape[:2])
        return self._award(state, bids.take((rows, np.zeros_like(rows))))

    def _award(self, state: FlexState, bids: Bids) -> Transition[FlexState]:
        settings, before = self.settings, state.standing
        won = winners(settings, bids.score, state.tie_order)
        payments = np.where(won, np.maximum(bids.reward_kwh, bids.ask), 0.0)
        standing = _awarded(before, bids, won, payments)
        grid = _moved(state.grid, (standing.load_kwh - before.load_kwh).sum(axis=1), won)
        count = np.maximum(won.sum(axis=1), 1)
        notice = Notice(
            signals=signals_for(settings, grid.target_kwh - grid.load_kwh),
            rounds_played=state.notice.rounds_played + 1,
            last_reward_kwh=(won * bids.reward_kwh).sum(axis=1) / count,
            last_payment=payments.sum(axis=1) / count,
        )
        # A round without a winner brings the load no closer either.
        closer = distance(grid, grid.load_kwh) < distance(grid, state.grid.load_kwh) - TOLERANCE
        terminated = ~closer | (settings.rounds == 1)
        truncated = ~terminated & (notice.rounds_played >= settings.rounds)
        fined = (terminated | truncated)[:, None] & standing.has_won
        details = {
            "won": won,
            "eligible": np.isfinite(bids.score),
            "bid_reward_kwh": bids.reward_kwh,
            "bid_ask": bids.ask,
            "bid_discomfort_rise": bids.discomfort - before.discomfort,
        }
        if settings.diagnostics:
            unchanged = (bids.load_kwh == before.load_kwh).all(axis=-1)
            details["ineligible_reason"] = ineligible_reasons(settings, bids.reward_kwh, unchanged)
        return Transition(
            state=replace(state, standing=standing, notice=notice, grid=grid),
            reward_parts={
                "payment": payments,
                "discomfort": before.discomfort - standing.discomfort,
                "fine": np.where(fined, -state.future.fines, 0.0),
            },
            terminated=terminated,
            truncated=truncated,
            shielded=bids.shielded,
            details=details,
        )

    def system_figures(self, state: FlexState) -> dict[str, Floats]:
        grid, standing = state.grid, state.standing
        remaining, payments = distance(grid, grid.load_kwh), standing.payments.sum(axis=1)
        net_change_kwh = np.abs(grid.load_kwh - grid.original_kwh).sum(axis=1)
        figures = {
            "distance_kwh": remaining,
            "progress": 1.0 - _ratio(remaining, distance(grid, grid.original_kwh)),
            "peak_to_average": peak_to_average(grid.load_kwh),
            "overshoot_kwh": grid.overshoot_kwh,
            "payments": payments,
            "cost_per_net_kwh": _ratio(payments, net_change_kwh),
            "discomfort": standing.discomfort.sum(axis=1),
            "rounds": state.notice.rounds_played.astype(float),
        }
        if self.settings.diagnostics:
            figures["harmful_payments"] = _harmful_payments(state)
            figures["harmful_payment_share"] = _ratio(figures["harmful_payments"], payments)
        if self.settings.delivery_noise_kwh:
            figures["fines"] = (standing.has_won * state.future.fines).sum(axis=1)
            delivered = grid.load_kwh + state.future.noise_kwh
            figures["delivered_distance_kwh"] = distance(grid, delivered)
        return figures

    def describe(self, state: FlexState) -> str:
        return rendering.describe(self.settings, state)

    def plot(self, state: FlexState, figure: "Figure") -> None:
        rendering.plot(self.settings, state, figure)

    def _opening(
        self, rng: np.random.Generator, homes: Homes, base_kwh: Floats, origin: Origin
    ) -> FlexState:
        copies = len(homes)
        device_kwh, nothing = assess(homes, homes.original)
        load = base_kwh + device_kwh.sum(axis=1)
        target = self.neighbourhoods.target_kwh(load)
        nobody, none = np.zeros(homes.shape, dtype=bool), np.zeros(copies)
        if instance := self.settings.instance:
            signals = np.tile(instance.signal_array, (copies, 1))
        else:
            signals = signals_for(self.settings, target - load)
        return FlexState(
            homes,
            Standing(homes.original, device_kwh, nothing, nothing, nobody),
            Notice(signals, np.zeros(copies, dtype=int), none, none),
            Grid(target, load, load, np.zeros_like(load), nobody, none),
            self._draw_future(rng, copies),
            origin,
        )

    def _draw_future(self, rng: np.random.Generator, copies: int) -> Future:
        settings, shape = self.settings, (copies, self.n_households)
        tie_seeds = rng.random((*shape, 2))
        if not settings.delivery_noise_kwh:
            return Future(tie_seeds, np.zeros(shape), np.zeros((copies, settings.n_slots)))
        noise = rng.normal(0.0, settings.delivery_noise_kwh, (*shape, settings.n_slots))
        beyond = np.maximum(np.abs(noise) - settings.fine_tolerance_kwh, 0.0).sum(axis=-1)
        return Future(tie_seeds, settings.fine_per_kwh * beyond, noise.sum(axis=1))


def distance(grid: Grid, load_kwh: Floats) -> Floats:
    """`[copies]`: Euclidean, from this load to the target."""
    return np.linalg.norm(grid.target_kwh - load_kwh, axis=1)


def _harmful_payments(state: FlexState) -> Floats:
    """An award that takes the load further from the target ends the auction, so it is the last."""
    grid = state.grid
    before = distance(grid, grid.load_kwh - grid.last_change_kwh)
    did_harm = distance(grid, grid.load_kwh) > before + TOLERANCE
    return did_harm * state.notice.last_payment * grid.last_winners.sum(axis=1)


def _awarded(before: Standing, bids: Bids, won: Bools, payments: Floats) -> Standing:
    return Standing(
        plans=Plans(
            _with_winners(before.plans.starts, bids.plans.starts, won),
            _with_winners(before.plans.levels, bids.plans.levels, won),
        ),
        load_kwh=_with_winners(before.load_kwh, bids.load_kwh, won),
        discomfort=np.where(won, bids.discomfort, before.discomfort),
        payments=before.payments + payments,
        has_won=before.has_won | won,
    )


def _with_winners(before: Floats, bid: Floats, won: Bools) -> Floats:
    after = before.copy()
    after[won] = bid[won]
    return after


def _moved(grid: Grid, change_kwh: Floats, won: Bools) -> Grid:
    gap = grid.target_kwh - grid.load_kwh
    past_target = np.maximum(np.sign(gap) * (change_kwh - gap), 0.0).sum(axis=1)
    return replace(
        grid,
        load_kwh=grid.load_kwh + change_kwh,
        last_change_kwh=change_kwh,
        last_winners=won,
        overshoot_kwh=grid.overshoot_kwh + past_target,
    )


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > TOLERANCE, below, np.nan)
