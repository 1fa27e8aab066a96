"""Plays policies on a board."""

import csv
import logging
import os
from collections.abc import Collection, Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np

from dsm_agents.benchmarking.boards import Board, Prices, find_board
from dsm_agents.benchmarking.results import BenchmarkResult, Figures, Training
from dsm_agents.config import Config, load_config
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.compare import Comparison
from dsm_agents.evaluation.measures import Estimate
from dsm_agents.evaluation.wording import game_in_words
from dsm_agents.output.console import progress_bar
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError

Entrant = Policy | str | os.PathLike[str]

_log = logging.getLogger("dsm_envs")


def benchmark(
    board: str,
    policies: Entrant | Sequence[Entrant],
    *,
    name: str = "policy",
    wrap: Any = None,
    prices: Prices = None,
    progress: bool = False,
) -> BenchmarkResult:
    """Score a policy by the leaderboard's protocol, beside `rule`.

    `policies` is a policy or a run, or a list with one for each seed of the same learner. A
    function plays through the wrappers in `wrap`, and a model or a run through its own. `prices`
    is the file of the board `german_prices`.
    """
    entrants = list(policies) if isinstance(policies, list | tuple) else [policies]
    if not entrants:
        raise InputError("there is nothing to score. Name a run or a policy for each seed.")
    return play_board(board, entrants, name, wrap=wrap, prices=prices, progress=progress)


def play_board(
    board_name: str,
    entrants: Sequence[Any],
    name: str,
    *,
    baselines: Collection[str] | None = ("rule",),
    bracketed: Collection[str] = ("rule",),
    wrap: Any = None,
    prices: Prices = None,
    progress: bool = False,
) -> BenchmarkResult:
    """`bracketed` are the baselines whose exploitability is found, by the entrants' own method."""
    board = find_board(board_name)
    if not 0 < len(name) <= 60:
        raise InputError("--name: give the row a name of 1 to 60 characters.")
    config = load_config(board.config(prices), {"wrap": wrap or {}})
    _check_days(board, config, prices)
    by_row = {f"{name} {place}": entrant for place, entrant in enumerate(entrants, 1)}
    runs = {row: Run.open(e) for row, e in by_row.items() if isinstance(e, str | os.PathLike)}
    _check_seeds(list(runs.values()))
    policies = by_row | {row: load_policy(run) for row, run in runs.items()}

    comparison = Comparison(config, baselines)
    found = comparison.compare(policies, progress=progress, bracketed=[*policies, *bracketed])
    warnings = comparison.warnings(policies)
    warnings += [warning for run in runs.values() for warning in run.warnings_for(config)]
    larger = _scores_at_larger_size(board, config, policies, progress)
    figures = {
        row: Figures.of(result, larger.get(row), _training(runs[row]) if row in runs else None)
        for row, result in found.policies.items()
    }
    return BenchmarkResult(
        board=board_name,
        name=name,
        version=metadata.version("dsm-envs"),
        game=game_in_words(found.game, found.settings, found.arrangement, found.rivals),
        episodes=found.episodes,
        quantity=found.quantity,
        status_quo=found.status_quo,
        reference=found.reference,
        wrappers=tuple(dict.fromkeys(each for row in policies for each in found.wrappers[row])),
        seeds=tuple(figures[row] for row in policies),
        baselines={row: each for row, each in figures.items() if row not in policies},
        notes=tuple(note for note in found.notes if note not in warnings),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _check_days(board: Board, config: Config, prices: Prices) -> None:
    if board.prices_column:
        dates = config.make_mechanism("test").playable_dates
        year = np.arange("2024-01-01", "2025-01-01", dtype="datetime64[D]")
        if dates is None or not np.array_equal(dates.astype(year.dtype), year):
            raise InputError(
                f"{prices}: its test days are not the 366 days of 2024. Export SMARD's hourly "
                "day-ahead prices from 1 January 2023 to 31 December 2024."
            )


def _check_seeds(runs: Sequence[Run]) -> None:
    """An interval over seeds means nothing for different learners, or for one run named twice."""
    seen: dict[int, Run] = {}
    for run in runs:
        config = run.config
        if config.seed in seen:
            raise InputError(
                f"{run.path} and {seen[config.seed].path} both have the seed {config.seed}. Name "
                "one run for each seed."
            )
        seen[config.seed] = run
        mine, first = what_trains(config), what_trains(runs[0].config)
        if differing := [key for key in mine if key != "seed" and mine[key] != first[key]]:
            raise InputError(
                f"{run.path} and {runs[0].path} differ in {' and '.join(differing)}. A row is the "
                "seeds of one learner, so score each learner on its own."
            )


def what_trains(config: Config) -> dict[str, Any]:
    """All of a config that its model depends on."""
    resolved = config.resolved()
    watching = ("evaluations", "validation_episodes", "validation_baselines", "checkpoint_every_s")
    resolved["train"] |= dict.fromkeys(watching)
    return resolved | dict.fromkeys(("evaluation", "trackers", "description"))


def _scores_at_larger_size(
    board: Board, config: Config, policies: Mapping[str, Policy], progress: bool
) -> dict[str, Estimate | None]:
    if board.larger is None:
        return {}
    arena = Arena(
        load_config(config, board.larger.env), "test", board.larger.episodes, finds_regret=False
    )
    try:
        rows = {name: arena.entrant(policy) for name, policy in policies.items()}
    except InputError as error:
        _log.warning("There is no score at the paper's size: %s", error)
        return {}
    with progress_bar(f"Playing {arena.wrapped.n_households} households", progress) as advance:
        played = arena.play(rows | arena.baselines({"rule", *board.larger.baselines}), advance)
    return {name: arena.result(row, played).score for name, row in played.items()}


def _training(run: Run) -> Training | None:
    try:
        *_, last = csv.DictReader(run.metrics_path.read_text(encoding="utf-8").splitlines())
        return Training(steps=int(last["step"]), cpu_s=round(float(last["time/cpu_s"])))
    except (OSError, ValueError, KeyError, TypeError):
        return None  # the score does not rest on it
