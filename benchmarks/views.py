"""The batched views against the usual ways to stack single environments."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import dsm_envs
from benchmarks.page import Row, Table, duration
from benchmarks.play import self_play_work, shipped, vector_work
from benchmarks.timing import Effort, ratio, unit_seconds
from dsm_envs.support.errors import require_extra

# A loop's time for each copy does not depend on their number, and 256 would take minutes.
_LOOPED_COPIES = 4


def tables(effort: Effort) -> list[Table]:
    return [[_row(spec, effort) for spec in shipped(effort)]]


def _row(spec: dsm_envs.MechanismSpec, effort: Effort) -> Row:
    mechanism = dsm_envs.make_mechanism(spec.name)
    single = partial(gymnasium.make, spec.env_id, mechanism=mechanism)
    looped = SyncVectorEnv([single] * _LOOPED_COPIES, autoreset_mode=AutoresetMode.SAME_STEP)
    # SuperSuit has a row for every household, also for those that wait for their turn.
    moving_share = 1 / mechanism.n_households if mechanism.in_turn else 1.0
    works = {
        "vector": vector_work(gymnasium.make_vec(spec.env_id, effort.copies, mechanism=mechanism)),
        "looped": vector_work(looped),
        "rows": self_play_work(mechanism, effort.copies),
        "supersuit": vector_work(_supersuit(spec.name), moving_share),
    }
    seconds = unit_seconds(works, effort)
    return {
        "Environment": f"`{spec.name}`",
        "`make_vec`": duration(np.median(seconds["vector"])),
        "`SyncVectorEnv`, times as long": ratio(seconds["looped"], seconds["vector"]),
        "`HouseholdVecEnv`": duration(np.median(seconds["rows"])),
        "SuperSuit, times as long": ratio(seconds["supersuit"], seconds["rows"]),
    }


def _supersuit(name: str) -> Any:
    supersuit = require_extra("supersuit", "dev", "The comparison with SuperSuit")
    rows = supersuit.pettingzoo_env_to_vec_env_v1(dsm_envs.parallel_env(name))
    return supersuit.concat_vec_envs_v1(rows, _LOOPED_COPIES, num_cpus=0, base_class="gymnasium")
