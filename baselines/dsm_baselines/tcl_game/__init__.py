"""Baselines of the thermal load game."""

from dsm_baselines.tcl_game.baselines import ThermalBaselines
from dsm_baselines.tcl_game.models import SchedulingModel
from dsm_envs.tcl_game.community import Community

__all__ = ["Community", "SchedulingModel", "ThermalBaselines"]
