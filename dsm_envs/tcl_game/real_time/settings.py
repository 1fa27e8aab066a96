"""Settings of the thermal game in real time."""

from dsm_envs.tcl_game.settings import CommunitySettings


class RealTimeSettings(CommunitySettings):
    """A range is drawn from for each household, anew in every episode."""

    day_ahead_plan: bool = False
    """Each household also observes its part of the baseline `day_ahead`."""
