"""The real-time thermal game: its steps beside CartPole's, and how they grow."""

from functools import partial

import numpy as np

import dsm_envs
from benchmarks.page import Row, Table, duration, figure
from benchmarks.play import HOUSEHOLDS, random_actions, self_play_work, whole_episodes
from benchmarks.steps import cart_pole
from benchmarks.timing import Effort, Work, peak_mb, ratio, run_python, timed, unit_seconds
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_envs.support.arrays import Bools, Floats
from dsm_envs.views.loops.self_play import SelfPlay

_GAME = "dsm/TCLRealTime-v1"
_GROWTH_COPIES = 16


def tables(effort: Effort) -> list[Table]:
    return [[_speed(effort)], _growth(effort), _planning(effort)]


def rows_work(households: int, copies: int) -> Work:
    """The loop under `dsm train`: all observe and act, and `info` stays in arrays."""
    play = SelfPlay(dsm_envs.make_mechanism(_GAME, n_households=households))
    rng = np.random.default_rng(0)

    def step(actions: Floats) -> Bools:
        ended = play.step(actions).terminated
        play.restart(rng, ended[::households])
        play.observe()
        return ended

    play.reset(rng, copies)
    return whole_episodes(step, random_actions(copies * households, 1), copies * households)


def _speed(effort: Effort) -> Row:
    works = {
        "pole": cart_pole(),
        "rows": rows_work(HOUSEHOLDS, effort.copies),
        "dictionaries": self_play_work(dsm_envs.make_mechanism(_GAME), effort.copies),
    }
    seconds = unit_seconds(works, effort)
    return {
        "Household-steps for each CartPole step": ratio(seconds["pole"], seconds["rows"]),
        "With a dictionary of `info` for each, as in `HouseholdVecEnv`": ratio(
            seconds["pole"], seconds["dictionaries"]
        ),
    }


def _growth(effort: Effort) -> Table:
    sizes, copies = effort.pick((20, 201, 2010), (2,)), effort.pick(_GROWTH_COPIES, 1)
    seconds = unit_seconds({str(size): rows_work(size, copies) for size in sizes}, effort)
    return [
        {
            f"Households in each of {copies} copies": size,
            "A household-step": duration(float(np.median(seconds[str(size)]))),
            "Memory, MB": peak_mb() if effort.quick else _memory_mb(size, copies),
        }
        for size in sizes
    ]


def _memory_mb(households: int, copies: int) -> int:
    code = (
        "from benchmarks.tcl_real_time import rows_work; from benchmarks.timing import peak_mb; "
        f"rows_work({households}, {copies})(); print(peak_mb())"
    )
    return int(run_python(code)[0])


def _planning(effort: Effort) -> Table:
    homes, slots = effort.pick((201, 96), (2, 24))
    game = dsm_envs.make_mechanism(_GAME, split="test", n_households=homes, n_slots=slots)
    days, rows = game.draw(np.random.default_rng(0), effort.pick(4, 1)), []
    for name in ("rule", "day_ahead", "replanning"):
        policy = make_policy(game, name, arrangement="self_play")
        outcome, seconds = timed(partial(play_episodes, game, days, policy, None))
        saved = outcome.figures["saving"].sum() / days.thermostat.cost.sum()
        rows.append(
            {
                f"Policy, for {game.n_households} coolers": f"`{name}`",
                "Share of the bill saved": f"{figure(100 * saved)}%",
                "A day takes": duration(seconds / len(days)),
            }
        )
    return rows
