"""Trains a board's learners, and plays them beside its baselines on the same unseen days."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import dsm_baselines
from benchmarks.leaderboard.boards import Board, Learner
from dsm_agents import Config, PolicyResult, Run, evaluate, load_config, load_policy, train
from dsm_agents.evaluation.arena import Arena
from dsm_agents.policies.rivals import rivals_of
from dsm_agents.training.learners import Learners
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError, Policy
from dsm_envs.core.policy import as_state_policy
from dsm_envs.plan_auction import PlanAuction
from dsm_envs.plan_auction.clearing import of_plan

# The board evaluates all its runs together. None of this changes a model.
_HARDLY_EVALUATED = {
    "evaluations": 0,
    "evaluation.episodes": 2,
    "evaluation.baselines": [],
    "evaluation.exploitability": False,
}


def board_config(board: Board, learner: Learner, prices: Mapping[str, Any], **more: Any) -> Config:
    overrides = {**board.set, **learner.set, **(prices if board.needs_prices else {}), **more}
    return load_config(learner.config or board.config, overrides)


def measure_board(board: Board, folder: Path, prices: Mapping[str, Any]) -> dict[str, Any]:
    config, seeds = board_config(board, Learner(), prices), range(board.seeds)
    runs = {
        (name, seed): _finished_run(
            board_config(board, learner, prices, seed=seed, **_HARDLY_EVALUATED),
            folder / f"{'_'.join(name.lower().replace(',', '').split())}-{seed}",
        )
        for name, learner in board.learners.items()
        for seed in seeds
    }
    seeded: dict[tuple[str, int], Policy] = {key: load_policy(run) for key, run in runs.items()}
    for seed in seeds:
        seeded["untrained", seed] = Learners(config.model_copy(update={"seed": seed})).policy
    policies = {f"{name}/{seed}": policy for (name, seed), policy in seeded.items()}
    for name, learner in board.learners.items():
        if learner.own_constant:
            wrapped = board_config(board, learner, prices).make_mechanism("test")
            constant = dsm_baselines.make_policy(wrapped, "constant", arrangement=config.scored_as)
            policies[f"constant, as {name}"] = constant
    evaluation = evaluate(config, policies, progress=True)

    bidding = _bidding(config, policies)
    rows = {
        name: _rounded(_figures(row, board) | bidding.get(name, {}))
        for name, row in evaluation.policies.items()
    }
    learners: dict[str, dict[str, Any]] = {}
    for name, seed in seeded:
        row = rows.pop(f"{name}/{seed}")
        del row["score_interval"], row["is_bound"], row["is_informed"]
        cost = _training_cost(runs[name, seed]) if (name, seed) in runs else {}
        learners.setdefault(name, {})[f"seed {seed}"] = row | cost
    facts = (
        "game",
        "arrangement",
        "episodes",
        "quantity",
        "status_quo",
        "reference",
        "regret_kind",
    )
    return {
        **{fact: getattr(evaluation, fact) for fact in facts},
        "notes": [note for note in evaluation.notes if not any(p in note for p in policies)],
        "learners": learners,
        "baselines": rows,
    }


def _finished_run(config: Config, folder: Path) -> Run:
    run = Run(folder)
    if not (run.exists and run.is_finished):
        return train(config, out=folder, resume=run.exists, progress=True)[0]
    if _what_trains(run.config) != _what_trains(config):
        raise InputError(f"{folder}: was trained with other settings. Move it, or change --runs.")
    return run


def _what_trains(config: Config) -> dict[str, Any]:
    resolved = config.resolved()
    resolved["train"] |= {"evaluations": None, "validation_episodes": None}
    return resolved | {"evaluation": None, "trackers": None, "description": None}


def _figures(row: PolicyResult, board: Board) -> dict[str, Any]:
    return {
        "score": row.score and row.score.mean,
        "score_interval": row.score and [row.score.low, row.score.high],
        "is_bound": row.is_bound,
        "is_informed": row.is_informed,
        **_bracket(row),
        "quantity": row.quantity.mean,
        "regret": row.regret and row.regret.mean,
        "nash_conv": row.nash_conv and row.nash_conv.mean,
        **{name: row.system.get(name) for name in board.figures if name in row.system},
    }


def _bracket(row: PolicyResult) -> dict[str, Any]:
    found = row.exploitability
    if found is None:
        return {}
    return {
        "at_least": found.at_least.mean,
        "at_most": found.at_most and found.at_most.mean,
        "payoff": found.payoff,
    }


def _bidding(config: Config, policies: Mapping[str, Policy]) -> dict[str, dict[str, float]]:
    """In the plan auction: the bids of those who play each policy, beside their true values."""
    wrapped = config.make_mechanism("test")
    auction, toolkit = wrapped.unwrapped, baselines_of(wrapped)
    if not isinstance(auction, PlanAuction):
        return {}
    days, rivals = (
        Arena(config, "test", config.evaluation.episodes).days,
        rivals_of(config, toolkit),
    )
    players = {name: row.policy for name, row in toolkit.baselines(config.scored_as).items()}
    players |= {name: as_state_policy(wrapped, policy) for name, policy in policies.items()}
    found = {}
    for name, player in players.items():
        assert player is not None
        final: Any = play_episodes(auction, days, player, rivals).final_state
        seats = np.s_[:, : 1 if rivals else None]
        bids, values = final.ledger.bids[seats], final.values[seats]
        won = final.ledger.clearing.allocation[seats]
        value_won = float(of_plan(values, won).mean())
        found[name] = {
            "value_won": value_won,
            "winning_bid_share": of_plan(bids, won).mean() / value_won if value_won else math.nan,
            "bid_share": bids.sum() / values.sum(),
        }
    return found


def _training_cost(run: Run) -> dict[str, int]:
    *_, last = csv.DictReader(run.metrics_path.read_text(encoding="utf-8").splitlines())
    return {"steps": int(last["step"]), "cpu_s": round(float(last["time/cpu_s"]))}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_rounded(part) for part in value]
    if isinstance(value, float):
        return float(f"{value:.5g}") if math.isfinite(value) else None
    return value
