"""The relay game, with a fault that strikes late in training. Run as a script, it is `dsm`.

A run that goes on from its checkpoint has too few steps left to meet the fault again, and one
that starts over does meet it.
"""

import os
import signal
import time
from collections import Counter
from pathlib import Path

import dsm_envs
from dsm_agents.cli import main
from relay_game import Relay, RelaySettings

TRAINING_COPIES = 7
_FAULTY_STEP = 27
_steps = Counter()


class FragileSettings(RelaySettings):
    fault: str = "none"


class Fragile(Relay):
    settings_type = FragileSettings

    def step(self, state, actions):
        if len(state) == TRAINING_COPIES:
            _steps[self] += 1
            if _steps[self] == _FAULTY_STEP:
                self._fail()
        return super().step(state, actions)

    def _fail(self):
        if self.settings.fault == "raises":
            raise ZeroDivisionError("the pot broke")
        if self.settings.fault == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.settings.fault.startswith("waits"):
            Path(self.settings.fault).write_text(str(os.getpid()))
            time.sleep(300)


if __name__ == "__main__":
    # Only this process registers it, as a user's script would.
    rules, baselines = "fragile_game:Fragile", "relay_game:RelayBaselines"
    dsm_envs.register(
        dsm_envs.MechanismSpec("fragile", "test/Fragile-v0", "", rules, baselines, ())
    )
    main()
