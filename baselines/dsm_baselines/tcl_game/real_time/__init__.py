"""Baselines of the thermal game in real time."""

from dsm_baselines.tcl_game.real_time.baselines import RealTimeBaselines

__all__ = ["RealTimeBaselines"]
