"""A community's thermal loads under a shared bill (Marques, Uturbey and Heleno, 2021)."""

from dsm_envs.tcl_game.mechanism import ThermalGame
from dsm_envs.tcl_game.settings import ThermalSettings

__all__ = ["ThermalGame", "ThermalSettings"]
