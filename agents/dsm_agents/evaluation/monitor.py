"""How good a policy is while it learns: on validation days, beside the baselines."""

import numpy as np

from dsm_agents.config import Config, ConfigLike, load_config
from dsm_agents.evaluation.bootstrap import Bootstrap
from dsm_agents.evaluation.compare import check_baselines, in_batches
from dsm_agents.rivals import rivals_of
from dsm_baselines.core.blind import RandomPolicy
from dsm_baselines.core.episodes import draw_days, play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.core.protocol import Baseline
from dsm_envs.core.arrays import Floats
from dsm_envs.core.errors import InputError, shortened
from dsm_envs.core.policy import Policy, StatePolicy, as_state_policy
from dsm_envs.core.seeds import Stream, generator

_Played = tuple[Floats, dict[str, float]]
"""The scored quantity of each day, and the means that are not scores."""


class Monitor:
    """Plays the baselines once, and then measures any policy on the same days.

    The days come from the training split and from `evaluation.seed`, so every training seed is
    measured on the same ones. It has its own mechanism and generators, and leaves training's
    alone. `rivals` takes the place of the config's in a solo arrangement.
    """

    def __init__(self, config: ConfigLike, episodes: int, rivals: Policy | None = None) -> None:
        if isinstance(episodes, bool) or not isinstance(episodes, int) or episodes < 2:
            raise InputError(
                f"episodes: must be a whole number of 2 or more, not {shortened(episodes)}."
            )
        config = config if isinstance(config, Config) else load_config(config)
        seed, arrangement = config.evaluation.seed, config.scored_as
        self._wrapped = config.make_mechanism("train")
        self._toolkit = baselines_of(self._wrapped)
        chosen = config.train.validation_baselines
        chosen = config.evaluation.baselines if chosen is None else chosen
        check_baselines(self._toolkit, config, config.evaluation.baselines)
        self._yardstick = yardstick = self._toolkit.yardstick(arrangement)
        self._rivals_rng = generator(seed, Stream.VALIDATION, 3)
        self._rivals_opening_draws = self._rivals_rng.bit_generator.state
        self._rivals = rivals_of(config, self._toolkit, self._rivals_rng)
        if rivals is not None:
            if self._rivals is None:
                raise InputError(f"rivals: {config.arrangement} has none. Leave them out.")
            self._rivals = as_state_policy(self._wrapped, rivals)

        days = draw_days(self._wrapped.unwrapped, generator(seed, Stream.VALIDATION), episodes)
        self._batches = [batch for _, batch in in_batches(days)]
        self._bootstrap = Bootstrap(len(days), 1, generator(seed, Stream.VALIDATION, 1))

        # No `constant`: tuning it would cost more than all the rest.
        random = RandomPolicy(self._wrapped, generator(seed, Stream.VALIDATION, 2))
        offered = self._toolkit.baselines(arrangement) | {"random": Baseline("", random)}
        wanted = offered if chosen is None else chosen
        played = {
            name: self._play_baseline(baseline)
            for name, baseline in offered.items()
            if name in (*wanted, yardstick.status_quo, yardstick.reference)
        }
        self._ends = played[yardstick.status_quo][0], played[yardstick.reference][0]
        self._baselines = {
            key: value
            for name, row in played.items()
            for key, value in self._metrics(f"baseline/{name}", row).items()
        }

    def measure(self, policy: Policy) -> dict[str, float]:
        """`eval/score`, `eval/regret`, `eval/nash_conv`, `eval/payoff`, and `baseline/NAME/...`.

        There is no score where these days cannot tell the reference from the status quo.
        """
        played = self._play(as_state_policy(self._wrapped, policy))
        return self._metrics("eval", played) | self._baselines

    def _play_baseline(self, baseline: Baseline) -> _Played:
        if baseline.quantity is None:
            assert baseline.policy is not None
            return self._play(baseline.policy)
        quantity = np.concatenate([baseline.quantity(days) for days in self._batches])
        return quantity, self._play(baseline.policy)[1] if baseline.policy else {}

    def _play(self, policy: StatePolicy) -> _Played:
        # Random rivals draw the same numbers against every policy.
        self._rivals_rng.bit_generator.state = self._rivals_opening_draws
        outcomes = [
            play_episodes(self._wrapped.unwrapped, days, policy, self._rivals, self._toolkit.regret)
            for days in self._batches
        ]
        payoffs = np.concatenate([outcome.payoffs for outcome in outcomes])
        regrets = np.concatenate([outcome.regrets for outcome in outcomes])
        players = slice(1 if self._rivals else None)
        return np.concatenate([self._yardstick.measure(outcome) for outcome in outcomes]), {
            "regret": float(regrets[:, players].mean()),
            "nash_conv": float(regrets.sum(axis=1).mean()),
            "payoff": float(payoffs[:, players].mean()),
        }

    def _metrics(self, prefix: str, played: _Played) -> dict[str, float]:
        quantity, means = played
        if score := self._bootstrap.score(quantity, *self._ends):
            means = {"score": score.mean, **means}
        return {f"{prefix}/{measure}": mean for measure, mean in means.items()}
