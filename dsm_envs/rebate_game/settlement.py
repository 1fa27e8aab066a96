"""From baselines and meter readings to the pot and each player's payout."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsm_envs.rebate_game.schemes import Scheme
from dsm_envs.rebate_game.shapley import (
    add_player,
    fit_polynomial,
    group_value,
    quadrature,
    shapley_value,
)
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.compiled import compiled
from dsm_envs.support.errors import InputError, shortened

_LARGEST = 1e12


@dataclass(frozen=True, eq=False)
class Settlement:
    """Money. In a batch, every field has the event as its first axis."""

    value: Floats
    """`v(everyone)`"""
    pot: Floats
    """The value, at most the group's bill, and 0 without a cut."""
    shapley: Floats
    payouts: Floats
    """The pot, in proportion to the positive Shapley values."""
    convex: Bools
    """The conditions that prove the game convex hold, so `shapley` is in the core."""


def settle(
    baseline: ArrayLike,
    consumption: ArrayLike,
    price: float,
    scheme: Mapping[str, Any] | None = None,
) -> Settlement:
    """Settle one event exactly, for any number of households. Energy is in kWh."""
    baseline_kwh = _checked("baseline", baseline, dimensions=1, lowest=0.0)
    use_kwh = _checked("consumption", consumption, dimensions=1, lowest=-_LARGEST)
    if len(use_kwh) != len(baseline_kwh):
        raise InputError(
            f"consumption: {len(use_kwh)} entries for the {len(baseline_kwh)} of baseline. "
            "Give one per household."
        )
    prices = _checked("price", price, dimensions=0, lowest=0.0)[None]
    batch = settle_events(
        Scheme.checked(scheme or {}, "scheme"), prices, baseline_kwh[None], use_kwh[None]
    )
    return Settlement(**{name: values[0] for name, values in vars(batch).items()})


def settle_events(
    scheme: Scheme, price: Floats, baseline_kwh: Floats, use_kwh: Floats
) -> Settlement:
    """`price` is `[events]`, and the others are `[events, players]`."""
    terms = scheme.terms(price, baseline_kwh.sum(axis=1))
    value, pot, shapley = _settle(terms, quadrature(scheme.degree), baseline_kwh, use_kwh)
    claims = np.maximum(shapley, 0.0)
    total = claims.sum(axis=1)
    payouts = claims * (pot / np.where(total > 0, total, np.inf))[:, None]
    return Settlement(value, pot, shapley, payouts, scheme.is_convex(baseline_kwh, use_kwh))


@compiled
def capped_pot(value: float, cut_kwh: float, bill: float) -> float:
    return max(0.0, min(value, bill)) if cut_kwh > 0 else 0.0


@compiled
def _settle(
    terms: Floats, nodes: Floats, baseline_kwh: Floats, use_kwh: Floats
) -> tuple[Floats, Floats, Floats]:
    events, players = use_kwh.shape
    value, pot, shapley = np.empty(events), np.empty(events), np.empty((events, players))
    sums, polynomial = np.empty((2, nodes.shape[2] - 1)), np.empty((4, nodes.shape[2] - 1))
    for event in range(events):
        own_terms, baseline, use = terms[event], baseline_kwh[event], use_kwh[event]
        sums.fill(0.0)
        used = 0.0
        for player in range(players):
            add_player(sums, own_terms, baseline[player] - use[player], use[player])
            used += use[player]
        fit_polynomial(polynomial, sums, own_terms, nodes)
        for player in range(players):
            cut = baseline[player] - use[player]
            shapley[event, player] = shapley_value(polynomial, own_terms, cut, use[player])
        value[event] = group_value(sums, own_terms)
        pot[event] = capped_pot(value[event], sums[0, 1], own_terms[3] * used)
    return value, pot, shapley


def _checked(name: str, values: ArrayLike, dimensions: int, lowest: float) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != dimensions or not array.size:
        wanted = "a list with a number per household" if dimensions else "one number"
        raise InputError(f"{name}: give {wanted}, not {shortened(values)}.")
    wrong = np.flatnonzero(~((array >= lowest) & (array <= _LARGEST)))
    if len(wrong):
        place = f"{name}[{wrong[0]}]" if dimensions else name
        raise InputError(
            f"{place}: {array.flat[wrong[0]]} is out of range. "
            f"Give a number from {lowest:g} to {_LARGEST:g}."
        )
    return array
