"""Clocks that hold on a busy machine: CPU time, and rivals that take turns."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from dsm_envs.support.arrays import Floats

_Value = TypeVar("_Value")

Work = Callable[[], float]
"""Does some work, and returns how many units of it."""


@dataclass(frozen=True)
class Effort:
    """A quick run only shows that the benchmarks work."""

    quick: bool
    repeats: int
    turn_s: float
    copies: int

    def pick(self, full: _Value, quick: _Value) -> _Value:
        return quick if self.quick else full


FULL = Effort(quick=False, repeats=5, turn_s=0.2, copies=256)
QUICK = Effort(quick=True, repeats=1, turn_s=0.0, copies=2)


def timed(work: Callable[[], _Value]) -> tuple[_Value, float]:
    """The result, and the CPU seconds of that one call."""
    started = time.process_time()
    return work(), time.process_time() - started


def unit_seconds(
    works: Mapping[str, Work], effort: Effort, clock: Callable[[], float] = time.process_time
) -> dict[str, Floats]:
    """For each work, the seconds that a unit took in each repeat.

    The works take turns, so that a slow spell of the machine meets all of them. A first call of
    each, which compiles or loads, is not counted.
    """
    seconds = {name: np.empty(effort.repeats) for name in works}
    for work in works.values():
        work()
    for repeat in range(effort.repeats):
        for name, work in works.items():
            started, units = clock(), work()
            while clock() - started <= effort.turn_s:
                units += work()
            seconds[name][repeat] = (clock() - started) / units
    return seconds


def call_seconds(call: Callable[[], object], effort: Effort) -> float:
    """The median CPU time of a call that is quick enough to repeat."""

    def once() -> int:
        call()
        return 1

    return float(np.median(unit_seconds({"call": once}, effort)["call"]))


def ratio(above: Floats, below: Floats) -> float:
    """The median over the repeats."""
    return float(np.median(above / below))


def peak_mb() -> int:
    """Of this process. On Linux `ru_maxrss` would begin at the size of its parent."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) // 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**20


def run_python(code: str, **environment: str) -> tuple[str, float]:
    """What a new interpreter prints, and its CPU seconds."""

    def children_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = children_s()
    finished = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if finished.returncode:
        raise RuntimeError(f"{code}\n{finished.stderr}")
    return finished.stdout, children_s() - before
