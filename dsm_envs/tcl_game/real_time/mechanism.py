"""The rules of the thermal game in real time."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm_envs.core.mechanism import Transition
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game import rendering
from dsm_envs.tcl_game.days import CommunityDays
from dsm_envs.tcl_game.neighbourhoods import CommunityGenerator, Neighbourhoods
from dsm_envs.tcl_game.real_time.forecast import day_ahead_schedules, redrawn_base_kwh
from dsm_envs.tcl_game.real_time.observation import Observer
from dsm_envs.tcl_game.real_time.outlook import Outlook
from dsm_envs.tcl_game.real_time.settings import RealTimeSettings
from dsm_envs.tcl_game.real_time.state import RealTimeState
from dsm_envs.tcl_game.shield import SafeRanges, follow_slot
from dsm_envs.tcl_game.state import ThermostatDay

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RealTimeGame(CommunityDays[RealTimeSettings, RealTimeState]):
    """A step is a slot, in which every thermal load wishes to be on or off.

    Each slot pays what it saved against that slot of the thermostat day, so an episode's rewards
    add up to the whole-day game's for the same schedules.
    """

    settings_type = RealTimeSettings
    action_size = 1
    action_levels = (np.array([-1.0, 1.0]),)

    def __init__(self, settings: RealTimeSettings) -> None:
        super().__init__(settings)
        self._observer = Observer(settings)
        self.observation_layout = self._observer.layout
        self.state_layout = self._observer.state_layout
        self._training, self._usual_kwh = None, np.zeros(settings.n_slots)
        if isinstance(generator := self._generator, CommunityGenerator):
            if settings.split != "train":
                generator = CommunityGenerator(settings.model_copy(update={"split": "train"}))
            self._training, self._usual_kwh = generator, generator.usual_base_kwh()

    def _opening(self, days: Neighbourhoods) -> RealTimeState:
        communities, copies = days.communities, len(days)
        usual_kwh = np.tile(self._usual_kwh, (copies, 1))
        forecast_kwh = usual_kwh * np.sum(~days.gives_load, axis=1, keepdims=True)
        forecast_kwh += communities.base_kwh.sum(axis=1, where=days.gives_load[..., None])
        state = RealTimeState(
            communities,
            ThermostatDay.of(communities, days.schedules),
            days.dates,
            schedules=np.zeros_like(days.schedules),
            load_kwh=np.zeros_like(usual_kwh),
            safe=SafeRanges.of(communities),
            outlook=Outlook.of(communities, forecast_kwh, self.settings),
            gives_load=days.gives_load,
            usual_kwh=usual_kwh,
            forecast_kwh=forecast_kwh,
            plan=np.zeros((copies, self.n_households, 0), dtype=bool),
            slot=np.zeros(copies, dtype=int),
            room_c=communities.initial_c,
            ran=np.zeros_like(days.gives_load),
            peak_kwh=np.zeros(copies),
            thermostat_peak_kwh=np.zeros(copies),
        )
        if not self.settings.day_ahead_plan:
            return state
        return replace(state, plan=np.array([day_ahead_schedules(state, c) for c in range(copies)]))

    def redraw_future(self, rng: np.random.Generator, state: RealTimeState) -> RealTimeState:
        if self._training is None:
            return state
        base_kwh = redrawn_base_kwh(rng, self._training, state, self.settings.slot_hours)
        communities = replace(state.communities, base_kwh=base_kwh)
        day = ThermostatDay.of(communities, state.thermostat.schedules)
        return replace(state, communities=communities, thermostat=day)

    def observe_seats(self, state: RealTimeState, copies: Ints, households: Ints) -> Floats:
        return self._observer.observe(state, copies, households)

    def global_view(self, state: RealTimeState) -> Floats:
        return self._observer.global_view(state, self.observe(state))

    def movers(self, state: RealTimeState) -> Bools:
        return state.communities.on_kwh > 0

    def step(self, state: RealTimeState, actions: Floats) -> Transition[RealTimeState]:
        data, day, wishes = state.communities, state.thermostat, actions[..., 0] > 0
        runs, room_c = follow_slot(data, state.safe, state.slot, state.room_c, wishes)
        after = replace(
            state,
            schedules=state.schedules.copy(),
            load_kwh=state.load_kwh.copy(),
            slot=state.slot + 1,
            room_c=room_c,
            ran=runs,
            peak_kwh=state.peak_kwh.copy(),
            thermostat_peak_kwh=state.thermostat_peak_kwh.copy(),
        )
        energy, peak = _settle(
            (state.slot, data.on_kwh, runs),
            (data.tariff.square, data.tariff.price, data.tariff.peak, day.shares),
            (day.schedules, day.load_kwh, after.thermostat_peak_kwh),
            (after.schedules, after.load_kwh, after.peak_kwh),
        )
        terminated = after.slot == self.settings.n_slots
        return Transition(
            state=after,
            reward_parts={"energy": energy, "peak": peak},
            terminated=terminated,
            truncated=np.zeros_like(terminated),
            shielded=runs != wishes,
            details={},
        )

    def describe(self, state: RealTimeState) -> str:
        slot, settings = int(state.slot[0]), self.settings
        title = f"Thermal game in real time, after {slot} of {settings.n_slots} slots."
        return f"{title}\n{rendering.describe_slots(settings, state, slot)}" if slot else title

    def plot(self, state: RealTimeState, figure: "Figure") -> None:
        load, room = figure.subplots(2, sharex=True)
        rendering.plot_day(load, room, self.settings, {"now": state}, int(state.slot[0]))


@compiled
def _settle(
    move: tuple[Ints, Floats, Bools],
    bill: tuple[Floats, Floats, Floats, Floats],
    thermostat_day: tuple[Bools, Floats, Floats],
    day: tuple[Bools, Floats, Floats],
) -> tuple[Floats, Floats]:
    """Writes the slot into `day`, and both days' peaks. Returns what each saves on either part."""
    (slots, on_kwh, runs), (square, price, peak_charge, shares) = move, bill
    thermostats, usual_loads_kwh, usual_peak_kwh = thermostat_day
    schedules, loads_kwh, peak_kwh = day
    energy, peak = np.empty(shares.shape), np.empty(shares.shape)
    for copy, slot in enumerate(slots):
        # From the thermostats' load, so that their own schedules save exactly nothing.
        added_kwh, usual_kwh = 0.0, usual_loads_kwh[copy, slot]
        for home in range(runs.shape[1]):
            schedules[copy, home, slot] = runs[copy, home]
            switched = int(runs[copy, home]) - thermostats[copy, home, slot]
            added_kwh += on_kwh[copy, home] * switched
        loads_kwh[copy, slot] = load_kwh = usual_kwh + added_kwh
        saved_before_kwh = usual_peak_kwh[copy] - peak_kwh[copy]
        # The first load counts even below 0, where a community exports.
        peak_kwh[copy] = max(peak_kwh[copy], load_kwh) if slot else load_kwh
        usual_peak_kwh[copy] = max(usual_peak_kwh[copy], usual_kwh) if slot else usual_kwh
        on_energy = -added_kwh * (price[copy, slot] + square[copy, slot] * (usual_kwh + load_kwh))
        on_peak = peak_charge[copy] * (usual_peak_kwh[copy] - peak_kwh[copy] - saved_before_kwh)
        for home in range(runs.shape[1]):
            energy[copy, home] = shares[copy, home] * on_energy
            peak[copy, home] = shares[copy, home] * on_peak
    return energy, peak
