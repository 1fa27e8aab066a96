"""The best short rule on a household's own observation that we know."""

import numpy as np

from dsm_baselines.core.protocol import Arrangement
from dsm_envs.core.policy import StatePolicy
from dsm_envs.rebate_game import RebateGame
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Bools, Floats

# Chosen by Nelder-Mead for each arrangement's score, on 600 validation episodes of version 1.
# Alone it pays to join a large cut. Together, a cut past the cap only shrinks the pot.
CONSTANTS: dict[Arrangement, tuple[float, float]] = {
    "solo": (0.18, 0.19),
    "self_play": (0.73, -1.2),
}
_LEAST_FLEXIBLE = 1e-6


class EffortRule(StatePolicy):
    """It asks nothing of a battery."""

    description = "moves kWh in inverse proportion to its discomfort, scaled by the forecast"

    def __init__(self, game: RebateGame, arrangement: Arrangement) -> None:
        self._game, (self._usual, self._slope) = game, CONSTANTS[arrangement]

    def act(self, state: RebateState, seats: Bools, rival_actions: Floats) -> Floats:
        seen = self._game.observation_layout.unpack(self._game.observe(state)[seats])
        reach = seen["group_cut"] + seen["group_flexible"]
        moved = (self._usual + self._slope * reach) / 10 ** seen["discomfort"]
        effort = moved / np.maximum((seen["flexible"] + 1) / 2, _LEAST_FLEXIBLE)
        actions = np.full((len(effort), self._game.action_size), -1.0)
        actions[:, :1] = 2 * np.clip(effort, 0.0, 1.0) - 1
        return actions
