"""Plays learners and baselines through the same mechanism, on the same unseen days."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dsm_agents.config import Config, ConfigLike, config_names, load_config
from dsm_agents.console import progress_bar
from dsm_agents.evaluation.bootstrap import Bootstrap
from dsm_agents.evaluation.results import Evaluation, PolicyResult
from dsm_agents.rivals import rivals_of
from dsm_agents.runs import Run, load_policy
from dsm_baselines.core.blind import BLIND_POLICIES, RandomPolicy, tune_constant
from dsm_baselines.core.episodes import draw_days, play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.core.protocol import AnyBaselines, Baseline, Outcome, Yardstick
from dsm_baselines.core.reproduction import Progress
from dsm_envs.core.arrays import Batch, Floats
from dsm_envs.core.errors import InputError, unknown_name
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import Policy, as_state_policy
from dsm_envs.core.seeds import Stream, generator

# Days are played in small batches, which bounds memory and lets progress show.
_EPISODES_AT_ONCE = 50
_BLOCK_DAYS = 7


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
        self._config, self._wrapped = config, config.make_mechanism("test")
        self._toolkit = toolkit = baselines_of(self._wrapped)
        self._yardstick = toolkit.yardstick(config.scored_as)
        self._days = evaluation_days(config, self._wrapped.unwrapped)
        self._chosen = config.evaluation.baselines if baselines is None else baselines
        check_baselines(toolkit, config, self._chosen)
        self._rivals_rng = generator(config.evaluation.seed, Stream.RANDOM_POLICY, part=1)
        self._rivals = rivals_of(config, toolkit, self._rivals_rng)

    def compare(
        self, policies: Mapping[str, Policy], notes: Sequence[str] = (), progress: bool = False
    ) -> Evaluation:
        config, toolkit, yardstick, days = self._config, self._toolkit, self._yardstick, self._days
        mechanism, seed = self._wrapped.unwrapped, config.evaluation.seed
        with progress_bar("Evaluating", progress) as advance:
            rows = self._rows(policies)
            outcomes = self._play(rows, advance)

        block_days = 1 if mechanism.calendar_episodes is None else _BLOCK_DAYS
        bootstrap = Bootstrap(len(days), block_days, generator(seed, Stream.BOOTSTRAP))
        pictured = dict.fromkeys([*list(policies)[:1], yardstick.reference, yardstick.status_quo])
        played = [name for name in pictured if outcomes[name]][:2]
        final_states = {name: outcomes[name][0].final_state for name in played}
        if config.rivals:
            notes = [
                *notes,
                f"The rivals play {config.rivals}. Baselines that are tuned on training days were "
                "tuned against the usual rivals.",
            ]
        solo = self._rivals is not None
        return Evaluation(
            mechanism=config.mechanism,
            arrangement=config.arrangement,
            n_households=mechanism.n_households,
            episodes=len(days),
            seed=seed,
            quantity=yardstick.quantity,
            unit=yardstick.unit,
            status_quo=yardstick.status_quo,
            reference=yardstick.reference,
            regret_kind=toolkit.regret_kind,
            policies=_summarise(rows, outcomes, days, yardstick, bootstrap, solo=solo),
            notes=(*toolkit.findings(outcomes, config.scored_as), *mechanism.notes, *notes),
            plot=lambda figure: toolkit.plot_comparison(figure, final_states),
        )

    def _play(self, rows: Mapping[str, Baseline], advance: Progress) -> dict[str, list[Outcome]]:
        days, toolkit = self._days, self._toolkit
        outcomes: dict[str, list[Outcome]] = {name: [] for name in rows}
        for first, batch in in_batches(days):
            draws = generator(self._config.evaluation.seed, Stream.RANDOM_POLICY, 1 + first)
            for name, row in rows.items():
                if row.policy:
                    # Random rivals draw the same numbers against every policy.
                    self._rivals_rng.bit_generator.state = draws.bit_generator.state
                    players = row.policy, self._rivals
                    outcome = play_episodes(toolkit.mechanism, batch, *players, toolkit.regret)
                    outcomes[name].append(outcome)
            advance((first + len(batch)) / len(days))
        return outcomes

    def _rows(self, policies: Mapping[str, Policy]) -> dict[str, Baseline]:
        wrapped, arrangement, ends = self._wrapped, self._config.scored_as, self._yardstick
        offered, seed = self._toolkit.baselines(arrangement), self._config.evaluation.seed
        known = [*offered, *BLIND_POLICIES]
        for name in set(policies) & set(known):
            raise InputError(f"'{name}' is the name of a baseline. Give your policy another name.")
        chosen = known if self._chosen is None else self._chosen
        wanted = {*chosen, ends.status_quo, ends.reference}

        rows = {n: Baseline("", as_state_policy(wrapped, p)) for n, p in policies.items()}
        rows |= {name: baseline for name, baseline in offered.items() if name in wanted}
        if "constant" in wanted:
            rng = generator(seed, Stream.TUNING)
            constant = tune_constant(wrapped, self._toolkit, arrangement, rng)
            rows["constant"] = Baseline("one action for all days, tuned on training days", constant)
        if "random" in wanted:
            rng = generator(seed, Stream.RANDOM_POLICY)
            rows["random"] = Baseline("", RandomPolicy(wrapped, rng))
        return rows


def in_batches(days: Batch) -> Iterator[tuple[int, Batch]]:
    """Each with the index of its first day."""
    for first in range(0, len(days), _EPISODES_AT_ONCE):
        yield first, days.take(np.arange(first, min(first + _EPISODES_AT_ONCE, len(days))))


def evaluation_days(config: Config, mechanism: AnyMechanism) -> Batch:
    rng = generator(config.evaluation.seed, Stream.EVALUATION)
    days = draw_days(mechanism, rng, config.evaluation.episodes)
    if len(days) < 2:
        raise InputError("an interval needs two test episodes. Bring more days, or move test_from.")
    return days


def check_baselines(toolkit: AnyBaselines, config: Config, chosen: Collection[str] | None) -> None:
    known = [*toolkit.baselines(config.scored_as), *BLIND_POLICIES]
    for name in set(chosen or ()) - set(known):
        raise InputError(unknown_name("baseline", name, known))


def _summarise(
    rows: Mapping[str, Baseline],
    outcomes: Mapping[str, list[Outcome]],
    days: Batch,
    yardstick: Yardstick,
    bootstrap: Bootstrap,
    *,
    solo: bool,
) -> dict[str, PolicyResult]:
    quantities = {
        name: row.quantity(days)
        if row.quantity
        else np.concatenate([yardstick.measure(outcome) for outcome in outcomes[name]])
        for name, row in rows.items()
    }
    ends = quantities[yardstick.status_quo], quantities[yardstick.reference]
    return {
        name: PolicyResult(
            description=row.description,
            is_bound=row.is_bound,
            quantity=bootstrap.mean(quantities[name]),
            score=bootstrap.score(quantities[name], *ends),
            **(_played_figures(outcomes[name], bootstrap, solo) if row.policy else {}),
        )
        for name, row in rows.items()
    }


def _played_figures(outcomes: list[Outcome], bootstrap: Bootstrap, solo: bool) -> dict[str, Any]:
    payoffs = np.concatenate([outcome.payoffs for outcome in outcomes])
    regrets = np.concatenate([outcome.regrets for outcome in outcomes])
    players = slice(1 if solo else None)
    return {
        "payoff": bootstrap.mean(payoffs[:, players].mean(axis=1)),
        "regret": bootstrap.mean(regrets[:, players].mean(axis=1)),
        "nash_conv": bootstrap.mean(regrets.sum(axis=1)),
        "household_payoffs": tuple(payoffs.mean(axis=0).tolist()),
        "household_regrets": tuple(regrets.mean(axis=0).tolist()),
        "system": {
            name: _mean_where_defined(np.concatenate([o.figures[name] for o in outcomes]))
            for name in outcomes[0].figures
        },
    }


def _mean_where_defined(values: Floats) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else np.nan
