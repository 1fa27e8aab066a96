"""A reward in which a household can find its own part."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from dsm_envs.core.mechanism import Transition
from dsm_envs.core.settings import Model, Number
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.support.arrays import Floats
from dsm_envs.tcl_game.real_time.settings import RealTimeSettings
from dsm_envs.tcl_game.real_time.state import RealTimeState

# A planned peak is about this many mean loads high, and lasts about this share of the day.
_USUAL_PEAK, _PEAK_SHARE = 1.5, 0.25


class CongestionOptions(Model):
    exponent: Annotated[Number, Field(ge=1, le=16)] = 4.0
    """The higher it is, the more the toll falls on the highest loads alone."""


class CongestionToll(Wrapper[RealTimeSettings, RealTimeState]):
    """A household pays only for the slots in which its load runs: what that adds to the cost of
    energy, and a toll that rises steeply with the community's load, in place of the peak charge.

    The true charge falls on a few slots of the day and on everyone alike, which hides who caused
    it. The toll is a stand-in, so its optimum is not the bill's. Cold or heat that is stored in the
    room is credited at once, and that credit adds up to the same for every policy.
    """

    options_type = CongestionOptions

    def shape(
        self, state: RealTimeState, transition: Transition[RealTimeState]
    ) -> Transition[RealTimeState]:
        after, data, now = transition.state, state.communities, state.now
        tariff, exponent = data.tariff, self.options.exponent
        own_kwh, load_kwh = data.on_kwh * after.ran, after.load_kwh[now][:, None]
        price = tariff.price[now][:, None] + tariff.square[now][:, None] * (2 * load_kwh - own_kwh)

        usual_kwh = self._usual_peak_kwh(state)
        usual_toll = tariff.peak[:, None] / (_PEAK_SHARE * self.settings.n_slots)
        with_it, without = (
            np.maximum(kwh, 0) / usual_kwh for kwh in (load_kwh, load_kwh - own_kwh)
        )
        toll = usual_toll * usual_kwh / exponent * (with_it**exponent - without**exponent)

        usual_cost = data.on_kwh * (tariff.price.mean(axis=1, keepdims=True) + usual_toll)
        stored = usual_cost * _stored_slots(state, transition)
        parts = {"energy": -own_kwh * price, "toll": -toll * after.ran, "stored": stored}
        return replace(transition, reward_parts=parts)

    def _usual_peak_kwh(self, state: RealTimeState) -> Floats:
        """`[copies, 1]`, from what is known ahead, so that no reward tells of a load to come."""
        on_kwh = state.communities.on_kwh
        thermal_kwh = np.sum(on_kwh * state.thermostat.slots_on, axis=1) / self.settings.n_slots
        mean_kwh = state.forecast_kwh.mean(axis=1) + thermal_kwh
        return _USUAL_PEAK * np.maximum(mean_kwh, on_kwh.max(axis=1))[:, None]


def _stored_slots(state: RealTimeState, transition: Transition[RealTimeState]) -> Floats:
    """The slots of running that a step put into a room, less those that leaked out of its store.

    The store is measured from the first temperature, and what is left at the end is given back.
    """
    data, after = state.communities, transition.state
    lost_c = (1 - data.retention) * (state.room_c - data.initial_c)
    lost_c += transition.terminated[:, None] * (after.room_c - data.initial_c)
    return after.ran - lost_c / np.where(data.on_step_c, data.on_step_c, 1.0)
