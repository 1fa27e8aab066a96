"""Help for learners: a reward that shows a household its own part, and easier choices."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.settings import Count, Model, Number
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError
from dsm_envs.tcl_game.real_time.settings import RealTimeSettings
from dsm_envs.tcl_game.real_time.state import RealTimeState

# A planned peak is about this many mean loads high, and lasts about this share of the day.
_USUAL_PEAK, _PEAK_SHARE = 1.7, 0.25
# Of the usual toll, what stored cold is credited. With all of it, learners cool all night.
_STORED_TOLL_SHARE = 0.6


class CongestionOptions(Model):
    exponent: Annotated[Number, Field(ge=1, le=16)] = 5.0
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

        usual_price = tariff.price.mean(axis=1, keepdims=True) + _STORED_TOLL_SHARE * usual_toll
        stored = data.on_kwh * usual_price * _stored_slots(state, transition)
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


class TurnOptions(Model):
    slots: Annotated[Count, Field(le=96)] = 8
    """How many slots pass until it is a household's turn again."""


class LongTurns(Wrapper[RealTimeSettings, RealTimeState]):
    """Adds the part `long_turn`, which is `turn` for a longer cycle. It tells nothing new."""

    options_type = TurnOptions

    def __init__(self, inner: Mechanism[RealTimeSettings, RealTimeState], options: Any) -> None:
        super().__init__(inner, options)
        added = Part("long_turn", options.slots)
        self.observation_layout = Layout(*inner.observation_layout.parts, added)
        self._marks = 2 * np.eye(options.slots, dtype=np.float32) - 1

    def observe(self, state: RealTimeState) -> Floats:
        seats = np.nonzero(np.ones(state.ran.shape, dtype=bool))
        return self.observe_seats(state, *seats).reshape(*state.ran.shape, -1)

    def observe_seats(self, state: RealTimeState, copies: Ints, households: Ints) -> Floats:
        turn = self._marks[(households + state.slot[copies]) % self.options.slots]
        return np.hstack([self.inner.observe_seats(state, copies, households), turn])


class FromPlan(Wrapper[RealTimeSettings, RealTimeState]):
    """The action says whether to depart from the day-ahead plan in this slot: above 0, it does."""

    def __init__(self, inner: Mechanism[RealTimeSettings, RealTimeState], options: Any) -> None:
        super().__init__(inner, options)
        if not self.settings.day_ahead_plan:
            raise InputError("wrap: from_plan needs the plan. Set day_ahead_plan to true.")
        self.action_levels = inner.action_levels

    def status_quo(self, state: RealTimeState) -> Floats:
        slot = np.minimum(state.slot, self.settings.n_slots - 1)
        return np.where(state.plan[np.arange(len(state)), :, slot, None], 1.0, -1.0)

    def translate(self, state: RealTimeState, seats: Bools, actions: Floats) -> Floats:
        copies, homes = np.nonzero(seats)
        planned = state.plan[copies, homes, state.slot[copies]]
        return np.where(planned[:, None] != (actions > 0), 1.0, -1.0)
