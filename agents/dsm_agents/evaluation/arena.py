"""The one way in which policies are played on a set of days, and their results averaged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dsm_agents.config import Config
from dsm_agents.evaluation.bootstrap import Bootstrap
from dsm_agents.evaluation.scores import PolicyResult
from dsm_agents.policies.rivals import rivals_of
from dsm_baselines.core.blind import BLIND_POLICIES, RandomPolicy, tune_constant
from dsm_baselines.core.episodes import draw_days, play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.core.protocol import Baseline, Outcome
from dsm_baselines.core.reproduction import Progress
from dsm_envs.core.policy import Policy, as_state_policy
from dsm_envs.support.arrays import Floats
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.support.seeds import Stream, generator

# Days are played in small batches, which bounds memory and lets progress show.
_EPISODES_AT_ONCE = 50
_BLOCK_DAYS = 7


@dataclass(frozen=True)
class _Streams:
    """Where each kind of random number comes from: a stream, and a part of it."""

    days: tuple[Stream, int]
    bootstrap: tuple[Stream, int]
    random_policy: tuple[Stream, int]
    random_rivals: tuple[Stream, int]


_STREAMS = {
    "test": _Streams(
        (Stream.EVALUATION, 0),
        (Stream.BOOTSTRAP, 0),
        (Stream.RANDOM_POLICY, 0),
        (Stream.RANDOM_POLICY, 1),
    ),
    "train": _Streams(*((Stream.VALIDATION, part) for part in range(4))),
}


@dataclass(frozen=True, eq=False)
class Played:
    """One row's episodes. A bound that is found outside `step` has no outcomes."""

    row: Baseline
    quantity: Floats
    outcomes: list[Outcome]

    @cached_property
    def payoffs(self) -> Floats:
        return np.concatenate([outcome.payoffs for outcome in self.outcomes])

    @cached_property
    def regrets(self) -> Floats:
        return np.concatenate([outcome.regrets for outcome in self.outcomes])

    @cached_property
    def figures(self) -> dict[str, Floats]:
        return {
            name: np.concatenate([outcome.figures[name] for outcome in self.outcomes])
            for name in self.outcomes[0].figures
        }


class Arena:
    """A config's game on the days of one split. Every policy meets the same days and rivals."""

    def __init__(
        self,
        config: Config,
        split: Literal["train", "test"],
        episodes: int,
        rivals: Policy | None = None,
    ) -> None:
        self.config, self._streams, self._seed = config, _STREAMS[split], config.evaluation.seed
        self.wrapped = config.make_mechanism(split)
        self.toolkit = baselines_of(self.wrapped)
        self.yardstick = self.toolkit.yardstick(config.scored_as)
        rules = self.wrapped.unwrapped
        self.days = draw_days(rules, generator(self._seed, *self._streams.days), episodes)
        if len(self.days) < 2:
            raise InputError(
                f"an interval needs two {split} episodes. Bring more days, or move test_from."
            )
        block_days = 1 if rules.calendar_episodes is None else _BLOCK_DAYS
        resampling = generator(self._seed, *self._streams.bootstrap)
        self.bootstrap = Bootstrap(len(self.days), block_days, resampling)
        self._rivals_rng = generator(self._seed, *self._streams.random_rivals)
        self.rivals = rivals_of(config, self.toolkit, self._rivals_rng)
        if rivals is not None:
            if self.rivals is None:
                raise InputError(f"rivals: {config.arrangement} has none. Leave them out.")
            self.rivals = as_state_policy(self.wrapped, rivals)

    @property
    def baseline_names(self) -> list[str]:
        return [*self.toolkit.baselines(self.config.scored_as), *BLIND_POLICIES]

    def check_baselines(self, names: Collection[str] | None) -> None:
        for name in set(names or ()) - set(self.baseline_names):
            raise InputError(unknown_name("baseline", name, self.baseline_names))

    def baselines(self, names: Collection[str]) -> dict[str, Baseline]:
        """Those that are named, and the two that define the score."""
        arrangement = self.config.scored_as
        wanted = {*names, self.yardstick.status_quo, self.yardstick.reference}
        rows = {n: row for n, row in self.toolkit.baselines(arrangement).items() if n in wanted}
        if "constant" in wanted:
            rng = generator(self._seed, Stream.TUNING)
            constant = tune_constant(self.wrapped, self.toolkit, arrangement, rng)
            rows["constant"] = Baseline("one action for all days, tuned on training days", constant)
        if "random" in wanted:
            rng = generator(self._seed, *self._streams.random_policy)
            rows["random"] = Baseline("", RandomPolicy(self.wrapped, rng))
        return rows

    def entrant(self, policy: Policy) -> Baseline:
        """A user's policy as a row."""
        return Baseline("", as_state_policy(self.wrapped, policy))

    def play(
        self, rows: Mapping[str, Baseline], advance: Progress = lambda share: None
    ) -> dict[str, Played]:
        days, toolkit, (stream, part) = self.days, self.toolkit, self._streams.random_rivals
        outcomes: dict[str, list[Outcome]] = {name: [] for name in rows}
        for first in range(0, len(days), _EPISODES_AT_ONCE):
            batch = days.take(np.arange(first, min(first + _EPISODES_AT_ONCE, len(days))))
            draws = generator(self._seed, stream, part + first)
            for name, row in rows.items():
                if row.policy:
                    # Random rivals draw the same numbers against every policy.
                    self._rivals_rng.bit_generator.state = draws.bit_generator.state
                    players = row.policy, self.rivals
                    outcome = play_episodes(toolkit.mechanism, batch, *players, toolkit.regret)
                    outcomes[name].append(outcome)
            advance((first + len(batch)) / len(days))
        return {
            name: Played(row, self._quantity(row, outcomes[name]), outcomes[name])
            for name, row in rows.items()
        }

    def result(self, played: Played, baselines: Mapping[str, Played]) -> PolicyResult:
        """Means with their intervals. `baselines` holds the two that define the score."""
        mean, ends = self.bootstrap.mean, (self.yardstick.status_quo, self.yardstick.reference)
        score = self.bootstrap.score(played.quantity, *(baselines[end].quantity for end in ends))
        scored = played.row.description, played.row.is_bound, mean(played.quantity), score
        if not played.outcomes:
            return PolicyResult(*scored)
        players = slice(1 if self.rivals else None)
        return PolicyResult(
            *scored,
            payoff=mean(played.payoffs[:, players].mean(axis=1)),
            regret=mean(played.regrets[:, players].mean(axis=1)),
            nash_conv=mean(played.regrets.sum(axis=1)),
            household_payoffs=tuple(played.payoffs.mean(axis=0).tolist()),
            household_regrets=tuple(played.regrets.mean(axis=0).tolist()),
            system={name: _mean_where_defined(days) for name, days in played.figures.items()},
        )

    def _quantity(self, row: Baseline, outcomes: list[Outcome]) -> Floats:
        if row.quantity:
            return row.quantity(self.days)
        return np.concatenate([self.yardstick.measure(outcome) for outcome in outcomes])


def _mean_where_defined(values: Floats) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else np.nan
