"""Runs of equal entries in sorted arrays."""

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints


def same_as_previous(*keys: Ints | Floats) -> Bools:
    same = np.zeros(len(keys[0]), dtype=bool)
    same[1:] = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same


def runs(values: Ints) -> tuple[Ints, Ints]:
    """The value and the length of each run of equal ones."""
    firsts = np.flatnonzero(~same_as_previous(values))
    return values[firsts], np.diff(firsts, append=len(values))


def places_in_runs(lengths: Ints) -> Ints:
    """0, 1, 0, 1, 2 for the lengths 2 and 3."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
