"""The policies of a run, learning in turn, one rollout each."""

import math
import time
from collections import defaultdict
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from dsm_agents.config import Config
from dsm_agents.config.hyperparameters import PPOSettings, SACSettings, TD3Settings
from dsm_agents.policies.groups import by_group
from dsm_agents.policies.networks import Standardiser
from dsm_agents.policies.rivals import rivals_of
from dsm_agents.training.divergence import check_weights
from dsm_agents.training.environment import TrainingRows
from dsm_agents.training.memory import check_memory
from dsm_agents.training.models import model_on
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.policy import Policy
from dsm_envs.support.arrays import Floats
from dsm_envs.support.errors import InputError
from dsm_envs.support.seeds import Stream, generator

_OFF_POLICY_ROLLOUTS_PER_TURN = 8
# With tries there is no critic, and these would log as zeros.
_CRITIC_METRICS = ("train/value_loss", "train/explained_variance")


class Learners:
    """Each policy has its own copies of the market, in which the others play as they now stand.

    Every round of turns draws its random numbers afresh from the seed and the round's number. So
    the result depends neither on what runs between rounds, nor on where the run was stopped.
    """

    def __init__(self, config: Config) -> None:
        self.config, self.rounds_done, self.cpu_s = config, 0, 0.0
        train, mechanism = config.train, config.make_mechanism("train")
        self._groups, self._rng = config.learning_households(), np.random.default_rng(0)
        markets = train.copies * train.tries * len(self._groups)
        mechanism.settings.check_copies(markets, "train.copies")
        rivals: Policy | None = rivals_of(config, baselines_of(mechanism), self._rng)
        if len(self._groups) > 1:
            exploring = [_Exploring(self, index) for index in range(len(self._groups))]
            rivals = by_group(self._groups, exploring)
        self.rows = [TrainingRows(mechanism, train, group, rivals) for group in self._groups]
        check_memory(train, mechanism, sum(rows.num_envs for rows in self.rows), len(self.rows))
        seeds = generator(config.seed, Stream.TRAINING).integers(2**32, size=len(self.rows))
        self.models: list[Any] = [
            model_on(rows, train, int(seed)) for rows, seed in zip(self.rows, seeds, strict=True)
        ]
        for model, rows in zip(self.models, self.rows, strict=True):
            model.set_logger(Logger(None, []))
            # Making a model seeds its environment as `reset(seed)` would.
            rows._reset_seeds()
            rows.np_random = self._rng
        chosen = train.chosen
        self._moves_per_turn = (
            chosen.n_steps
            if isinstance(chosen, PPOSettings)
            else chosen.train_freq * _OFF_POLICY_ROLLOUTS_PER_TURN
        )
        self.steps_per_round = self._moves_per_turn * sum(rows.num_envs for rows in self.rows)
        self.rounds = math.ceil(train.steps / self.steps_per_round)
        self.planned_steps = self.rounds * self.steps_per_round

    @property
    def steps_done(self) -> int:
        return sum(model.num_timesteps for model in self.models)

    @property
    def policy(self) -> Policy:
        return by_group(self._groups, self.models)

    def check_plan(self) -> None:
        """Refuses settings under which a policy would never be updated."""
        train, chosen = self.config.train, self.config.train.chosen
        if isinstance(chosen, PPOSettings):
            return
        if chosen.gradient_steps == 0:
            raise InputError(
                f"train.{train.algorithm}.gradient_steps: with 0, the policy is never updated. "
                "Add: --set gradient_steps=1"
            )
        rounds = max(_rounds_to_first_update(chosen, rows.num_envs) for rows in self.rows)
        if self.rounds < rounds:
            raise InputError(
                f"train.steps: {train.steps:,} end before the policy's first update. Lower "
                f"learning_starts from {chosen.learning_starts:,}, or take at least: "
                f"--steps {rounds * self.steps_per_round}"
            )

    def check_updated(self) -> None:
        """PPO skips an update that is beyond `target_kl`, which only training can tell."""
        if not all(getattr(m.policy, "actor", m.policy).optimizer.state for m in self.models):
            raise InputError(
                "the policy was never updated, so there is no model. Start a new run with more "
                "steps, or with a higher target_kl."
            )

    def learn_one_round(self) -> None:
        started_s, train = time.process_time(), self.config.train
        self._reseed()
        fallen = (1 - train.final_learning_rate_share) * self.rounds_done / self.rounds
        for model, rows in zip(self.models, self.rows, strict=True):
            model.lr_schedule = ConstantSchedule(train.chosen.learning_rate * (1 - fallen))
            steps = self._moves_per_turn * rows.num_envs
            model.learn(steps, log_interval=None, reset_num_timesteps=False)
            check_weights(model)
            if train.normalise_observations:
                _set_statistics(model, *rows.observation_statistics())
        self.rounds_done += 1
        self.cpu_s += time.process_time() - started_s

    def take_metrics(self) -> dict[str, float]:
        """The means over the policies, under Stable-Baselines3's names."""
        values = defaultdict(list)
        for model, rows in zip(self.models, self.rows, strict=True):
            for name, value in {**model.logger.name_to_value, **rows.take_episode_means()}.items():
                values[name].append(float(value))
        for name in _CRITIC_METRICS if self.config.train.tries > 1 else ():
            values.pop(name, None)
        means = {name: float(np.mean(of_each)) for name, of_each in values.items()}
        speed = self.steps_done / max(self.cpu_s, 1e-9)
        return {**means, "time/cpu_s": self.cpu_s, "time/fps": speed}

    def _reseed(self) -> None:
        fresh = generator(self.config.seed, Stream.TRAINING, 1 + self.rounds_done)
        set_random_seed(int(fresh.integers(2**32)))
        for model in self.models:
            model.action_space.seed(int(fresh.integers(2**32)))
        self._rng.bit_generator.state = fresh.bit_generator.state


class _Exploring:
    """Another learner as it plays now, with its noise."""

    def __init__(self, learners: Learners, index: int) -> None:
        self._learners, self._index = learners, index

    def __call__(self, observations: Floats) -> Floats:
        return self._learners.models[self._index].predict(observations, deterministic=False)[0]


def _rounds_to_first_update(chosen: SACSettings | TD3Settings, rows: int) -> int:
    """Updates follow each rollout that ends after `learning_starts`. TD3's policy skips some."""
    rollout_steps = chosen.train_freq * rows
    updates_per_rollout = rollout_steps if chosen.gradient_steps < 0 else chosen.gradient_steps
    rollouts = math.ceil(getattr(chosen, "policy_delay", 1) / updates_per_rollout)
    rollouts += chosen.learning_starts // rollout_steps
    return math.ceil(rollouts / _OFF_POLICY_ROLLOUTS_PER_TURN)


def _set_statistics(model: Any, mean: Floats, std: Floats) -> None:
    for module in model.policy.modules():
        if isinstance(module, Standardiser):
            module.mean.copy_(torch.as_tensor(mean))
            module.std.copy_(torch.as_tensor(std))
