"""What a second thread gains, in wall time. It needs two idle cores."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from unittest import mock

import gymnasium

from benchmarks.page import Row, Table
from benchmarks.plan_auction import drawn_homes
from benchmarks.play import random_actions, shipped
from benchmarks.timing import Effort, Work, ratio, timed, unit_seconds
from dsm_envs.plan_auction import PlanSettings
from dsm_envs.plan_auction.plans import allowances
from dsm_envs.plan_auction.valuation import value_plans

_HOMES = 8


def tables(effort: Effort) -> list[Table]:
    with ThreadPoolExecutor(2) as threads:
        jobs = {"Valuing homes for the plan auction": [_valuing(n, effort) for n in (1, 2)]}
        for spec in shipped(effort):
            whole = _stepping(spec.env_id, effort.copies)
            halves = [_stepping(spec.env_id, effort.copies // 2) for _ in range(2)]
            jobs[f"A step of `{spec.name}`"] = [whole, _at_once(threads, halves)]
        return [[_row(job, *works, effort) for job, works in jobs.items()]]


def _row(job: str, one: Work, two: Work, effort: Effort) -> Row:
    started = time.perf_counter()
    seconds, cpu_s = timed(
        lambda: unit_seconds({"one": one, "two": two}, effort, time.perf_counter)
    )
    return {
        "Job": job,
        "Two threads, times as fast as one": ratio(seconds["one"], seconds["two"]),
        "Cores in use, on average": cpu_s / (time.perf_counter() - started),
    }


def _valuing(threads: int, effort: Effort) -> Work:
    settings = PlanSettings()
    homes, plans = drawn_homes(settings, effort.pick(_HOMES, 1)), allowances(settings.plans)

    def work() -> int:
        with mock.patch.dict(os.environ, OMP_NUM_THREADS=str(threads)):
            return len(value_plans(homes, plans, settings.price))

    return work


def _stepping(env_id: str, copies: int) -> Work:
    env = gymnasium.make_vec(env_id, copies)
    env.reset(seed=0)
    sets = cycle(random_actions(copies, env.action_space.shape[-1]))
    return lambda: len(env.step(next(sets))[0])


def _at_once(threads: ThreadPoolExecutor, works: list[Work]) -> Work:
    return lambda: sum(done.result() for done in [threads.submit(work) for work in works])
