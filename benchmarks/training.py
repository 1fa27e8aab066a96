"""The environment's share of PPO's time, with each default config."""

import time
from collections.abc import Callable
from typing import Any

import torch

from benchmarks.page import Row, Table
from benchmarks.play import shipped
from benchmarks.timing import Effort, timed
from dsm_agents import load_config
from dsm_agents.training.learners import Learners

_LEAST_ROLLOUTS, _LEAST_S = 6, 4.0


class _Stopwatch:
    """Stands in for a method, and adds up its CPU time."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method, self.seconds = method, 0.0

    def __call__(self, *arguments: Any) -> Any:
        started = time.process_time()
        result = self._method(*arguments)
        self.seconds += time.process_time() - started
        return result


def tables(effort: Effort) -> list[Table]:
    threads = torch.get_num_threads()
    # As in `dsm train`. With one thread, CPU time is the wall time of a quiet machine.
    torch.set_num_threads(1)
    try:
        return [[_row(spec.name, effort) for spec in shipped(effort)]]
    finally:
        torch.set_num_threads(threads)


def _row(name: str, effort: Effort) -> Row:
    model: Any = Learners(load_config(name)).models[0]
    rollout = model.n_envs * model.n_steps
    if not effort.quick:
        model.learn(rollout)  # compiles or loads
    model.env.step = stepping = _Stopwatch(model.env.step)
    total_s = rollouts = 0
    while rollouts < effort.pick(_LEAST_ROLLOUTS, 1) or total_s < effort.pick(_LEAST_S, 0):
        total_s += timed(lambda: model.learn(rollout, reset_num_timesteps=False))[1]
        rollouts += 1
    share = stepping.seconds / total_s
    return {
        "Config": f"`{name}`",
        "Learner's steps a second": rollouts * rollout / total_s,
        "Environment's share": f"{share:.0%}",
    }
