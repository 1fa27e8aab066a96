"""A price maker's best bids for the prices that it can expect, given only what it observes."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from dsm_baselines.parallel_auctions.experience import Seen
from dsm_baselines.parallel_auctions.scenario_search import searched_bids
from dsm_envs.core.policy import StatePolicy
from dsm_envs.parallel_auctions import ParallelAuctions
from dsm_envs.parallel_auctions.clearing import bids_to_actions
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats, Ints

SCENARIOS = 256
_MEAN_CLASSES, _SPREAD_CLASSES = 24, 6
_RIDGE = 1e-4
_SLOTS_AT_ONCE = 8192
_MOST_SLOTS_FITTED = 100_000


class PriceScenarios:
    """From an observation to equally likely days of the prices that the household will face.

    Two regressions give a slot's mean price and the spread around it. Its prices are those of the
    training days' slots for which both were alike. They are put together into days as prices rose
    and fell together on training days (the Schaake shuffle of Clark et al., 2004).
    """

    def __init__(self, seen: Seen, prices: Floats) -> None:
        rng, kept = np.random.default_rng(0), max(SCENARIOS, _MOST_SLOTS_FITTED // prices.shape[1])
        features, order = _features(seen)[:kept], _by_mean_price(seen)[:SCENARIOS]
        shape, features = features.shape[:2], features.reshape(-1, features.shape[-1])
        prices = prices[:kept].ravel()
        self._centre, self._scale = features.mean(axis=0), features.std(axis=0) + 1e-3
        self._weights = self._fit(features, np.clip(prices, -1.0, 1.0))
        mean, spread = self._moments(features)

        self._mean_edges = _edges(mean, _MEAN_CLASSES)
        by_mean = np.searchsorted(self._mean_edges, mean)
        self._spread_edges = np.array(
            [_edges(spread[by_mean == n], _SPREAD_CLASSES) for n in range(_MEAN_CLASSES)]
        )
        classes = self._classes(mean, spread)
        sizes = np.bincount(classes, minlength=_MEAN_CLASSES * _SPREAD_CLASSES)
        firsts, ranked = (
            sizes.cumsum() - sizes,
            np.lexsort((rng.random(len(prices)), prices, classes)),
        )
        # A class that no training day had borrows the price next to it.
        places = firsts[:, None] + sizes[:, None] * (np.arange(SCENARIOS) + 0.5) / SCENARIOS
        self._quantiles = prices[ranked].take(places.astype(int), mode="clip")
        dearness = ((ranked.argsort() - firsts[classes]) / sizes[classes]).reshape(shape)
        # Slots are matched by their place in mean price, since rivals crowd the cheap ones.
        self._shuffle = np.take_along_axis(dearness[:SCENARIOS], order, 1).argsort(0).argsort(0)

    def days(self, seen: Seen) -> Iterator[Floats]:
        """For each row, `[SCENARIOS, slots]` in shares of the backup price. inf if closed."""
        features, places = _features(seen), _by_mean_price(seen).argsort(axis=1)
        classes = self._classes(*self._moments(features.reshape(-1, features.shape[-1])))
        for own, place, window in zip(
            classes.reshape(places.shape), places, seen.window, strict=True
        ):
            yield np.where(window, self._quantiles[own, self._shuffle[:, place]], np.inf)

    def _fit(self, features: Floats, prices: Floats) -> Floats:
        """Least squares for the price and its square."""
        gram, moments, done = np.zeros(()), np.zeros(()), 0
        for terms in self._terms(features):
            own, done = prices[done : done + terms.shape[1]], done + terms.shape[1]
            gram, moments = gram + terms @ terms.T, moments + terms @ np.column_stack([own, own**2])
        return np.linalg.solve(gram + _RIDGE * done * np.eye(len(gram)), moments)

    def _moments(self, features: Floats) -> tuple[Floats, Floats]:
        mean, square = np.hstack([self._weights.T @ terms for terms in self._terms(features)])
        # Rounded, so that equal observations share a class whatever batch they come in.
        return mean.round(6), (square - mean**2).round(6)

    def _terms(self, features: Floats) -> Iterator[Floats]:
        """Every product of up to three features, `[terms, slots]`, for some slots at a time."""
        products = list(combinations_with_replacement(range(features.shape[1] + 1), 3))
        for first in range(0, len(features), _SLOTS_AT_ONCE):
            scaled = (features[first : first + _SLOTS_AT_ONCE] - self._centre) / self._scale
            rows = np.vstack([np.ones(len(scaled)), np.clip(scaled, -3.0, 3.0).T.copy()])
            yield np.array([rows[a] * rows[b] * rows[c] for a, b, c in products])

    def _classes(self, mean: Floats, spread: Floats) -> Ints:
        by_mean = np.searchsorted(self._mean_edges, mean)
        return by_mean * _SPREAD_CLASSES + (spread[:, None] > self._spread_edges[by_mean]).sum(1)


class OptimalBid(StatePolicy):
    """The bids that cost least over the `PriceScenarios`, as far as the search can find them."""

    def __init__(
        self, mechanism: ParallelAuctions, training_days: Callable[[], tuple[Seen, Floats]]
    ) -> None:
        self._mechanism, self._training_days = mechanism, training_days

    @cached_property
    def scenarios(self) -> PriceScenarios:
        return PriceScenarios(*self._training_days())

    def act(self, state: AuctionState, seats: Bools, rival_actions: Floats) -> Floats:
        seen = Seen.at(self._mechanism, state, seats)
        bids = map(searched_bids, self.scenarios.days(seen), seen.slots_needed)
        return bids_to_actions(np.array(list(bids)), 1.0)


def _by_mean_price(seen: Seen) -> Ints:
    return seen.parts["mean_price"].argsort(axis=1, kind="stable")


def _features(seen: Seen) -> Floats:
    """`[rows, slots, features]`"""
    parts, mean = seen.parts, seen.parts["mean_price"]
    slots = np.linspace(-1.0, 1.0, mean.shape[1])
    # Rivals choose within their windows, so a slot competes mostly with those near it.
    nearness = 1 - np.abs(slots[:, None] - slots) / 2
    nearness /= nearness.sum(axis=1, keepdims=True)
    cheaper = [(mean < mean[:, [slot]]) @ weights for slot, weights in enumerate(nearness)]
    columns = [
        mean,
        parts["price_std"],
        parts["last_day_price"],
        np.transpose(cheaper),
        np.abs(slots),
    ]
    columns += [parts["price_std"].min(axis=1, keepdims=True), mean.mean(axis=1, keepdims=True)]
    # Crowded days cleared at the backup price. With the mean, this betrays the other days' price.
    columns += [parts["price_std"] ** 2 / (1.001 - mean)]
    if "like_days_price" in parts:
        columns += [parts["like_days_price"], parts["last_week_price"]]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _edges(values: Floats, classes: int) -> Floats:
    """Those between classes of equal size."""
    return np.quantile(values if len(values) else [0.0], np.arange(1, classes) / classes)
