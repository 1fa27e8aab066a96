"""Two policies that read no observation. A learner that cannot beat them has learned nothing."""

import copy
from itertools import product
from typing import Any

import numpy as np

from dsm_baselines.core.episodes import default_rivals, draw_days, play_episodes
from dsm_baselines.core.protocol import AnyBaselines, Arrangement
from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import AnyMechanism
from dsm_envs.core.policy import StatePolicy
from dsm_envs.core.wrapper import Wrapper, layers_of
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints

BLIND_POLICIES = ("constant", "random")

_TUNING_DAYS = 384
_HOUSEHOLD_DAYS_AT_ONCE = 1024
_POOL_IN_SAMPLES = 12
_POPULATION = 48
_GENERATIONS = 40
_LEVELS = 21
_MOST_GRID_ENTRIES = 4


class RandomPolicy(StatePolicy):
    """Uniform over the action space, which may be a wrapper's."""

    def __init__(self, mechanism: AnyMechanism, rng: np.random.Generator) -> None:
        self._mechanism, self._rng = mechanism, rng

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        actions = self._rng.uniform(-1.0, 1.0, (int(seats.sum()), self._mechanism.action_size))
        return self._mechanism.lower(state, seats, actions)


class ConstantPolicy(StatePolicy):
    """One action, or one for each copy, in the space of a mechanism that may be wrapped."""

    def __init__(self, mechanism: AnyMechanism, action: Floats) -> None:
        self._mechanism, self.action = mechanism, action

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        by_copy = np.broadcast_to(self.action, (len(seats), self.action.shape[-1]))
        return self._mechanism.lower(state, seats, by_copy[np.nonzero(seats)[0]])


class _Constants(StatePolicy):
    """An action for each copy of one batch of episodes.

    Where the wrappers translate it alike at every move, each household's is translated once.
    """

    def __init__(self, wrapped: AnyMechanism, actions: Floats) -> None:
        self._wrapped, self._actions, self._running = wrapped, actions, np.arange(len(actions))
        self._is_alike = wrapped.translates and all(
            kind.translate is Wrapper.translate or vars(kind).get("translates_alike")
            for kind, _ in layers_of(wrapped)
        )
        self._is_known = np.zeros((len(actions), wrapped.n_households), dtype=bool)
        self._moves = no_actions(wrapped.unwrapped, len(actions) * self._is_alike)

    def among(self, copies: Ints) -> StatePolicy:
        narrowed = copy.copy(self)
        narrowed._running = copies
        return narrowed

    def act(self, state: Any, seats: Bools, rival_actions: Floats) -> Floats:
        if not self._is_alike:
            return self._wrapped.lower(state, seats, self._actions[self._places(seats)[0]])
        if (new := seats & ~self._is_known[self._running]).any():
            places = self._places(new)
            self._moves[places] = self._wrapped.lower(state, new, self._actions[places[0]])
            self._is_known[places] = True
        return self._moves[self._places(seats)]

    def _places(self, seats: Bools) -> tuple[Ints, Ints]:
        copies, households = np.nonzero(seats)
        return self._running[copies], households


def tune_constant(
    wrapped: AnyMechanism,
    baselines: AnyBaselines,
    arrangement: Arrangement,
    rng: np.random.Generator,
) -> ConstantPolicy:
    """The best single action that a cross-entropy search finds on the `tuning_days`.

    It starts from the better of the flat actions and the status quo's usual one.
    """
    training = type(baselines)(baselines.tuning_mechanism())
    mechanism, yardstick = training.mechanism, training.yardstick(arrangement)
    rivals = default_rivals(training, arrangement)
    episodes = max(8, min(_TUNING_DAYS, training.tuning_household_days // mechanism.n_households))
    pool = draw_days(mechanism, rng, _POOL_IN_SAMPLES * episodes)

    def merits_together(actions: Floats, days: Batch) -> Floats:
        which, day = np.divmod(np.arange(len(actions) * len(days)), len(days))
        policy, opening = _Constants(wrapped, actions[which]), days.take(day)
        outcome = play_episodes(mechanism, opening, policy, rivals, learner=baselines.learner)
        means = yardstick.measure(outcome).reshape(len(actions), -1).mean(axis=1)
        return -means if yardstick.lower_is_better else means

    def merits(actions: Floats, days: Batch) -> Floats:
        at_once = max(1, _HOUSEHOLD_DAYS_AT_ONCE // (len(days) * mechanism.n_households))
        groups = (actions[first : first + at_once] for first in range(0, len(actions), at_once))
        return np.concatenate([merits_together(group, days) for group in groups])

    def sample(size: int) -> Batch:
        return pool.take(rng.permutation(len(pool))[:size])

    flat = np.linspace(-1.0, 1.0, _LEVELS)[:, None] * np.ones(wrapped.action_size)
    usual = wrapped.status_quo(pool).mean(axis=(0, 1))
    # The status quo's favourite entries at their highest, for several numbers of them.
    favourites = np.where(usual >= np.quantile(usual, np.linspace(0.5, 1, _LEVELS))[:, None], 1, -1)
    # A tie goes to the first, and from the status quo small steps have an effect.
    starts = np.vstack([usual, flat, favourites])
    if wrapped.action_size <= _MOST_GRID_ENTRIES:
        # Entries of a short action mean different things, so equal values are a poor start.
        starts = np.vstack([starts, *product((-1.0, 0.0, 1.0), repeat=wrapped.action_size)])
    centre = starts[merits(starts, sample(3 * episodes)).argmax()]

    finalists, spread = [usual, centre], np.full(wrapped.action_size, 0.2)
    for generation in range(1, _GENERATIONS + 1):
        noise = rng.standard_normal((_POPULATION - 1, wrapped.action_size))
        candidates = np.clip(np.vstack([centre, centre + spread * noise]), -1.0, 1.0)
        # Other days each time, or the search would fit the few that it sees.
        order = np.argsort(-merits(candidates, sample(episodes)), kind="stable")
        elite = candidates[order[: _POPULATION // 4]]
        centre, spread = elite.mean(axis=0), 0.5 * spread + 0.5 * elite.std(axis=0)
        if generation % (_GENERATIONS // 4) == 0:
            finalists += [centre, elite[0]]
    return ConstantPolicy(wrapped, finalists[merits(np.array(finalists), pool).argmax()])
