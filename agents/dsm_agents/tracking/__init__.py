"""Experiment trackers. None of their libraries is imported until that tracker is asked for.

The Stable-Baselines3 callback is `dsm_agents.tracking.callback.TrackingCallback`.
"""

from dsm_agents.tracking.log import RunLog, track
from dsm_agents.tracking.protocol import Results, RunInfo, Tracker

__all__ = ["Results", "RunInfo", "RunLog", "Tracker", "track"]
