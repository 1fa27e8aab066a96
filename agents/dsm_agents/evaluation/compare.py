"""Plays learners and baselines through the same mechanism, on the same unseen days."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dsm_agents.config import Config
from dsm_agents.config.environments import our_view
from dsm_agents.evaluation.arena import Arena, Played
from dsm_agents.evaluation.exploitability.bracket import Brackets
from dsm_agents.evaluation.games import GameLike, config_of_game, run_of
from dsm_agents.evaluation.measures import Exploitability
from dsm_agents.evaluation.naming import GameName, fitting_games, other_game
from dsm_agents.evaluation.scores import Evaluation
from dsm_agents.output.console import progress_bar
from dsm_agents.policies.loading import load_policy
from dsm_agents.policies.rivals import rivals_name
from dsm_baselines.core.blind import BLIND_POLICIES
from dsm_baselines.core.protocol import Baseline
from dsm_envs.core.adapters import has_lost_its_normaliser, surroundings_for, surroundings_of
from dsm_envs.core.policy import Policy, StatePolicy, view_played_by
from dsm_envs.core.registry import find_mechanism
from dsm_envs.core.settings import Split
from dsm_envs.support.cache import Shelf
from dsm_envs.support.errors import InputError

_log = logging.getLogger("dsm_envs")

_SHARED_DAYS = (
    "Version 0 trains on its validation days too, where they come from a series. Use a -v1 id, "
    "or set hold_out_validation."
)


def evaluate(
    run_or_config: GameLike,
    policy: Policy | Mapping[str, Policy] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    baselines: Collection[str] | None = None,
    split: Split = "test",
    exploitability: bool | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score policies beside the baselines, on days that training and tuning never saw.

    The game is an id, a config, a run or an environment. An id is played solo. An environment is
    played as it was made: Gymnasium's solo, PettingZoo's in self-play, with its settings, rivals
    and wrappers.

    A run folder's own model is the row `learned`. A single `policy` is the row `policy`, and a
    dictionary names its own rows. `baselines` picks some of them, and the two that define the
    score are always there. `overrides` is as for `load_config`. To choose among policies or
    settings, use the `validation` split.

    `exploitability` adds what a household would gain by deviating with only what it observes.
    Where that needs a trained deviator, your policies get one, or without any the baselines do.
    """
    if exploitability is not None:
        overrides = {**(overrides or {}), "evaluation.exploitability": exploitability}
    named = dict(policy) if isinstance(policy, Mapping) else {}
    if not isinstance(policy, Mapping | None):
        named = {"policy": policy}
    config, notes = config_of_game(run_or_config, overrides), []
    if run := run_of(run_or_config):
        if "learned" in named:
            raise InputError("'learned' is the run's own model. Give your policy another name.")
        named = {"learned": load_policy(run), **named}
        notes = run.warnings_for(config)
    env = run_or_config if our_view(run_or_config) else None
    return Comparison(config, baselines, split, env).compare(named, notes, progress)


class Comparison:
    """A config's days and baselines. Making one refuses whatever `compare` could not do.

    `env` has the other libraries' wrappers that policies play through.
    """

    def __init__(
        self,
        config: Config,
        baselines: Collection[str] | None = None,
        split: Split = "test",
        env: Any = None,
    ) -> None:
        self._arena, self._env = Arena(config, split, config.evaluation.episodes), env
        chosen = config.evaluation.baselines if baselines is None else baselines
        self._arena.check_baselines(chosen)
        self._chosen = self._arena.baseline_names if chosen is None else chosen
        self._game = GameName.of(config, self._arena.toolkit)

    def compare(
        self,
        policies: Mapping[str, Policy],
        notes: Sequence[str] = (),
        progress: bool = False,
        bracketed: Collection[str] | None = None,
    ) -> Evaluation:
        """If there is `bracketed`, those rows get a trained deviator, and no others a bracket."""
        arena, game = self._arena, self._game
        config, toolkit, yardstick = arena.config, arena.toolkit, arena.yardstick
        for name in set(policies) & set(arena.baseline_names):
            raise InputError(f"'{name}' is the name of a baseline. Give your policy another name.")
        warnings = self.warnings(policies)
        rows = {name: self._entrant(name, policy) for name, policy in policies.items()}
        for warning in warnings:
            _log.warning(warning)
        with progress_bar("Evaluating", progress) as advance:
            played = arena.play(rows | arena.baselines(self._chosen), advance)

        if bracketed is None:
            wanted = self._usually_bracketed(played, policies)
        else:
            wanted = dict.fromkeys(bracketed, True)
        brackets = self._brackets(played, wanted, policies, progress)
        outcomes = {name: row.outcomes for name, row in played.items()}
        pictured = dict.fromkeys([*list(policies)[:1], yardstick.reference, yardstick.status_quo])
        shown = [name for name in pictured if outcomes[name]][:2]
        final_states = {name: outcomes[name][0].final_state for name in shown}
        findings = toolkit.findings(outcomes, config.scored_as)
        return Evaluation(
            mechanism=find_mechanism(config.mechanism).name,
            arrangement=config.arrangement,
            n_households=toolkit.mechanism.n_households,
            episodes=len(arena.days),
            seed=config.evaluation.seed,
            quantity=yardstick.quantity,
            unit=yardstick.unit,
            status_quo=yardstick.status_quo,
            reference=yardstick.reference,
            regret_kind=toolkit.regret_kind,
            policies={
                name: replace(arena.result(row, played), exploitability=brackets.get(name))
                for name, row in played.items()
            },
            notes=(*findings, *toolkit.mechanism.notes, *warnings, *self._notes(policies), *notes),
            plot=lambda figure: toolkit.plot_comparison(figure, final_states),
            game=game.env_id,
            settings=game.changes,
            rivals=game.rivals,
            learner=game.learner,
            wrappers={
                name: self._wrappers(played[name].row, policies.get(name))
                for name in played
                if name in policies or name in BLIND_POLICIES
            },
            split=arena.split,
            beside_exploitability=self._beside_exploitability() if brackets else (),
            by_episode={name: arena.by_episode(row) for name, row in played.items()},
        )

    def _beside_exploitability(self) -> tuple[str, ...]:
        game = self._arena.wrapped.game
        return game.beside_exploitability if game and self._arena.rivals is None else ()

    def _usually_bracketed(
        self, rows: Collection[str], entrants: Collection[str]
    ) -> dict[str, bool]:
        """The rows that the config asks for, and whether a deviator may be trained against each."""
        is_asked, ends = self._arena.config.evaluation.exploitability, self._arena.yardstick
        if is_asked:
            return {name: name in entrants or not entrants for name in rows}
        if is_asked is None and self._beside_exploitability():
            # Unasked, nobody should wait for a solver that plays every rival in every draw.
            return dict.fromkeys((*entrants, ends.status_quo, ends.reference, "rule"), False)
        return {}

    def _brackets(
        self,
        played: Mapping[str, Played],
        wanted: Mapping[str, bool],
        entrants: Collection[str],
        progress: bool,
    ) -> dict[str, Exploitability]:
        if not wanted:
            return {}
        brackets, found = Brackets(self._arena), {}
        for name, row in played.items():
            if name in wanted and row.outcomes and not row.row.is_informed:
                may_train = wanted[name]
                with progress_bar(f"Deviating from {name}", progress) as advance:
                    # `constant` and `random` play through the learner's wrappers.
                    is_fixed = name not in (*entrants, *BLIND_POLICIES)
                    shelf = self._arena.shelf_of_days if is_fixed else Shelf()
                    found[name] = shelf.kept(
                        f"the bracket of {name}: {may_train}, {self._arena.config.evaluation}",
                        partial(brackets.of, row, may_train, advance),
                    )
        return found

    def _entrant(self, name: str, policy: Policy) -> Baseline:
        try:
            return self._arena.entrant(policy, self._env)
        except InputError as error:
            advice = other_game(name, policy, self._game)
            advice = advice or fitting_games(policy, self._arena.config.mechanism)
            raise InputError(f"{error} {advice}" if advice else str(error)) from None

    def warnings(self, policies: Mapping[str, Policy]) -> list[str]:
        found = []
        for name, policy in policies.items():
            if name != "learned":  # a run is given another game only on purpose
                found.append(other_game(name, policy, self._game))
            if self._env is None and has_lost_its_normaliser(policy):
                found.append(
                    f"{name} was trained under VecNormalize, and was loaded without it. If that "
                    "scaled observations, this score is wrong: load the model with "
                    "env=VecNormalize.load(PATH, env)."
                )
        return list(filter(None, found))

    def _notes(self, policies: Mapping[str, Policy]) -> list[str]:
        arena, notes = self._arena, []
        if arena.config.rivals is not None:
            usual = rivals_name(arena.config.model_copy(update={"rivals": None}), arena.toolkit)
            if usual != self._game.rivals:
                notes.append(
                    f"The rivals play {self._game.rivals}. Baselines with tuned constants were "
                    f"tuned against the usual rivals, {usual}."
                )
        if arena.split == "validation" and not arena.wrapped.settings.hold_out_validation:
            notes.append(_SHARED_DAYS)
        around = [
            surroundings_of(self._env),
            *(surroundings_for(p, None) for p in policies.values()),
        ]
        if skipped := dict.fromkeys(name for each in around for name in each.skipped):
            notes.append(
                f"Whatever {' and '.join(skipped)} did to observations or actions was not done "
                "here. To have it count, write it as a dsm_envs.Wrapper."
            )
        return notes

    def _wrappers(self, row: Baseline, policy: Policy | None) -> tuple[str, ...]:
        """Innermost first: ours, then other libraries'."""
        view = (row.policy and view_played_by(row.policy)) or self._arena.wrapped
        ours = find_mechanism(self._arena.config.mechanism).wrap_of(view)
        if policy is None or isinstance(policy, StatePolicy):
            return tuple(ours) if policy is None else ()
        return (*ours, *surroundings_for(policy, self._env).applied)
