"""Separate random streams from one seed."""

from enum import IntEnum

import numpy as np

from dsm_envs.support.errors import InputError


class Stream(IntEnum):
    """No seed of one stream, and no seed given to `reset`, reaches the draws of another."""

    TRAINING = 1
    TUNING = 2
    EVALUATION = 3
    BOOTSTRAP = 4
    RANDOM_POLICY = 5
    INSTANCES = 6
    VALIDATION = 7
    PLANS = 8
    DEVIATIONS = 9


def generator(seed: int, stream: Stream, part: int = 0) -> np.random.Generator:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: must be a whole number of 0 or more, not {seed!r}.")
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=(int(stream), part)))
