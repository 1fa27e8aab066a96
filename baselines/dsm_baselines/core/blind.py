"""Two policies that read no observation. A learner that cannot beat them has learned nothing."""

from typing import Any

import numpy as np

from dsm_baselines.core.episodes import default_rivals, draw_days, play_episodes
from dsm_baselines.core.protocol import AnyBaselines, Arrangement
from dsm_envs.core.arrays import Bools, Floats
from dsm_envs.core.policy import StatePolicy

_TUNING_DAYS = 384
_TUNING_HOUSEHOLD_DAYS = 1024
_POPULATION = 48
_GENERATIONS = 40
_LEVELS = 21


class RandomPolicy(StatePolicy):
    """Uniform over the action space."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return self._rng.uniform(-1.0, 1.0, (np.count_nonzero(seats), rival_actions.shape[-1]))


class ConstantPolicy(StatePolicy):
    """The same action in every state."""

    def __init__(self, action: Floats) -> None:
        self.action = action

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        return np.tile(self.action, (int(seats.sum()), 1))


def tune_constant(
    baselines: AnyBaselines, arrangement: Arrangement, rng: np.random.Generator
) -> ConstantPolicy:
    """The best single action that a cross-entropy search finds on the training days.

    It starts from the better of the flat actions and the status quo's usual one.
    """
    training = type(baselines)(baselines.training_mechanism())
    mechanism, yardstick = training.mechanism, training.yardstick(arrangement)
    rivals = default_rivals(training, arrangement)
    episodes = max(8, min(_TUNING_DAYS, _TUNING_HOUSEHOLD_DAYS // mechanism.n_households))
    days = draw_days(mechanism, rng, episodes)

    def merits(actions: Floats) -> Floats:
        outcomes = (play_episodes(mechanism, days, ConstantPolicy(a), rivals) for a in actions)
        sign = -1.0 if yardstick.lower_is_better else 1.0
        return np.array([sign * yardstick.measure(outcome).mean() for outcome in outcomes])

    flat = np.linspace(-1.0, 1.0, _LEVELS)[:, None] * np.ones(mechanism.action_size)
    usual = mechanism.status_quo(days).mean(axis=(0, 1))
    # The status quo's favourite entries at their highest, for several numbers of them.
    favourites = np.where(usual >= np.quantile(usual, np.linspace(0.5, 1, _LEVELS))[:, None], 1, -1)
    candidates = np.vstack([flat, usual, favourites])
    scores = merits(candidates)
    best, best_merit = candidates[scores.argmax()], scores.max()

    centre, spread = best, np.full(mechanism.action_size, 0.2)
    for _ in range(_GENERATIONS):
        noise = rng.standard_normal((_POPULATION - 1, mechanism.action_size))
        candidates = np.clip(np.vstack([centre, centre + spread * noise]), -1.0, 1.0)
        scores = merits(candidates)
        if scores.max() > best_merit:
            best, best_merit = candidates[scores.argmax()], scores.max()
        elite = candidates[np.argsort(-scores, kind="stable")[: _POPULATION // 4]]
        centre, spread = elite.mean(axis=0), 0.5 * spread + 0.5 * elite.std(axis=0)
    return ConstantPolicy(best)
