"""The one way in which policies are played on a set of days, and their results averaged."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dsm_agents.config import Config
from dsm_agents.evaluation.bootstrap import Bootstrap
from dsm_agents.evaluation.measures import PolicyResult
from dsm_agents.policies.rivals import rivals_of
from dsm_agents.runs.inputs import input_digests
from dsm_baselines.core.blind import BLIND_POLICIES, ConstantPolicy, RandomPolicy, tune_constant
from dsm_baselines.core.episodes import draw_days, play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.core.protocol import Baseline, Outcome
from dsm_baselines.core.reproduction import Progress
from dsm_envs.core.policy import ByHousehold, Policy, as_state_policy
from dsm_envs.core.settings import SPLITS, Split
from dsm_envs.core.wrapper import layers_of
from dsm_envs.support.arrays import Floats
from dsm_envs.support.cache import Shelf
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


_TEST_STREAMS = _Streams(
    (Stream.EVALUATION, 0),
    (Stream.BOOTSTRAP, 0),
    (Stream.RANDOM_POLICY, 0),
    (Stream.RANDOM_POLICY, 1),
)
_OTHER_STREAMS = _Streams(*((Stream.VALIDATION, part) for part in range(4)))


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

    @property
    def system(self) -> dict[str, float]:
        return {name: _mean_where_defined(days) for name, days in self.figures.items()}


class Arena:
    """A config's game on the days of one split. Every policy meets the same days and rivals.

    Without `finds_regret` all regrets are 0, which spares an exact solver for every household.
    """

    def __init__(
        self, config: Config, split: Split, episodes: int, finds_regret: bool = True
    ) -> None:
        if split not in SPLITS:
            raise InputError(unknown_name("split", split, SPLITS))
        self.config, self.split, self._seed = config, split, config.evaluation.seed
        self._streams = _TEST_STREAMS if split == "test" else _OTHER_STREAMS
        self.wrapped = config.make_mechanism(split)
        # Now, since a file may change while a long run trains.
        self._digests = input_digests(config)
        self.toolkit = baselines_of(self.wrapped)
        self._regret = self.toolkit.regret if finds_regret else None
        self.yardstick = self.toolkit.game_yardstick(config.scored_as)
        rules = self.wrapped.unwrapped
        self.days = draw_days(rules, generator(self._seed, *self._streams.days), episodes)
        if len(self.days) < 2:
            raise InputError(
                f"an interval needs two {split} episodes. Bring more days, or move test_from."
            )
        self.block_days = 1 if rules.calendar_episodes is None else _BLOCK_DAYS
        resampling = generator(self._seed, *self._streams.bootstrap)
        self.bootstrap = Bootstrap(len(self.days), self.block_days, resampling)
        self._rivals_rng = generator(self._seed, *self._streams.random_rivals)
        self.rivals = rivals_of(config, self.toolkit, self._rivals_rng)
        self.toolkit.learner = config.learner
        if config.rivals is not None:
            # A policy of its own, so that studying the rivals does not disturb what they remember.
            studied = generator(self._seed, Stream.TUNING, part=2)
            self.toolkit.given_rivals = rivals_of(config, self.toolkit, studied)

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
            action = Shelf(*self._facts).kept(
                f"the constant through {self.config.resolved()['wrap']}",
                lambda: tune_constant(self.wrapped, self.toolkit, arrangement, rng).action,
            )
            constant = ConstantPolicy(self.wrapped, action)
            rows["constant"] = Baseline(
                f"one action for all days, tuned on {self.toolkit.tuning_days}", constant
            )
        if "random" in wanted:
            rng = generator(self._seed, *self._streams.random_policy)
            rows["random"] = Baseline("", RandomPolicy(self.wrapped, rng))
        return rows

    def entrant(self, policy: Policy, env: Any = None) -> Baseline:
        """A user's policy as a row. It plays through the wrappers around `env`."""
        if isinstance(policy, ByHousehold) and self.rivals and self.wrapped.n_households > 1:
            raise InputError(
                "a solo score is of one household, and this has a policy for each. Pass one of "
                'them, with the others as overrides={"rivals": ...}, or score them together with '
                'overrides={"arrangement": "self_play"}.'
            )
        return Baseline("", as_state_policy(self.wrapped, policy, env))

    def play(
        self, rows: Mapping[str, Baseline], advance: Progress = lambda share: None
    ) -> dict[str, Played]:
        """Rows with the name of one of the mechanism's baselines are played once, and then kept."""
        own = self.toolkit.baselines(self.config.scored_as)
        shelf = self.shelf_of_days
        found = {name: kept for name in rows if name in own and (kept := shelf.get(name))}
        missing = {name: row for name, row in rows.items() if name not in found}
        outcomes, took_s = self._play(missing, advance)
        for name, row in missing.items():
            started_s = time.perf_counter()
            found[name] = self._quantity(row, outcomes[name]), outcomes[name]
            if name in own:
                shelf.put(name, found[name], took_s[name] + time.perf_counter() - started_s)
        return {name: Played(row, *found[name]) for name, row in rows.items()}

    @cached_property
    def shelf_of_days(self) -> Shelf:
        """For what follows from the game and these days."""
        days = f"{self.split} {len(self.days)} {self._regret is None}".encode()
        return Shelf(*self._facts, days) if self._facts else Shelf()

    @cached_property
    def _facts(self) -> tuple[bytes, ...]:
        """All that a baseline's result rests on. Empty if any of it is a user's own object."""
        config, wrappers = self.config, layers_of(self.wrapped)
        classes = [type(self.wrapped.unwrapped), *(wrapper for wrapper, _ in wrappers)]
        if (
            not all(own.__module__.startswith(("dsm_envs.", "dsm_baselines.")) for own in classes)
            or not isinstance(config.rivals, str | None)
            or any(source.path is None for source in config.sources().values())
        ):
            return ()
        game = config.mechanism, config.scored_as, config.rivals, config.learner, self._seed
        settings = self.wrapped.settings.model_dump_json(exclude={"split"})
        return repr(game).encode(), settings.encode(), repr(self._digests).encode()

    def _play(
        self, rows: Mapping[str, Baseline], advance: Progress
    ) -> tuple[dict[str, list[Outcome]], dict[str, float]]:
        days, toolkit, (stream, part) = self.days, self.toolkit, self._streams.random_rivals
        outcomes: dict[str, list[Outcome]] = {name: [] for name in rows}
        took_s = dict.fromkeys(rows, 0.0)
        for first in range(0, len(days), _EPISODES_AT_ONCE):
            batch = days.take(np.arange(first, min(first + _EPISODES_AT_ONCE, len(days))))
            draws = generator(self._seed, stream, part + first)
            for name, row in rows.items():
                if row.policy:
                    # Random rivals draw the same numbers against every policy.
                    self._rivals_rng.bit_generator.state = draws.bit_generator.state
                    players, started_s = (row.policy, self.rivals), time.perf_counter()
                    outcomes[name].append(
                        play_episodes(
                            toolkit.mechanism, batch, *players, self._regret, toolkit.learner
                        )
                    )
                    took_s[name] += time.perf_counter() - started_s
            advance((first + len(batch)) / len(days))
        return outcomes, took_s

    def result(self, played: Played, baselines: Mapping[str, Played]) -> PolicyResult:
        """Means with their intervals. `baselines` holds the two that define the score."""
        mean, ends = self.bootstrap.mean, (self.yardstick.status_quo, self.yardstick.reference)
        score = self.bootstrap.score(played.quantity, *(baselines[end].quantity for end in ends))
        row = played.row
        scored = PolicyResult(
            row.description, row.is_bound, mean(played.quantity), score, is_informed=row.is_informed
        )
        if not played.outcomes:
            return scored
        return replace(
            scored,
            payoff=mean(self.of_players(played.payoffs)),
            regret=mean(self.of_players(played.regrets)),
            nash_conv=mean(played.regrets.sum(axis=1)),
            household_payoffs=tuple(played.payoffs.mean(axis=0).tolist()),
            household_regrets=tuple(played.regrets.mean(axis=0).tolist()),
            system=played.system,
        )

    def by_episode(self, played: Played) -> dict[str, Any]:
        """Columns with an entry for each day."""
        columns: dict[str, Any] = {"episode": np.arange(len(self.days))}
        if (dates := self.toolkit.mechanism.dates_of(self.days)) is not None:
            columns["date"] = dates.astype("datetime64[D]")
        columns[self.yardstick.quantity] = played.quantity
        if played.outcomes:
            columns["payoff"] = self.of_players(played.payoffs)
            columns["regret"] = self.of_players(played.regrets)
            for name, figure in played.figures.items():
                # A solo learner's own cost or saving can share its name with the whole market's.
                is_taken = name in columns and self.rivals is not None
                columns[f"system_{name}" if is_taken else name] = figure
        return columns

    def of_players(self, by_household: Floats) -> Floats:
        """By day, for a household that plays the policy."""
        return by_household[:, self.config.learner] if self.rivals else by_household.mean(axis=1)

    def _quantity(self, row: Baseline, outcomes: list[Outcome]) -> Floats:
        if row.quantity:
            return row.quantity(self.days)
        return np.concatenate([self.yardstick.measure(outcome) for outcome in outcomes])


def _mean_where_defined(values: Floats) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else np.nan
