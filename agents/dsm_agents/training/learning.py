"""The learning loop, with its logs, checkpoints and progress."""

import csv
import io
import math
import time
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger, TensorBoardOutputFormat

from dsm_agents.config import Config
from dsm_agents.files import write_atomically
from dsm_agents.runs import Run
from dsm_agents.training.models import restore, save_model
from dsm_baselines.core.reproduction import Progress

MAX_LOG_ROWS = 200


def learn(model: PPO, config: Config, run: Run, progress: Progress) -> None:
    """Train from the run's checkpoint, if it has one, and save the model."""
    if run.checkpoint_path.is_file():
        restore(model, run.checkpoint_path, config.seed)
    rollout = model.n_envs * model.n_steps
    rollouts = math.ceil(config.train.steps / rollout)
    writers = [
        _MetricsFile(run, model.num_timesteps),
        TensorBoardOutputFormat(str(run.tensorboard_path)),
    ]
    model.set_logger(Logger(None, writers))
    threads = torch.get_num_threads()
    # One thread is about as fast for small networks, and gives the same result on any machine size.
    torch.set_num_threads(1)
    try:
        model.learn(
            rollouts * rollout - model.num_timesteps,
            [
                _EpisodeMeans(),
                _Housekeeping(run, config.train.checkpoint_every_s, rollouts * rollout, progress),
            ],
            log_interval=math.ceil(rollouts / MAX_LOG_ROWS),
            reset_num_timesteps=False,
        )
        # The last update's figures, which Stable-Baselines3 leaves for a rollout that never comes.
        model.logger.dump(model.num_timesteps)
    finally:
        torch.set_num_threads(threads)
        model.logger.close()
    save_model(model, run.model_path)


class _EpisodeMeans(BaseCallback):
    """Logs returns in money. `VecMonitor` loops over rows, and took a fifth of the time."""

    def _on_training_start(self) -> None:
        self._running = np.zeros((2, self.training_env.num_envs))
        self._on_rollout_start()

    def _on_rollout_start(self) -> None:
        self._totals, self._episodes = np.zeros(2), 0

    def _on_step(self) -> bool:
        env, ended = self.model.get_vec_normalize_env(), self.locals["dones"]
        assert env is not None
        self._running[0] += env.get_original_reward()
        self._running[1] += 1
        self._totals += self._running[:, ended].sum(axis=1)
        self._episodes += int(ended.sum())
        self._running[:, ended] = 0.0
        return True

    def _on_rollout_end(self) -> None:
        if self._episodes:
            self.logger.record("rollout/ep_rew_mean", self._totals[0] / self._episodes)
            self.logger.record("rollout/ep_len_mean", self._totals[1] / self._episodes)


class _Housekeeping(BaseCallback):
    def __init__(self, run: Run, checkpoint_every_s: float, steps: int, progress: Progress) -> None:
        super().__init__()
        self._run, self._steps, self._progress = run, steps, progress
        self._checkpoint_every_s, self._saved_at = checkpoint_every_s, time.monotonic()

    def _on_rollout_start(self) -> None:
        # Between rollouts every counted step has been learned from.
        if time.monotonic() - self._saved_at >= self._checkpoint_every_s:
            assert isinstance(self.model, PPO)
            save_model(self.model, self._run.checkpoint_path)
            self._saved_at = time.monotonic()

    def _on_step(self) -> bool:
        self._progress(self.num_timesteps / self._steps)
        return True


class _MetricsFile(KVWriter):
    """Stable-Baselines3's own CSV writer empties the file on a resume, and is not atomic."""

    def __init__(self, run: Run, steps_done: int) -> None:
        self._path = run.metrics_path
        self._rows: dict[int, dict[str, Any]] = {}
        if self._path.is_file():
            for row in csv.DictReader(self._path.read_text().splitlines()):
                if int(row["step"]) <= steps_done:
                    self._rows[int(row["step"])] = row

    def write(self, key_values: dict[str, Any], key_excluded: Any, step: int = 0) -> None:
        self._rows.setdefault(step, {"step": step}).update(key_values)
        names = {name for row in self._rows.values() for name in row} - {"step"}
        text = io.StringIO()
        writer = csv.DictWriter(text, ["step", *sorted(names)], lineterminator="\n")
        writer.writeheader()
        writer.writerows(self._rows.values())
        write_atomically(self._path, text.getvalue())

    def close(self) -> None:
        """Every write is complete."""
