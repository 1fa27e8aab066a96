"""Trains a board's learners, and scores them as `dsm benchmark` does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.leaderboard.learners import BASELINES, SEEDS, Entry, Learner
from dsm_agents import BenchmarkResult, Config, Run, benchmark, load_policy, train
from dsm_agents.benchmarking.boards import Prices, find_board
from dsm_agents.benchmarking.protocol import play_board, what_trains
from dsm_agents.benchmarking.results import Training
from dsm_agents.evaluation.arena import Arena
from dsm_baselines.core.episodes import play_episodes
from dsm_envs import InputError
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.clearing import of_plan


def finished_runs(board: str, learner: Learner, stem: Path, prices: Prices) -> list[Run]:
    """One for each seed, in the folders `stem-SEED`."""
    return [
        finished_run(learner.config_on(board, seed, prices), Path(f"{stem}-{seed}"))
        for seed in SEEDS
    ]


def finished_run(config: Config, folder: Path) -> Run:
    run = Run(folder)
    if not (run.exists and run.is_finished):
        return train(config, out=folder, resume=run.exists, progress=True)[0]
    if what_trains(run.config) != what_trains(config):
        raise InputError(f"{folder}: was trained with other settings. Move it, or change --runs.")
    return run


def measure_baselines(board: str, entry: Entry, prices: Prices) -> BenchmarkResult:
    bracketed = ("rule", *entry.bracketed)
    return play_board(
        board, [], BASELINES, baselines=None, bracketed=bracketed, prices=prices, progress=True
    )


def measure_learner(board: str, learner: Learner, stem: Path, prices: Prices) -> BenchmarkResult:
    runs = finished_runs(board, learner, stem, prices)
    result = benchmark(board, runs, name=learner.name, prices=prices, progress=True)
    config = find_board(board).config(prices)
    if not isinstance(config.make_mechanism("test"), PlanAuction):
        return result
    arena = Arena(config, "test", config.evaluation.episodes)
    seeds = tuple(
        seed.model_copy(update={"system": seed.system | _bidding(arena, run)})
        for seed, run in zip(result.seeds, runs, strict=True)
    )
    return result.model_copy(update={"seeds": seeds})


def measure_mappo(name: str, stem: Path) -> BenchmarkResult:
    paths = [Path(f"{stem}-{seed}.npz") for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        if not path.is_file():
            from benchmarks.leaderboard import mappo

            mappo.train(seed, path)
    result = benchmark("tcl_real_time", list(map(saved_actor, paths)), name=name, progress=True)
    costs = [
        Training(steps=int(saved["steps"]), cpu_s=round(float(saved["cpu_s"])))
        for saved in map(_arrays, paths)
    ]
    seeds = zip(result.seeds, costs, strict=True)
    return result.model_copy(
        update={"seeds": tuple(seed.model_copy(update={"training": cost}) for seed, cost in seeds)}
    )


def saved_actor(path: Path) -> Callable[[Any], Any]:
    """MAPPO's most likely action, with no need of BenchMARL."""
    arrays = [array for name, array in _arrays(path).items() if name.startswith("arr_")]
    *hidden, last = zip(arrays[::2], arrays[1::2], strict=True)

    def wishes(values: Any) -> Any:
        for weights, bias in hidden:
            values = np.tanh(values @ weights.T + bias)
        off, on = (values @ last[0].T + last[1]).T
        # Within the action's range, and of the same sign.
        return np.tanh(on - off)[:, None]

    return wishes


def _arrays(path: Path) -> dict[str, Any]:
    with np.load(path) as saved:
        return dict(saved)


def _bidding(arena: Arena, run: Run) -> dict[str, float]:
    """What the learners bid for the plans that they won, as a share of those plans' values."""
    player = arena.entrant(load_policy(run)).policy
    assert player is not None
    final: Any = play_episodes(
        arena.toolkit.mechanism, arena.days, player, arena.rivals
    ).final_state
    seats = np.s_[:, : 1 if arena.rivals else None]
    won = final.ledger.clearing.allocation[seats]
    bids, values = (of_plan(each[seats], won).sum() for each in (final.ledger.bids, final.values))
    return {"winning_bid_share": round(float(bids / values), 4)} if values else {}
