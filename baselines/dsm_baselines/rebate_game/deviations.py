"""A household's best levels in one event, when it does not know what effort costs the others."""

import numpy as np

from dsm_baselines.core.deviations import Best, Deviations, Draws
from dsm_baselines.rebate_game.games import EventGames
from dsm_envs.rebate_game import RebateGame
from dsm_envs.rebate_game.responses import respond, settle_response
from dsm_envs.rebate_game.state import RebateState
from dsm_envs.support.arrays import Floats


class OtherDiscomforts(Deviations):
    """Draws again who is busy and, before the first event, the others' usual discomfort.

    The others' loads stay, since the forecast, the group's baseline and a community battery's
    credit depend on them. So does all that earlier results hint at: the usual discomforts, and
    how reluctant each is to follow word of mouth. The deviator then knows more than a household,
    unless there is one event and the user has given every load.
    """

    draws = 64

    def __init__(self, game: RebateGame, games: EventGames) -> None:
        self._game, self._games, settings = game, games, game.settings
        all_sit = len(settings.listed) == settings.n_households
        loads_are_known = all_sit and all(household.consumption for household in settings.listed)
        self.scope = "episode" if settings.has_one_event else "round"
        self.keeps_secrets = not (settings.has_one_event and loads_are_known)

    def redraw(self, rng: np.random.Generator, state: RebateState, household: int) -> RebateState:
        return self._game.episodes.redraw_discomfort(rng, state, household)

    def against(self, drawn: RebateState, actions: Floats, household: int, draws: int) -> Draws:
        games, settings, event = self._games, self._game.settings, drawn.event
        chosen, rewards = games.levels[games.options(actions)], []
        for levels in games.levels:
            chosen[:, household] = levels
            response = respond(settings, event, chosen)
            payouts = settle_response(settings, event, response).payouts[:, household]
            rewards.append(payouts - sum(cost[:, household] for cost in response.costs.values()))
        return _MeanRewards(games, np.reshape(rewards, (len(rewards), -1, draws)).mean(axis=2).T)


class _MeanRewards(Draws):
    def __init__(self, games: EventGames, by_option: Floats) -> None:
        self._games, self._by_option = games, by_option

    def payoffs(self, actions: Floats) -> Floats:
        return self._by_option[np.arange(len(actions)), self._games.options(actions)]

    def best(self, own: Floats) -> Best:
        most = self._by_option.max(axis=1)
        found = self._games.actions(self._by_option.argmax(axis=1))
        return Best(np.where((self.payoffs(own) < most)[:, None], found, own), most)
