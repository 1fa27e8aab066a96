"""Which runs may be compared, and which of those differ only in their seed."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dsm_agents.output.digests import in_brief
from dsm_agents.report.stored import StoredRun
from dsm_agents.report.stored_scores import LEARNED, PolicyRow, Results
from dsm_envs.core.communities import OWN_KEYS
from dsm_envs.support.plotting import COLOURS, literal

OTHER_LEARNERS_COLOUR = "#B5B5B5"
NAME_CHARACTERS = 22
"""As many as a chart has room for."""

_LEARNER_KEYS = ("arrangement", "groups", "wrap", "train")
_WITHOUT_EFFECT = ("train.checkpoint_every_s", "train.evaluations", "train.validation_episodes")
_MAX_SETTINGS_NAMED = 4
_MAX_VALUE_CHARACTERS = 80


@dataclass(frozen=True, eq=False)
class Learner:
    """The runs of one scenario that were trained in the same way."""

    name: str
    runs: Sequence[StoredRun]
    settings: str
    """What tells it from the scenario's other learners."""
    colour: str

    @property
    def rows(self) -> list[PolicyRow]:
        """Of its finished runs."""
        return [run.results.learned for run in self.runs if run.results]


@dataclass(frozen=True)
class BaselineRow:
    name: str
    row: PolicyRow
    of_runs: str
    """Empty where all runs agree on it. `constant` and `random` depend on a run's wrappers."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Runs with the same rules and test days, whose scores can therefore be compared."""

    runs: Sequence[StoredRun]

    @cached_property
    def results(self) -> Results | None:
        """Of the first finished run, for the facts that all share."""
        return next((run.results for run in self.runs if run.results), None)

    @cached_property
    def learners(self) -> list[Learner]:
        groups: dict[str, list[StoredRun]] = {}
        for run in self.runs:
            groups.setdefault(json.dumps(_learner_settings(run), sort_keys=True), []).append(run)
        everyone = [_learner_settings(runs[0]) for runs in groups.values()]
        names = [self._name_of(runs) for runs in groups.values()] if len(groups) > 1 else [LEARNED]
        if len({literal(name, NAME_CHARACTERS) for name in names}) < len(names):
            names = [f"{number}. {name}" for number, name in enumerate(names, start=1)]
        return [
            Learner(
                name=names[place],
                runs=runs,
                settings=_own_settings(everyone[place], everyone),
                colour=COLOURS[place] if place < len(COLOURS) else OTHER_LEARNERS_COLOUR,
            )
            for place, runs in enumerate(groups.values())
        ]

    @cached_property
    def baselines(self) -> list[BaselineRow]:
        """Each baseline once for each result that it has, in the evaluation's order."""
        versions: dict[str, list[list[tuple[PolicyRow, StoredRun]]]] = {}
        for run in self.runs:
            for name, row in run.results.policies.items() if run.results else ():
                known = versions.setdefault(name, [])
                if agreeing := next((same for same in known if _agree(row, same[0][0])), None):
                    agreeing.append((row, run))
                else:
                    known.append([(row, run)])
        return [
            BaselineRow(
                name,
                # The one of which most is known.
                max((row for row, _ in same), key=lambda r: (bool(r.exploitability), r.is_bound)),
                self._name_of([run for _, run in same]) if len(known) > 1 else "",
            )
            for name, known in versions.items()
            for same in known
            if name != LEARNED
        ]

    @property
    def ranked_baselines(self) -> list[BaselineRow]:
        return sorted(self.baselines, key=lambda baseline: -(baseline.row.score or 0.0))

    @cached_property
    def labels(self) -> dict[str, str]:
        """`bound` or `informed`, for the baselines that no household could play."""
        return {each.name: each.row.label for each in self.baselines if each.row.label}

    @cached_property
    def has_brackets(self) -> bool:
        rows = (row for run in self.runs if run.results for row in run.results.policies.values())
        return any(row.exploitability for row in rows)

    @cached_property
    def beside_exploitability(self) -> tuple[str, ...]:
        """If there are any, the section leads with exploitability and these system figures."""
        named = (run.results.beside_exploitability for run in self.runs if run.results)
        return next(filter(None, named), ()) if self.has_brackets else ()

    @property
    def game(self) -> str:
        return self.naming_run.game

    @property
    def naming_run(self) -> StoredRun:
        """The first whose evaluation names its game, or else the first."""
        return next((run for run in self.runs if run.results and run.results.game), self.runs[0])

    def differences_from(self, other: "Scenario") -> list[str]:
        """Why the two cannot be compared. Empty if they can."""
        found = (differences(run, another) for run in self.runs for another in other.runs)
        return next(filter(None, found), [])

    def _name_of(self, runs: Sequence[StoredRun]) -> str:
        names = [run.name for run in runs]
        stem = os.path.commonprefix(names)  # noqa: RUF071
        if len(names) > 1 and stem and sum(r.name.startswith(stem) for r in self.runs) == len(runs):
            return f"{stem}*"
        return ", ".join(names)


def group_by_scenario(runs: Sequence[StoredRun]) -> list[Scenario]:
    groups: list[list[StoredRun]] = []
    for run in runs:
        fitting = (group for group in groups if not any(differences(run, r) for r in group))
        if group := next(fitting, None):
            group.append(run)
        else:
            groups.append([run])
    return [Scenario(group) for group in groups]


def is_same_game(run: StoredRun, other: StoredRun) -> bool:
    """Whatever their settings. A mechanism's name and its version 0 id are one game."""
    return run.game == other.game or run.config["mechanism"] == other.config["mechanism"]


def differences(run: StoredRun, other: StoredRun) -> list[str]:
    """What `run` has in place of the other's rules, data or test days."""
    own, others = _scenario_settings(run), _scenario_settings(other)
    if not is_same_game(run, other):
        return ["another game"]
    # A setting that only the later of two versions knows shows in the baselines, if it matters.
    found = [f"{key}={own[key]}" for key in own if others.get(key, own[key]) != own[key]]
    if run.is_solo and other.is_solo and not _same_rivals(run, other):
        is_namesake = run.rivals == other.rivals
        found.insert(0, f"rivals={run.rivals or 'the usual'}{' (another one)' * is_namesake}")
    if not found and run.results and other.results:
        ends = [(r.status_quo, r.reference) for r in (run.results, other.results)]
        if ends[0] != ends[1] or not all(
            _agree(run.results.policies[name], other.results.policies[name]) for name in ends[0]
        ):
            return ["other results for the status quo or the reference"]
    return found


def listed(settings: Sequence[str]) -> str:
    more = len(settings) - _MAX_SETTINGS_NAMED
    return ", ".join(settings[:_MAX_SETTINGS_NAMED]) + (f" and {more} more" if more > 0 else "")


def _agree(row: PolicyRow, other: PolicyRow) -> bool:
    return math.isclose(row.quantity, other.quantity, rel_tol=1e-6, abs_tol=1e-9)


def _same_rivals(run: StoredRun, other: StoredRun) -> bool:
    """By the best that both have stored. A run that plays the rivals may have moved."""
    digests = [each.record.get("rivals_sha256") for each in (run, other)]
    names = [each.results and each.results.rivals for each in (run, other)]
    given = [each.config.get("rivals") for each in (run, other)]
    own, others = digests if all(digests) else names if all(names) else given
    return bool(own == others)


def _scenario_settings(run: StoredRun) -> dict[str, str]:
    # Where every household learns, the same thing is scored however many policies they have.
    settings: dict[str, Any] = {"learning_households": "one" if run.is_solo else "all"}
    settings["learner"] = run.config.get("learner", 0)
    # These come before the settings that follow from them.
    settings |= {key: run.env[key] for key in OWN_KEYS if key in run.env} | run.env
    digests = run.record.get("data_sha256")
    for name, digest in digests.items() if isinstance(digests, dict) else ():
        # A file is the same data wherever it lies, and other data once it has changed.
        if isinstance(source := settings.get(name), dict):
            options = {key: value for key, value in source.items() if key != "path"}
            settings[name] = {"sha256": str(digest)[:12], **options}
    days = run.config.get("evaluation")
    if run.results:
        settings["evaluation.seed"] = run.results.seed
        settings["evaluation.episodes"] = run.results.episodes
        settings["split"] = run.results.split
    elif isinstance(days, dict) and "seed" in days:
        settings["evaluation.seed"] = days["seed"]
    return {str(key): _brief(value) for key, value in settings.items()}


def _learner_settings(run: StoredRun) -> dict[str, str]:
    settings = dict(_leaves({key: run.config.get(key) or None for key in _LEARNER_KEYS}, ""))
    return {key: value for key, value in settings.items() if key not in _WITHOUT_EFFECT}


def _own_settings(own: Mapping[str, str], everyone: Sequence[Mapping[str, str]]) -> str:
    differing = [key for key in own if any(other.get(key) != own[key] for other in everyone)]
    # A setting that all have, such as the algorithm, says more than those that follow from it.
    differing.sort(key=lambda key: not all(key in other for other in everyone))
    return listed([f"{key.removeprefix('train.')}={own[key]}" for key in differing])


def _leaves(settings: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _brief(value)


def _brief(value: Any) -> str:
    text = _as_text(value)
    return text if len(text) <= _MAX_VALUE_CHARACTERS else in_brief(value, text)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        parts = sorted(f"{key}: {_as_text(part)}" for key, part in value.items())
        return f"{{{', '.join(parts)}}}"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)
