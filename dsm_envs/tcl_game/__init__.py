"""A community's thermal loads under a shared bill (Marques, Uturbey and Heleno, 2021)."""

from typing import TYPE_CHECKING

from dsm_envs.support.lazy import on_first_use

if TYPE_CHECKING:
    from dsm_envs.tcl_game.mechanism import ThermalGame
    from dsm_envs.tcl_game.settings import ThermalSettings

__all__ = ["ThermalGame", "ThermalSettings"]

__getattr__ = on_first_use(__name__, {"ThermalGame": "mechanism", "ThermalSettings": "settings"})
