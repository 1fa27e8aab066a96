"""Tracking for a Stable-Baselines3 model that you train yourself."""

from typing import Any

from dsm_agents.evaluation.monitor import Monitor
from dsm_agents.tracking.log import RunLog
from dsm_envs.support.errors import InputError, require_extra, shortened

require_extra("stable_baselines3", "train", "the callback")

from stable_baselines3.common.callbacks import BaseCallback  # noqa: E402
from stable_baselines3.common.logger import KVWriter  # noqa: E402

__all__ = ["TrackingCallback"]


class TrackingCallback(BaseCallback):
    """Sends all that the model logs to `log`, which `dsm_agents.tracking.track` opens.

    A `monitor` measures the model at the start, about `every_steps` steps apart, and at the end.
    """

    def __init__(
        self, log: RunLog, monitor: Monitor | None = None, every_steps: int = 10_000
    ) -> None:
        super().__init__()
        if not isinstance(log, RunLog):
            raise InputError(
                "log: must be an open run. Make the callback inside "
                "`with track(trackers, folder) as log:`."
            )
        if not isinstance(every_steps, int | float) or not every_steps >= 1:
            raise InputError(f"every_steps: must be 1 or more, not {shortened(every_steps)}.")
        self._log, self._monitor, self._every_steps = log, monitor, every_steps

    def _on_training_start(self) -> None:
        # A `learn` that raised has left its writer behind.
        self._detach()
        self.logger.output_formats.append(_Forwarder(self._log))
        self._measure()

    def _on_step(self) -> bool:
        # The last step is measured at the end, when the model has learned from it.
        is_last = self.num_timesteps >= self.model._total_timesteps
        if self.num_timesteps - self._measured_at >= self._every_steps and not is_last:
            self._measure()
        return True

    def _on_training_end(self) -> None:
        # The last update's figures, which wait for a rollout that never comes.
        self._log.metrics(self.logger.name_to_value, self.num_timesteps)
        self._detach()
        self._measure()

    def _detach(self) -> None:
        writers = self.logger.output_formats
        writers[:] = [w for w in writers if not (isinstance(w, _Forwarder) and w.log is self._log)]

    def _measure(self) -> None:
        self._measured_at = self.num_timesteps
        if self._monitor:
            self._log.metrics(self._monitor.measure(self.model), self.num_timesteps)


class _Forwarder(KVWriter):
    def __init__(self, log: RunLog) -> None:
        self.log = log

    def write(self, key_values: dict[str, Any], key_excluded: Any, step: int = 0) -> None:
        self.log.metrics(key_values, step)

    def close(self) -> None:
        """The run ends where it was opened."""
