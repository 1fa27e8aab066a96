"""The thermal game slot by slot, with a base load that is known only afterwards."""

from dsm_envs.tcl_game.real_time.mechanism import RealTimeGame
from dsm_envs.tcl_game.real_time.settings import RealTimeSettings

__all__ = ["RealTimeGame", "RealTimeSettings"]
