"""What a household sees: its own values, the menu and the forecast."""

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.support.arrays import Floats
from dsm_envs.support.compiled import compiled

# Capacity is 0 at its mean, and is cut off at four times that.
_HIGHEST_CAPACITY = 3.0


class Observer:
    """Values are scaled as bids are, so the truthful action is the part `value`."""

    def __init__(self, n_households: int, plans: Floats, ceilings: Floats, mean_kwh: float) -> None:
        self._n_households, self._ceilings, self._mean_kwh = n_households, ceilings, mean_kwh
        self._plans = plans
        public = (
            Part("ceiling", len(plans), per_action=True),
            Part("supply", len(plans), per_action=True),
            Part("capacity", plans.shape[1], high=_HIGHEST_CAPACITY),
        )
        self.layout = Layout(Part("value", len(plans), per_action=True), *public)
        self.state_layout = Layout(Part("value", n_households * len(plans)), *public)

    def observe(self, values: Floats, capacity: Floats) -> Floats:
        parts = {name: part[:, None] for name, part in self._public(capacity).items()}
        return self.layout.pack(values.shape[:2], {**parts, "value": self._scaled(values)})

    def global_view(self, values: Floats, capacity: Floats) -> Floats:
        everyone = self._scaled(values).reshape(len(values), -1)
        return self.state_layout.pack((len(values),), {**self._public(capacity), "value": everyone})

    def _scaled(self, values: Floats) -> Floats:
        return 2 * values / self._ceilings - 1

    def _public(self, capacity: Floats) -> dict[str, Floats]:
        fitting = _times_fitting(self._plans, np.ascontiguousarray(capacity))
        return {
            "ceiling": 2 * self._ceilings[None] / self._ceilings.max() - 1,
            "supply": 2 * np.minimum(fitting / self._n_households, 1.0) - 1,
            "capacity": capacity / self._mean_kwh - 1,
        }


@compiled
def _times_fitting(plans: Floats, capacity: Floats) -> Floats:
    """`[copies, plans]`: how many times over each plan fits, alone."""
    times = np.empty((len(capacity), len(plans)))
    for copy, plan in np.ndindex(times.shape):
        least = np.inf
        for slot in range(plans.shape[1]):
            if plans[plan, slot] > 0:
                least = min(least, capacity[copy, slot] / plans[plan, slot])
        times[copy, plan] = least
    return times
