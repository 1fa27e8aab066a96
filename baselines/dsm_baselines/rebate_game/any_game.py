"""Shapley values of a user's own value function."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import comb

from dsm_envs.core.settings import Count, Model, Seed
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.support.errors import InputError

MAX_ENUMERATED_PLAYERS = 24
MAX_SAMPLED_PLAYERS = 5_000
_COALITIONS_AT_ONCE = 2**14

Value = Callable[[Bools], ArrayLike]
"""From `[coalitions, players]`, true for members, to what each coalition is worth."""


class _Sizes(Model):
    n_players: Annotated[Count, Field(le=MAX_SAMPLED_PLAYERS)]
    samples_per_size: Annotated[Count, Field(ge=2, le=10_000)] = 2
    seed: Seed = 0


def enumerated_shapley(value: Value, n_players: int) -> Floats:
    """The exact values, from all `2^n_players` coalitions."""
    n_players = _Sizes.checked({"n_players": n_players}, "enumerated_shapley").n_players
    if n_players > MAX_ENUMERATED_PLAYERS:
        raise InputError(
            f"n_players: enumeration ends at {MAX_ENUMERATED_PLAYERS}. Use sampled_shapley."
        )
    players, values = np.arange(n_players), np.zeros(n_players)
    # The weight of joining a coalition of each size. Nobody can join the largest.
    joining = np.append(1 / (n_players * comb(n_players - 1, players)), 0.0)
    for first in range(0, 2**n_players, _COALITIONS_AT_ONCE):
        codes = np.arange(first, min(first + _COALITIONS_AT_ONCE, 2**n_players))
        members = (codes[:, None] >> players) & 1 == 1
        sizes = members.sum(axis=1, keepdims=True)
        values += _worth(value, members) @ np.where(members, joining[sizes - 1], -joining[sizes])
    return values


def sampled_shapley(
    value: Value, n_players: int, samples_per_size: int = 20, seed: int = 0
) -> tuple[Floats, Floats]:
    """Unbiased estimates and their standard errors, stratified by the size of the coalition.

    It values `samples_per_size · n_players · (n_players + 2)` coalitions. Players share their
    samples, so their errors are correlated.
    """
    given = {"n_players": n_players, "samples_per_size": samples_per_size, "seed": seed}
    sizes = _Sizes.checked(given, "sampled_shapley")
    n_players, samples, rng = sizes.n_players, sizes.samples_per_size, np.random.default_rng(seed)
    means, variances = np.zeros(n_players), np.zeros(n_players)
    at_once = max(1, _COALITIONS_AT_ONCE // n_players)
    for size in range(n_players):
        contributions = np.vstack(
            [
                _contributions(value, rng, n_players, size, min(at_once, samples - done))
                for done in range(0, samples, at_once)
            ]
        )
        means += contributions.mean(axis=0)
        variances += contributions.var(axis=0, ddof=1) / samples
    return means / n_players, np.sqrt(variances) / n_players


def _contributions(
    value: Value, rng: np.random.Generator, n_players: int, size: int, samples: int
) -> Floats:
    """`[samples, players]`: what each adds to the first `size` others of a random order."""
    ranks = rng.permuted(np.tile(np.arange(n_players), (samples, 1)), axis=1)
    smaller, larger = ranks < size, ranks <= size
    flipped = np.where(smaller[..., None], larger[:, None], smaller[:, None])
    flipped ^= np.eye(n_players, dtype=bool)
    worth = _worth(value, flipped.reshape(-1, n_players)).reshape(samples, n_players)
    leaving = _worth(value, larger)[:, None] - worth
    return np.where(smaller, leaving, worth - _worth(value, smaller)[:, None])


def _worth(value: Value, members: Bools) -> Floats:
    worth = np.asarray(value(members))
    if worth.shape != (len(members),) or worth.dtype.kind not in "biuf":
        raise InputError(
            f"value: it returned {worth.dtype} of shape {worth.shape} for {len(members)} "
            "coalitions. Return one number for each row of its argument."
        )
    if not np.isfinite(worth).all():
        coalition = np.flatnonzero(members[np.argmin(np.isfinite(worth))]).tolist()
        raise InputError(f"value: not finite for the coalition {coalition}. Return a number.")
    return worth.astype(float)
