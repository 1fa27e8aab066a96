"""What the whole-day game and the real-time one share as mechanisms: their days and figures."""

from abc import abstractmethod
from typing import TypeVar

import numpy as np

from dsm_envs.core.actions import no_actions
from dsm_envs.core.mechanism import Mechanism
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.peaks import peak_to_average
from dsm_envs.tcl_game.neighbourhoods import CommunityGenerator, Neighbourhoods, OneInstance
from dsm_envs.tcl_game.settings import CommunitySettings
from dsm_envs.tcl_game.state import DayState

_SettingsT = TypeVar("_SettingsT", bound=CommunitySettings)
_StateT = TypeVar("_StateT", bound=DayState)


class CommunityDays(Mechanism[_SettingsT, _StateT]):
    def __init__(self, settings: _SettingsT) -> None:
        super().__init__(settings)
        instance = settings.instance
        self._generator = OneInstance(instance) if instance else CommunityGenerator(settings)
        self.notes, self.playable_dates = self._generator.notes, self._generator.dates

    @abstractmethod
    def _opening(self, days: Neighbourhoods) -> _StateT:
        """The states in which these days begin."""

    def draw(self, rng: np.random.Generator, copies: int) -> _StateT:
        return self._opening(self._generator.draw(rng, copies))

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> _StateT:
        return self._opening(self._generator.draw_on(rng, dates))

    def dates_of(self, state: _StateT) -> Ints | None:
        return None if self.playable_dates is None else state.dates

    def observe(self, state: _StateT) -> Floats:
        seats = np.divmod(np.arange(len(state) * self.n_households), self.n_households)
        return self.observe_seats(state, *seats).reshape(len(state), self.n_households, -1)

    def status_quo(self, state: _StateT) -> Floats:
        return no_actions(self, len(state))

    def system_figures(self, state: _StateT) -> dict[str, Floats]:
        cost = state.communities.tariff.cost(state.load_kwh)
        return {
            "cost": cost,
            "saving": state.thermostat.cost - cost,
            "peak_kw": state.load_kwh.max(axis=1) / self.settings.slot_hours,
            "peak_to_average": peak_to_average(state.load_kwh),
            "payback_kwh": state.payback_kwh.sum(axis=1),
        }
