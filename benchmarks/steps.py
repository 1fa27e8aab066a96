"""Household-steps for each step of CartPole."""

import gymnasium
import numpy as np

import dsm_envs
from benchmarks.page import Row, Table, duration, figure
from benchmarks.play import HOUSEHOLDS, played_in_a_step, self_play_work, shipped, vector_work
from benchmarks.timing import Effort, Work, ratio, unit_seconds

_POLE_STEPS = 500


def tables(effort: Effort) -> list[Table]:
    return [[_row(spec, effort) for spec in shipped(effort)]]


def _row(spec: dsm_envs.MechanismSpec, effort: Effort) -> Row:
    mechanism = dsm_envs.make_mechanism(spec.name, n_households=HOUSEHOLDS)
    played = played_in_a_step(spec.env_id, mechanism)
    batch = gymnasium.make_vec(spec.env_id, effort.copies, n_households=HOUSEHOLDS)
    works = {
        "vector": vector_work(batch, played),
        "pole": cart_pole(),
        "self-play": self_play_work(mechanism, effort.copies),
    }
    seconds = unit_seconds(works, effort)
    ratios = seconds["pole"] / seconds["self-play"]
    lowest, middle, highest = np.quantile(ratios, [0, 0.5, 1]).tolist()
    return {
        "Environment": f"`{spec.name}`",
        "Self-play": f"{figure(middle)} ({figure(lowest)} to {figure(highest)})",
        "`make_vec`, with its rivals": ratio(seconds["pole"], seconds["vector"]),
        "Its learner alone": ratio(seconds["pole"], played * seconds["vector"]),
        "A CartPole step": duration(np.median(seconds["pole"])),
    }


def cart_pole() -> Work:
    pole = gymnasium.make("CartPole-v1")
    pole.reset(seed=0)
    pushes = np.random.default_rng(0).integers(2, size=_POLE_STEPS).tolist()

    def work() -> int:
        for push in pushes:
            _, _, terminated, truncated, _ = pole.step(push)
            if terminated or truncated:
                pole.reset()
        return len(pushes)

    return work
