"""Plays learners and baselines through the same mechanism, on the same unseen days."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from dsm_agents.config import Config, ConfigLike, config_names, load_config
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.console import progress_bar
from dsm_agents.policies.loading import load_policy
from dsm_agents.runs import Run
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError


def evaluate(
    run_or_config: ConfigLike,
    policy: Policy | Mapping[str, Policy] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    baselines: Collection[str] | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score policies beside the baselines, on days that training and tuning never saw.

    A run folder's own model is the row `learned`. A single `policy` is the row `policy`, and a
    dictionary names its own rows. `baselines` picks some of them, and the two that define the
    score are always there. `overrides` is as for `load_config`.
    """
    named = dict(policy) if isinstance(policy, Mapping) else {}
    if not isinstance(policy, Mapping | None):
        named = {"policy": policy}
    notes: list[str] = []
    if isinstance(run_or_config, str | os.PathLike) and _is_folder(run_or_config):
        run = Run.open(run_or_config)
        config = load_config(run.config_path, overrides)
        if "learned" in named:
            raise InputError("'learned' is the run's own model. Give your policy another name.")
        named = {"learned": load_policy(run), **named}
        if (
            run.changed_data(config)
            or config.settings().test_from != run.config.settings().test_from
        ):
            notes.append(
                "The data or its split is not the one that the run was trained on, so nothing "
                "guarantees that these days are unseen."
            )
    else:
        config = load_config(run_or_config, overrides)
    return Comparison(config, baselines).compare(named, notes, progress)


def _is_folder(origin: str | os.PathLike[str]) -> bool:
    path = Path(origin)
    # A folder that merely shares a config's name does not hide that config.
    return Run(path).exists or (path.is_dir() and os.fspath(origin) not in config_names())


class Comparison:
    """A config's test days and baselines. Making one refuses whatever `compare` could not do."""

    def __init__(self, config: Config, baselines: Collection[str] | None = None) -> None:
        self._arena = Arena(config, "test", config.evaluation.episodes)
        chosen = config.evaluation.baselines if baselines is None else baselines
        self._arena.check_baselines(chosen)
        self._chosen = self._arena.baseline_names if chosen is None else chosen

    def compare(
        self, policies: Mapping[str, Policy], notes: Sequence[str] = (), progress: bool = False
    ) -> Evaluation:
        arena = self._arena
        config, toolkit, yardstick = arena.config, arena.toolkit, arena.yardstick
        mechanism = toolkit.mechanism
        for name in set(policies) & set(arena.baseline_names):
            raise InputError(f"'{name}' is the name of a baseline. Give your policy another name.")
        with progress_bar("Evaluating", progress) as advance:
            rows = {name: arena.entrant(policy) for name, policy in policies.items()}
            played = arena.play(rows | arena.baselines(self._chosen), advance)

        outcomes = {name: row.outcomes for name, row in played.items()}
        pictured = dict.fromkeys([*list(policies)[:1], yardstick.reference, yardstick.status_quo])
        shown = [name for name in pictured if outcomes[name]][:2]
        final_states = {name: outcomes[name][0].final_state for name in shown}
        if config.rivals:
            notes = [
                *notes,
                f"The rivals play {config.rivals}. Baselines that are tuned on training days were "
                "tuned against the usual rivals.",
            ]
        return Evaluation(
            mechanism=config.mechanism,
            arrangement=config.arrangement,
            n_households=mechanism.n_households,
            episodes=len(arena.days),
            seed=config.evaluation.seed,
            quantity=yardstick.quantity,
            unit=yardstick.unit,
            status_quo=yardstick.status_quo,
            reference=yardstick.reference,
            regret_kind=toolkit.regret_kind,
            policies={name: arena.result(row, played) for name, row in played.items()},
            notes=(*toolkit.findings(outcomes, config.scored_as), *mechanism.notes, *notes),
            plot=lambda figure: toolkit.plot_comparison(figure, final_states),
        )
