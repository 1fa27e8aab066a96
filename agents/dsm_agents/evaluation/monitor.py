"""How good a policy is while it learns: on validation days, beside the baselines."""

from dsm_agents.config.environments import our_view
from dsm_agents.evaluation.arena import Arena, Played
from dsm_agents.evaluation.games import GameLike, config_of_game
from dsm_envs.core.policy import Policy
from dsm_envs.support.errors import InputError, shortened
from dsm_envs.views.rivals import Rivals

_MEASURES = ("score", "regret", "nash_conv", "payoff")


class Monitor:
    """Plays the baselines once, and then measures any policy on the same days.

    The days come from the validation split and from `evaluation.seed`, so every training seed is
    measured on the same ones. It has its own mechanism and generators, and leaves training's
    alone. `config` is whatever `evaluate` takes, and `rivals` takes the place of its own.
    """

    def __init__(self, config: GameLike, episodes: int, rivals: Rivals = None) -> None:
        if isinstance(episodes, bool) or not isinstance(episodes, int) or episodes < 2:
            raise InputError(
                f"episodes: must be a whole number of 2 or more, not {shortened(episodes)}."
            )
        self._env = config if our_view(config) else None
        config = config_of_game(config, None if rivals is None else {"rivals": rivals})
        try:
            arena = Arena(config, "validation", episodes)
        except InputError:
            if config.settings().hold_out_validation:
                raise
            # Version 0 can train on a series too short to spare any days.
            arena = Arena(config, "train", episodes)
        self._arena = arena
        arena.check_baselines(config.evaluation.baselines)
        chosen = config.train.validation_baselines
        chosen = config.evaluation.baselines if chosen is None else chosen
        # No `constant`: tuning it would cost more than all the rest.
        wanted = set(arena.baseline_names if chosen is None else chosen) - {"constant"}
        self._played = arena.play(arena.baselines(wanted))
        self._baselines = self._metrics({f"baseline/{n}": row for n, row in self._played.items()})

    def measure(self, policy: Policy) -> dict[str, float]:
        """`eval/score`, `eval/regret`, `eval/nash_conv`, `eval/payoff`, and `baseline/NAME/...`.

        There is no score where these days cannot tell the reference from the status quo.
        """
        played = self._arena.play({"eval": self._arena.entrant(policy, self._env)})
        return self._metrics(played) | self._baselines

    def _metrics(self, played: dict[str, Played]) -> dict[str, float]:
        results = {prefix: self._arena.result(row, self._played) for prefix, row in played.items()}
        return {
            f"{prefix}/{measure}": estimate.mean
            for prefix, result in results.items()
            for measure in _MEASURES
            if (estimate := getattr(result, measure))
        }
