"""The state of a day that is under way."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.tcl_game.real_time.outlook import Outlook
from dsm_envs.tcl_game.shield import SafeRanges
from dsm_envs.tcl_game.state import DayState


@dataclass(frozen=True, eq=False)
class RealTimeState(DayState):
    """`schedules` and `load_kwh` are 0 from `slot` on.

    Nobody knows the base loads from there on, nor what `thermostat` makes of them.
    """

    safe: SafeRanges
    outlook: Outlook
    gives_load: Bools
    """`[copies, households]`: its base load was listed, and so is known ahead."""
    usual_kwh: Floats
    """`[copies, slots]`: the forecast of each other household's base load."""
    forecast_kwh: Floats
    """`[copies, slots]`: that of the whole community's."""
    plan: Bools
    """The schedules of `day_ahead`. It has no slots unless the households observe it."""
    slot: Ints
    """`[copies]`: the one to be played next."""
    room_c: Floats
    """`[copies, households]`, as is the next."""
    ran: Bools
    """In the last slot."""
    peak_kwh: Floats
    """`[copies]`: the highest load so far, and next that of the thermostat day. 0 at first."""
    thermostat_peak_kwh: Floats

    @property
    def now(self) -> tuple[Ints, Ints]:
        """An index into `[copies, slots]`."""
        return np.arange(len(self)), self.slot
