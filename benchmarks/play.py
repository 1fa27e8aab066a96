"""Random play through each view, as work to be timed."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import gymnasium
import numpy as np

import dsm_envs
from benchmarks.timing import Effort, Work
from dsm_envs import MechanismSpec, Transition, Wrapper
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.support.arrays import Bools, Floats

HOUSEHOLDS = 8
_ACTION_SETS = 7


def shipped(effort: Effort) -> list[MechanismSpec]:
    specs = [spec for spec in dsm_envs.mechanisms() if spec.rules.startswith("dsm_envs.")]
    return effort.pick(specs, specs[:1])


def random_actions(rows: int, size: int) -> Floats:
    """`[sets, rows, size]`, drawn ahead so that no clock counts them."""
    return np.random.default_rng(1).uniform(-1, 1, (_ACTION_SETS, rows, size)).astype(np.float32)


def whole_episodes(step: Callable[[Floats], Bools], actions: Floats, units_a_step: float) -> Work:
    """Steps until an episode has ended in every row, so that resets count in their true share."""
    sets = cycle(actions)

    def work() -> float:
        ended, steps = np.zeros(actions.shape[1], dtype=bool), 0
        while not ended.all():
            ended |= step(next(sets))
            steps += 1
        return steps * units_a_step

    return work


def vector_work(env: Any, units_a_copy: float = 1.0) -> Work:
    """Of anything with the `reset` and `step` of a Gymnasium vector environment."""

    def step(actions: Floats) -> Bools:
        return np.logical_or(*env.step(actions)[2:4])

    env.reset(seed=0)
    actions = random_actions(env.num_envs, env.action_space.shape[-1])
    return whole_episodes(step, actions, env.num_envs * units_a_copy)


def self_play_work(mechanism: AnyMechanism, copies: int) -> Work:
    """Each row of a step is one household's action, so a unit is a household-step."""
    from dsm_agents.vec_env import HouseholdVecEnv

    env = HouseholdVecEnv(mechanism, copies)
    env.seed(0)
    env.reset()
    actions = random_actions(env.num_envs, mechanism.action_size)
    return whole_episodes(lambda rows: env.step(rows)[2], actions, env.num_envs)


class _Counting(Wrapper[Any, Any]):
    played = 0

    def shape(self, state: Any, transition: Transition[Any]) -> Transition[Any]:
        self.played += int(self.movers(state).sum())
        return transition


def played_in_a_step(env_id: str, mechanism: AnyMechanism) -> float:
    """How many households' actions one step of one copy of `make_vec` plays, by counting them."""
    counting = _Counting(mechanism, None)
    steps = vector_work(gymnasium.make_vec(env_id, 4, mechanism=counting))()
    return counting.played / steps
