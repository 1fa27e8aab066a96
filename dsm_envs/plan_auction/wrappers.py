"""Help for learners: an easier action, and what the forecast means for each plan."""

from typing import Any, cast

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism
from dsm_envs.core.settings import Model, Positive
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.plan_auction.mechanism import PlanAuction
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Bools, Floats, Ints

_OF_A_PLAN = ("value", "worth", "ceiling", "fits", "whole_fits", "fits_once", "shortage", "plenty")
_PARTS_OF_DAY = 6
# For each household, in a slot.
_SHORT_KWH = 0.5
_TINY = 1e-6


class ValueShareOptions(Model):
    highest: Positive = 1.25
    """The share that an action of 1 bids. At 2, an untrained policy is truthful."""


class ValueShare(Wrapper[PlanSettings, PlanState]):
    """Bids are shares of the plans' values, so only the shading is left to learn."""

    options_type = ValueShareOptions

    def translate(self, state: PlanState, seats: Bools, actions: Floats) -> Floats:
        shares = (np.asarray(actions, dtype=float) + 1) / 2 * self.options.highest
        return cast(PlanAuction, self.unwrapped).actions_of(shares * state.values[seats])


class Scarcity(Wrapper[PlanSettings, PlanState]):
    """Describes each plan by its worth in money, and by how scarce the energy that it needs is.

    It rearranges what the household knows, and solves nothing.
    """

    def __init__(self, inner: Mechanism[PlanSettings, PlanState], options: Any) -> None:
        super().__init__(inner, options)
        self.observation_layout = Layout(
            *(Part(name, self.action_size, -3.0, 3.0, per_action=True) for name in _OF_A_PLAN),
            Part("capacity", _PARTS_OF_DAY, -3.0, 3.0),
        )
        self._plans = allowances(self.settings.plans)
        self._ceilings = cast(PlanAuction, self.unwrapped).bid_ceilings

    def observe(self, state: PlanState) -> Floats:
        return self._described(state.values, state.capacity)

    def observe_seats(self, state: PlanState, copies: Ints, households: Ints) -> Floats:
        if len(copies) > len(state):
            return self.observe(state)[copies, households]
        return self._described(state.values[copies, households, None], state.capacity[copies])[:, 0]

    def _described(self, values: Floats, capacity: Floats) -> Floats:
        homes, plans, ceilings = self.n_households, self._plans, self._ceilings
        taken = (plans / np.maximum(capacity[:, None], _TINY)).max(axis=2)
        fits = 1 / np.maximum(taken, _TINY)
        whole_fits = np.floor(fits + 1e-9)
        own_kwh = np.maximum(capacity / homes, _TINY)
        by_slot = (plans / np.maximum(plans.sum(axis=1, keepdims=True), _TINY)).T
        parts_of_day = np.array_split(own_kwh, _PARTS_OF_DAY, axis=1)
        public = {
            "ceiling": 2 * ceilings[None] / ceilings.max() - 1,
            "fits": np.log2(np.maximum(fits / homes, _TINY)) / 2,
            "whole_fits": 2 * np.minimum(whole_fits / homes, 2) - 1,
            "fits_once": np.minimum(whole_fits, 1),
            "shortage": 2 * np.exp(-own_kwh / _SHORT_KWH) @ by_slot - 1,
            "plenty": np.log2(own_kwh) @ by_slot / 2,
            "capacity": np.log2(np.column_stack([part.min(axis=1) for part in parts_of_day])) / 2,
        }
        parts = {name: part[:, None] for name, part in public.items()}
        parts |= {"value": 2 * values / ceilings - 1, "worth": 4 * values / ceilings.max() - 1}
        return self.observation_layout.pack(values.shape[:2], parts)
