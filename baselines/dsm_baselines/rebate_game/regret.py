"""Exact utilities, regrets and best-response dynamics, where each household has a finite menu."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsm_envs.rebate_game.responses import with_battery_player
from dsm_envs.rebate_game.schemes import Scheme
from dsm_envs.rebate_game.settlement import capped_pot
from dsm_envs.rebate_game.shapley import (
    add_player,
    fit_polynomial,
    group_value,
    quadrature,
    shapley_value,
)
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled

LEAST_GAIN = 1e-12
MAX_SWEEPS = 1000


class Ending(IntEnum):
    """Only where best responses have `SETTLED` is their last profile an equilibrium."""

    SETTLED = 0
    CYCLE = 1
    UNFINISHED = 2


@dataclass(frozen=True, eq=False)
class MenuGames:
    """A batch of events. A profile is `[events, households]`, and holds each one's option."""

    scheme: Scheme
    price: Floats
    baseline_kwh: Floats
    """`[events, households]`"""
    use_kwh: Floats
    """`[events, households, options]`"""
    costs: Floats
    """`[events, households, options]`"""
    battery_player_kwh: Floats | float = 0.0

    def utilities(self, profile: Ints) -> Floats:
        """`[events, households, options]`: each option's reward, if only that household moves."""
        return _all_utilities(*self._arguments(profile), False)

    def rewards(self, profile: Ints) -> Floats:
        return chosen(_all_utilities(*self._arguments(profile), True), profile)

    def regrets(self, profile: Ints) -> Floats:
        utilities = _all_utilities(*self._arguments(profile), True)
        return utilities.max(axis=2) - chosen(utilities, profile)

    def dynamics(self, start: Ints, free: Bools | None = None) -> tuple[Ints, Ints]:
        """The last profile and its `Ending`, as the `free` households best respond in turn."""
        free = np.ones(start.shape, dtype=bool) if free is None else np.array(free, order="C")
        return _dynamics(*self._arguments(start), free)

    def everyone_at(self, option: int) -> Ints:
        """A negative option counts from the highest."""
        return np.full(self.baseline_kwh.shape, option % self.costs.shape[2])

    def _arguments(
        self, profile: Ints
    ) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Ints]:
        return (
            self.scheme.terms(self.price, self.baseline_kwh.sum(axis=1)),
            quadrature(self.scheme.degree),
            with_battery_player(self.baseline_kwh, 0.0),
            with_battery_player(chosen(self.use_kwh, profile), -self.battery_player_kwh),
            np.ascontiguousarray(self.use_kwh),
            np.ascontiguousarray(self.costs),
            np.array(profile, dtype=np.int64, order="C"),
        )


def chosen(by_option: Floats, profile: Ints) -> Floats:
    return np.take_along_axis(by_option, profile[..., None], axis=-1)[..., 0]


@compiled
def _own_utilities(
    utilities: Floats,
    terms: Floats,
    nodes: Floats,
    baseline: Floats,
    use: Floats,
    home: int,
    uses: Floats,
    costs: Floats,
    current: int,
    only_gains: bool | np.bool_,
) -> None:
    """With `only_gains`, an option that is proven worse than the current one may get -inf."""
    orders = nodes.shape[2] - 1
    others, sums, polynomial = np.zeros((2, orders)), np.empty((2, orders)), np.empty((4, orders))
    others_use = 0.0
    for other in range(len(use)):
        if other != home:
            add_player(others, terms, baseline[other] - use[other], use[other])
            others_use += use[other]
    floor = -np.inf
    for step in range(len(uses)):
        option = (current + step) % len(uses)
        cut = baseline[home] - uses[option]
        for k in range(orders):
            sums[0, k], sums[1, k] = others[0, k], others[1, k]
        add_player(sums, terms, cut, uses[option])
        value = group_value(sums, terms)
        pot = capped_pot(value, sums[0, 1], terms[3] * (others_use + uses[option]))
        payout = 0.0
        if pot > 0:
            fit_polynomial(polynomial, sums, terms, nodes)
            own_claim = max(shapley_value(polynomial, terms, cut, uses[option]), 0.0)
            # The claims add up to the value or more, which bounds the payout without a loop.
            if pot * own_claim / value - costs[option] < floor:
                payout = -np.inf
            elif own_claim > 0:
                claims = own_claim
                for other in range(len(use)):
                    if other != home:
                        its_cut = baseline[other] - use[other]
                        claims += max(shapley_value(polynomial, terms, its_cut, use[other]), 0.0)
                payout = pot * own_claim / claims
        utilities[option] = payout - costs[option]
        if only_gains and step == 0:
            floor = utilities[option]


@compiled
def _all_utilities(
    terms: Floats,
    nodes: Floats,
    baseline: Floats,
    use: Floats,
    uses: Floats,
    costs: Floats,
    profile: Ints,
    only_gains: bool,
) -> Floats:
    utilities = np.empty(uses.shape)
    for event in range(len(uses)):
        for home in range(uses.shape[1]):
            _own_utilities(
                utilities[event, home],
                terms[event],
                nodes,
                baseline[event],
                use[event],
                home,
                uses[event, home],
                costs[event, home],
                profile[event, home],
                only_gains,
            )
    return utilities


@compiled
def _dynamics(
    terms: Floats,
    nodes: Floats,
    baseline: Floats,
    use: Floats,
    uses: Floats,
    costs: Floats,
    profile: Ints,
    free: Bools,
) -> tuple[Ints, Ints]:
    events, homes, options = uses.shape
    endings, utilities = np.empty(events, dtype=np.int64), np.empty(options)
    for event in range(events):
        endings[event] = Ending.UNFINISHED.value
        remembered = profile[event].copy()
        for sweep in range(1, MAX_SWEEPS + 1):
            moved, returned = False, True
            for home in range(homes):
                if not free[event, home]:
                    continue
                current = profile[event, home]
                _own_utilities(
                    utilities,
                    terms[event],
                    nodes,
                    baseline[event],
                    use[event],
                    home,
                    uses[event, home],
                    costs[event, home],
                    current,
                    np.bool_(True),  # a literal would compile the function a second time
                )
                best = 0
                for option in range(options):
                    if utilities[option] > utilities[best]:
                        best = option
                if utilities[best] > utilities[current] + LEAST_GAIN:
                    profile[event, home], use[event, home] = best, uses[event, home, best]
                    moved = True
                returned &= profile[event, home] == remembered[home]
            if not moved or returned:
                endings[event] = Ending.CYCLE.value if moved else Ending.SETTLED.value
                break
            # Brent's method: remembering the profile at every power of 2 finds any cycle.
            if sweep & (sweep - 1) == 0:
                remembered = profile[event].copy()
    return profile, endings
