"""How peaked a series is."""

import numpy as np

from dsm_envs.support.arrays import Floats


def peak_to_average(load: Floats) -> Floats:
    """Over the last axis. NaN where the mean load is not above 0."""
    mean = load.mean(axis=-1)
    return load.max(axis=-1) / np.where(mean > 0, mean, np.nan)
