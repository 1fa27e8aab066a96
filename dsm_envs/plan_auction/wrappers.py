"""An easier action for the usage-plan auction."""

from typing import cast

import numpy as np

from dsm_envs.core.settings import Model, Positive
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.plan_auction.mechanism import PlanAuction
from dsm_envs.plan_auction.settings import PlanSettings
from dsm_envs.plan_auction.state import PlanState
from dsm_envs.support.arrays import Bools, Floats


class ValueShareOptions(Model):
    highest: Positive = 1.25
    """The share that an action of 1 bids. At 2, an untrained policy is truthful."""


class ValueShare(Wrapper[PlanSettings, PlanState]):
    """Bids are shares of the plans' values, so only the shading is left to learn."""

    options_type = ValueShareOptions

    def translate(self, state: PlanState, seats: Bools, actions: Floats) -> Floats:
        shares = (np.asarray(actions, dtype=float) + 1) / 2 * self.options.highest
        return cast(PlanAuction, self.unwrapped).actions_of(shares * state.values[seats])
