"""Time and peak memory at ten and a hundred times the default households."""

import signal
from itertools import cycle

import gymnasium

import dsm_envs
from benchmarks.page import Row, Table, duration
from benchmarks.play import HOUSEHOLDS, random_actions, shipped
from benchmarks.timing import Effort, peak_mb, run_python, timed

_COPIES, _LEAST_S, _SLOW_S, _LIMIT_S = 16, 1.0, 2.0, 45.0


class _TooSlow(BaseException):
    """No `Exception`, which a solver's own handlers might catch."""


def tables(effort: Effort) -> list[Table]:
    return [[_row(spec, effort) for spec in shipped(effort)]]


def measure(env_id: str, households: int, least_s: float) -> str:
    """For a new process, whose peak memory is then this environment's."""
    _step_s(env_id, 2, 1, 0.0)  # compiles or loads
    signal.signal(signal.SIGPROF, _give_up)
    signal.setitimer(signal.ITIMER_PROF, _LIMIT_S)
    try:
        alone_s = _step_s(env_id, households, 1, 0.0)
    except _TooSlow:
        return f"stopped after {duration(_LIMIT_S)}, at {peak_mb()} MB (one copy)"
    signal.setitimer(signal.ITIMER_PROF, 0)
    if alone_s > _SLOW_S:
        return f"{duration(alone_s)}, {peak_mb()} MB (one copy)"
    return f"{duration(_step_s(env_id, households, _COPIES, least_s) / _COPIES)}, {peak_mb()} MB"


def _give_up(*_: object) -> None:
    raise _TooSlow


def _row(spec: dsm_envs.MechanismSpec, effort: Effort) -> Row:
    row = {"Environment": f"`{spec.name}`"}
    for households in effort.pick((HOUSEHOLDS, 10 * HOUSEHOLDS, 100 * HOUSEHOLDS), (HOUSEHOLDS,)):
        arguments = spec.env_id, households, effort.pick(_LEAST_S, 0.0)
        code = f"from {__name__} import measure; print(measure{arguments})"
        row[f"{households} households"] = run_python(code)[0].strip()
    return row


def _step_s(env_id: str, households: int, copies: int, least_s: float) -> float:
    """Of one step, in which every household observes and sends a random action."""
    env = gymnasium.make_vec(
        env_id, copies, n_households=households, rivals=lambda seen: next(sets)[: len(seen)]
    )
    sets = cycle(random_actions(copies * households, env.action_space.shape[-1]))
    env.reset(seed=0)
    steps = total_s = 0
    while not steps or total_s < least_s:
        total_s += timed(lambda: env.step(next(sets)[-copies:]))[1]
        steps += 1
    return total_s / steps
