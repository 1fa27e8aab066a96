"""The one loop through which learners and baselines play whole episodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dsm_baselines.core.protocol import AnyBaselines, Arrangement, Outcome
from dsm_envs.core.actions import no_actions, play_round
from dsm_envs.core.mechanism import AnyMechanism, Transition
from dsm_envs.core.policy import StatePolicy, fill_seats
from dsm_envs.support.arrays import Batch, Floats, Ints

Regret = Callable[[Any, Floats, Transition[Any]], Floats]


def play_episodes(
    mechanism: AnyMechanism,
    opening: Batch,
    policy: StatePolicy | Callable[[Ints], StatePolicy],
    rivals: StatePolicy | None,
    regret: Regret | None = None,
    learner: int = 0,
) -> Outcome:
    """Play every copy to its end: `policy` in the seat `learner`, or without `rivals` in all.

    A policy that differs by copy is a function of the indices of those still running.
    """
    shape = (len(opening), mechanism.n_households)
    payoffs, regrets = np.zeros(shape), np.zeros(shape)
    own_seats = (np.arange(shape[1]) == learner) | (rivals is None)
    for remembering in (policy, rivals):
        if isinstance(remembering, StatePolicy):
            remembering.begin(np.ones(len(opening), dtype=bool))
    final = state = opening
    running = np.arange(len(opening))
    while len(running):
        movers, actions = mechanism.movers(state), no_actions(mechanism, len(running))
        if rivals:
            fill_seats(rivals.among(running), state, movers & ~own_seats, actions)
        player = policy.among(running) if isinstance(policy, StatePolicy) else policy(running)
        fill_seats(player, state, movers & own_seats, actions)
        transition = play_round(mechanism, state, actions)
        payoffs[running] += transition.rewards
        if regret:
            regrets[running] += regret(state, np.clip(actions, -1.0, 1.0), transition)
        state, ended = transition.state, transition.ended
        if ended.all() and len(running) == len(opening):
            final, running = state, running[:0]
        elif ended.any():
            final = final.put(running[ended], state.take(np.flatnonzero(ended)))
            state, running = state.take(np.flatnonzero(~ended)), running[~ended]
    return Outcome(final, payoffs, regrets, mechanism.system_figures(final), learner)


def default_rivals(baselines: AnyBaselines, arrangement: Arrangement) -> StatePolicy | None:
    """What the other households play. None in self-play."""
    return baselines.solo_rivals() if arrangement == "solo" else None


def draw_days(mechanism: AnyMechanism, rng: np.random.Generator, episodes: int) -> Batch:
    """Opening states. A dated series gives each of its days at most once, in order of date."""
    if mechanism.calendar_episodes is None:
        mechanism.settings.check_copies(episodes, "evaluation.episodes")
        return mechanism.draw(rng, episodes)
    mechanism.settings.check_copies(mechanism.calendar_episodes, "the days of the series")
    days = mechanism.draw_calendar(rng)
    if episodes >= len(days):
        return days
    return days.take(np.linspace(0, len(days) - 1, episodes).round().astype(int))
