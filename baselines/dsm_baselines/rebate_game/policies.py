"""Who makes an effort: fixed groups, word of mouth, best responses and equilibria."""

import numpy as np

from dsm_baselines.rebate_game.games import EventGames
from dsm_envs.core.policy import StatePolicy
from dsm_envs.rebate_game import RebateSettings
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Bools, Floats

PIONEER_SHARE = 0.1
# A passive household's daily rate of joining is the active share times these two, the second
# weighted by the extra payout. They take 100 households from 10 to 90 in two or three weeks.
ENTHUSIASM, PAYOFF_PULL = 0.2, 0.4


def full_effort(settings: RebateSettings, active: Bools) -> Floats:
    """The active move all that they can. Nobody asks anything of a battery."""
    actions = np.full((*active.shape, settings.action_size), -1.0)
    actions[active, 0] = 1.0
    return actions


class FirstActive(StatePolicy):
    """The first households make a full effort, and the others none."""

    def __init__(self, settings: RebateSettings, share: float) -> None:
        self._settings, self._count = settings, np.ceil(share * settings.n_households)

    def act(self, state: RebateState, seats: Bools, rival_actions: Floats) -> Floats:
        return full_effort(self._settings, np.nonzero(seats)[1] < self._count)


class Diffusion(StatePolicy):
    """Word of mouth, from the published participation and extra payout of earlier days.

    A household joins for good once the summed rates pass its exponential `reluctance`. That is
    a daily chance of `1 − exp(−rate)`, with no draw during the episode.
    """

    def __init__(self, settings: RebateSettings) -> None:
        self._settings = settings

    def act(self, state: RebateState, seats: Bools, rival_actions: Floats) -> Floats:
        ledger, days, homes = state.ledger, state.events.day, self._settings.n_households
        pull = ENTHUSIASM + PAYOFF_PULL * np.maximum(ledger.extra_payout, 0.0)
        # The last event of each earlier day is what people talk about, until the next event.
        settled = np.arange(1, days.shape[1]) <= state.played[:, None]
        days_of_talk = np.diff(days, axis=1) * settled
        exposure = ((ledger.active.mean(axis=2) * pull)[:, :-1] * days_of_talk).sum(axis=1)
        pioneers = np.arange(homes) < np.ceil(PIONEER_SHARE * homes)
        active = pioneers | (state.reluctance < exposure[:, None])
        return full_effort(self._settings, active[seats])


class Equilibrium(StatePolicy):
    """Each household's part of one of the event's `Equilibria`."""

    def __init__(self, games: EventGames, which: str) -> None:
        self._games, self._which = games, which

    def act(self, state: RebateState, seats: Bools, rival_actions: Floats) -> Floats:
        profile = getattr(self._games.equilibria(state.event), self._which)
        return self._games.actions(profile[seats])


class BestResponse(StatePolicy):
    """To the others' actions. Several seats respond in turn, from no effort, until none gains."""

    reads_rival_actions = True

    def __init__(self, games: EventGames) -> None:
        self._games = games

    def act(self, state: RebateState, seats: Bools, rival_actions: Floats) -> Floats:
        start = np.where(seats, 0, self._games.options(rival_actions))
        profile, _ = self._games.menus(state.event).dynamics(start, free=seats)
        return self._games.actions(profile[seats])
