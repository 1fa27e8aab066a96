"""Easier actions, and rewards with less of the others in it."""

import logging
from dataclasses import replace
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from dsm_envs.core.actions import no_actions
from dsm_envs.core.layout import Layout
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.settings import Count, Model, NonNegative
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError
from dsm_envs.tcl_game.settings import MAX_SLOTS, ThermalSettings
from dsm_envs.tcl_game.shield import cheapest_schedules, follow_triggers
from dsm_envs.tcl_game.state import Tariff, ThermalState, first_at_home, is_at_home

_PREFERENCE_GAIN = 3.0
# Weights are whole numbers. With free ones, a smooth slope that offsets a room's loss of heat gives
# millions of schedules of nearly the same weight, and the exact pass must keep them all.
_USUAL_WEIGHT = 100


class PreCoolingOptions(Model):
    knots: Annotated[Count, Field(le=MAX_SLOTS)] = 24
    """Equal parts of the day, each with its own depth."""


class PreCooling(Wrapper[ThermalSettings, ThermalState]):
    """The action is how deep into its band a room is cooled or heated, in each part of the day.

    0 or less is the thermostat, and 1 is the far side of the band. The observation gives each
    slot's values as their largest in each part, so that peaks stay visible.
    """

    options_type = PreCoolingOptions
    translates_alike = True

    def __init__(
        self, inner: Mechanism[ThermalSettings, ThermalState], options: PreCoolingOptions
    ) -> None:
        super().__init__(inner, options)
        slots, knots = self.settings.n_slots, options.knots
        if slots % knots:
            raise InputError(
                f"wrap.precooling.knots: {knots} does not divide {slots} slots. Choose a divisor."
            )
        self.action_size = knots
        parts = inner.observation_layout.parts
        self.observation_layout = Layout(
            *(replace(p, size=knots) if p.per_action else p for p in parts)
        )
        # Where each entry of the new observation begins in the old one.
        old, runs = inner.observation_layout.slices, {True: slots // knots, False: 1}
        self._firsts = np.concatenate(
            [np.arange(old[p.name].start, old[p.name].stop, runs[p.per_action]) for p in parts]
        )

    def translate(self, state: ThermalState, seats: Bools, actions: Floats) -> Floats:
        communities, (copies, homes) = state.communities, np.nonzero(seats)
        depths = np.repeat(actions, self.settings.n_slots // self.action_size, axis=1)
        band_c = communities.low_c[copies, homes], communities.high_c[copies, homes]
        # While nobody is home, the band of the first slot at home serves.
        low_c, high_c = np.where(is_at_home(*band_c), band_c, first_at_home(*band_c))
        heats = communities.on_step_c[copies, homes, None] > 0
        near_c, far_c = np.where(heats, low_c, high_c), np.where(heats, high_c, low_c)
        never_c = np.where(heats, -np.inf, np.inf)
        triggers_c = np.where(depths > 0, near_c + depths * (far_c - near_c), never_c)
        return np.where(follow_triggers(communities, copies, homes, triggers_c)[0], 1.0, -1.0)

    def observe(self, state: ThermalState) -> Floats:
        return self._coarse(self.inner.observe(state))

    def observe_seats(self, state: ThermalState, copies: Ints, households: Ints) -> Floats:
        return self._coarse(self.inner.observe_seats(state, copies, households))

    def status_quo(self, state: ThermalState) -> Floats:
        return no_actions(self, len(state))

    def _coarse(self, observations: Floats) -> Floats:
        if len(self._firsts) == observations.shape[-1]:
            return observations
        return np.maximum.reduceat(observations, self._firsts, axis=-1)


class Preferences(Wrapper[ThermalSettings, ThermalState]):
    """The action is how gladly the load runs in each slot, and the household's controller plays
    the comfortable schedule that suits it best.

    Running in a slot weighs `100·exp(−3·action)`, rounded, and the lightest schedule is found
    exactly. So the room's physics is solved for the learner, but not the tariff or the peak.
    """

    translates_alike = True

    def translate(self, state: ThermalState, seats: Bools, actions: Floats) -> Floats:
        copies, homes = np.nonzero(seats)
        on_costs = np.rint(_USUAL_WEIGHT * np.exp(-_PREFERENCE_GAIN * actions.astype(float)))
        return 2.0 * cheapest_schedules(state.communities, copies, homes, on_costs) - 1.0

    def status_quo(self, state: ThermalState) -> Floats:
        return np.where(state.thermostat.schedules, 1.0, -1.0)


class DifferenceOptions(Model):
    peak_softness_kw: NonNegative = 0.0
    """Above 0, the peak is a soft maximum, in which slots about this far below it count too."""


class _CommunityReward(Wrapper[ThermalSettings, ThermalState]):
    options_type = DifferenceOptions

    def _own_savings(self, state: ThermalState, movers: Bools) -> Floats:
        """What each mover's schedule saves everyone, against its own thermostat schedule."""
        (copies, homes), savings = np.nonzero(movers), np.zeros(movers.shape)
        own_kwh = state.communities.on_kwh[movers][:, None] * state.thermostat.schedules[movers]
        tariff = state.communities.tariff.take(copies)
        with_thermostat = self._cost(tariff, state.rest_kwh(copies, homes) + own_kwh)
        savings[movers] = with_thermostat - self._cost(tariff, state.load_kwh[copies])
        return savings

    def _cost(self, tariff: Tariff, load_kwh: Floats) -> Floats:
        softness_kwh = self.options.peak_softness_kw * self.settings.slot_hours
        if not softness_kwh:
            return tariff.cost(load_kwh)
        below_peak_kwh = load_kwh - load_kwh.max(axis=1, keepdims=True)
        added_kwh = softness_kwh * np.log(np.exp(below_peak_kwh / softness_kwh).sum(axis=1))
        return tariff.cost(load_kwh) + tariff.peak * added_kwh


class PotentialReward(_CommunityReward):
    """A move is paid what it takes off the whole community's bill. An episode's rewards depend
    only on the last schedules, so it pays nothing to keep changing.

    In turn, everyone is paid that. Under simultaneous moves, each is paid the change in what its
    schedule saves against its own thermostat's. One household can seldom lower a peak that several
    slots share. A soft peak pays it for making room, so learners get past equilibria at which best
    responses stop.
    """

    def shape(
        self, state: ThermalState, transition: Transition[ThermalState]
    ) -> Transition[ThermalState]:
        change = self._potential(transition.state) - self._potential(state)
        return replace(transition, reward_parts={"potential": change})

    def _potential(self, state: ThermalState) -> Floats:
        if not self.in_turn:
            return self._own_savings(state, self.movers(state))
        cost = self._cost(state.communities.tariff, state.load_kwh)
        return np.broadcast_to(-cost[:, None], state.slots_on.shape)


class DifferenceReward(_CommunityReward):
    """For `gamma` 0 only. At every move, the mover is paid all that its schedule saves the
    community against its own thermostat's. So never settling pays, and it warns of that.
    """

    def shape(
        self, state: ThermalState, transition: Transition[ThermalState]
    ) -> Transition[ThermalState]:
        if self.settings.max_rounds > 1:
            _warn_of_repeated_pay()
        difference = self._own_savings(transition.state, self.movers(state))
        return replace(transition, reward_parts={"difference": difference})


@cache
def _warn_of_repeated_pay() -> None:
    logging.getLogger("dsm_envs").warning(
        "difference_reward pays the whole saving again at every move, which is sound only with "
        "gamma 0. With any other, use the wrapper potential_reward in its place."
    )
