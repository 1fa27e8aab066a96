"""The environment of one policy in `dsm train`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.running_mean_std import RunningMeanStd

from dsm_agents.config.hyperparameters import TrainSettings
from dsm_agents.vec_env import HouseholdVecEnv
from dsm_envs.core.mechanism import AnyMechanism, Mechanism
from dsm_envs.core.policy import Policy, StatePolicy
from dsm_envs.support.arrays import Batch, Floats
from dsm_envs.views.loops.row_play import RowStep

# A feature that has not varied yet must not be blown up once it does.
_LEAST_STD = 0.05


class TrainingRows(HouseholdVecEnv):
    """Keeps statistics in arrays, and fills in only the `info` that the algorithms read.

    A dictionary for each row, and `VecMonitor`'s loop over them, cost more than the markets do.
    """

    def __init__(
        self,
        mechanism: AnyMechanism,
        train: TrainSettings,
        households: Sequence[int],
        rivals: Policy | None,
    ) -> None:
        super().__init__(
            mechanism,
            train.copies,
            arrangement="solo" if len(households) == 1 else "self_play",
            rivals=rivals,
            households=households,
            tries=train.tries,
        )
        self._train = train
        # `running` and `ended` each hold a sum of rewards and a count of steps.
        self.statistics: dict[str, Any] = {
            "seen": RunningMeanStd(shape=(self.observation_layout.size,)),
            "running": np.zeros((2, self.num_envs)),
            "ended": np.zeros(2),
            "episodes": 0,
        }

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, infos = super().step_wait()
        statistics, running = self.statistics, self.statistics["running"]
        if self._train.normalise_observations:
            statistics["seen"].update(observations[: self.num_envs // self._train.tries])
        running[0] += rewards
        running[1] += 1
        statistics["ended"] += running[:, ended].sum(axis=1)
        statistics["episodes"] += int(ended.sum())
        running[:, ended] = 0.0
        return observations, rewards, ended, infos

    def take_episode_means(self) -> dict[str, float]:
        """Of the episodes that have ended since the last call. Returns are not normalised."""
        if not self.statistics["episodes"]:
            return {}
        reward, steps = (self.statistics["ended"] / self.statistics["episodes"]).tolist()
        self.statistics |= {"ended": np.zeros(2), "episodes": 0}
        return {"rollout/ep_rew_mean": reward, "rollout/ep_len_mean": steps}

    def observation_statistics(self) -> tuple[Floats, Floats]:
        """Means and standard deviations. Entries that share weights share these too."""
        mean, variance = self.statistics["seen"].mean.copy(), self.statistics["seen"].var.copy()
        for part in self.observation_layout.parts:
            if part.per_action and self._train.network == "shared":
                entries = self.observation_layout.slices[part.name]
                variance[entries] = variance[entries].mean() + mean[entries].var()
                mean[entries] = mean[entries].mean()
        return mean, np.maximum(np.sqrt(variance), _LEAST_STD)

    def episodes(self) -> dict[str, Any]:
        """The running episodes, without the rules and the rivals."""
        held = vars(self._play).items()
        return {name: v for name, v in held if not isinstance(v, Mechanism | StatePolicy)}

    def go_on_from(self, episodes: dict[str, Any]) -> bool:
        """Take up stored `episodes`, if they are laid out as today's are."""
        self.reset()
        fits = _layout(episodes) == _layout(self.episodes())
        if fits:
            vars(self._play).update(episodes)
        return fits

    def _infos(self, step: RowStep) -> list[dict[str, Any]]:
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        # Only a learner that looks ahead asks what would have followed a round limit.
        cut_short = np.flatnonzero(step.truncated & ~step.terminated)
        if len(cut_short) and self._train.chosen.gamma > 0:
            last = self._play.observe()
            for row in cut_short:
                infos[row] = {"TimeLimit.truncated": True, "terminal_observation": last[row]}
        return infos


def _layout(held: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _layout(vars(value)) if isinstance(value, Batch) else getattr(value, "shape", None)
        for name, value in held.items()
    }
