"""What the dynamic programmes of heat pumps and of storage share."""

import numpy as np

from dsm_envs.flex_auction.devices import TOLERANCE
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled

ROUNDING = 1e-12
# A little inside what the shield allows, so that rounding cannot set the two apart.
LEEWAY = 0.99 * TOLERANCE


@compiled
def grown(table: Floats, used: int, rows: int) -> Floats:
    larger = np.empty((rows, table.shape[1]))
    for row in range(used):
        for column in range(table.shape[1]):
            larger[row, column] = table[row, column]
    return larger
