"""The CPU time of a new process: with empty caches, and with those that a first run leaves."""

import tempfile
from statistics import median

from benchmarks.page import Row, Table, duration
from benchmarks.play import shipped
from benchmarks.timing import Effort, run_python

_FIRST_STEP = """
import gymnasium, dsm_envs
env = gymnasium.make({env_id!r})
env.reset(seed=0)
env.step(env.action_space.sample())
"""
_COMMAND = "import sys; sys.argv[1:] = {words!r}; from dsm_agents.cli import main; main()"


def tables(effort: Effort) -> list[Table]:
    commands = [_command_row(word, effort) for word in effort.pick(("list", "--help"), ("list",))]
    if effort.quick:
        return [commands]
    commands += _evaluation_rows()
    return [[_first_step_row(spec.name, spec.env_id) for spec in shipped(effort)], commands]


def _first_step_row(name: str, env_id: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        code, caches = _FIRST_STEP.format(env_id=env_id), ("NUMBA_CACHE_DIR", "DSM_CACHE_DIR")
        first, later = (run_python(code, **dict.fromkeys(caches, folder))[1] for _ in range(2))
    return {
        "From import to one step": f"`{name}`",
        "First run": duration(first),
        "Later runs": duration(later),
    }


def _command_row(argument: str, effort: Effort) -> Row:
    runs = [run_python(_COMMAND.format(words=[argument]))[1] for _ in range(effort.repeats)]
    return {"Command": f"`dsm {argument}`", "Time": duration(median(runs))}


def _evaluation_rows() -> list[Row]:
    """With the code compiled. The second run finds the baselines' results in the cache."""
    words = ["evaluate", "tcl_game"]
    run_python(_COMMAND.format(words=[*words, "--set", "evaluation.episodes=2", "--baseline=rule"]))
    with tempfile.TemporaryDirectory() as folder:
        code, cache = _COMMAND.format(words=words), {"DSM_CACHE_DIR": folder}
        return [
            {
                "Command": f"`dsm evaluate tcl_game`, {run}",
                "Time": duration(run_python(code, DSM_KEEP_RESULTS="1", **cache)[1]),
            }
            for run in ("the first time", "again")
        ]
