"""Help for learners: an observation for shared networks, and a reward for losing bids."""

from dataclasses import replace
from typing import Any

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.settings import Model, NonNegative
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.flex_auction.devices import BATTERY, HEAT_PUMP, VEHICLE, trace
from dsm_envs.flex_auction.observation import (
    PROGRESS_PARTS,
    TYPICAL_KW,
    progress,
    shiftable_facts,
    squashed,
    store_facts,
)
from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.flex_auction.state import FlexState, Knowledge
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.errors import InputError

_NEARBY_HOURS = 2.0
_FEATURES = (
    "signal",
    "signal_before",
    "signal_after",
    "can_raise",
    "can_lower",
    "room_above",
    "room_below",
    "deviation",
    "stiffness",
    "time",
    "is_heat_pump",
    "is_vehicle",
    "is_battery",
    "is_ask",
)


class PerEntry(Wrapper[FlexSettings, FlexState]):
    """Describes each entry of the action by its slot's signals and its device's situation.

    It rearranges what the household knows, and solves nothing.
    """

    def __init__(self, inner: Mechanism[FlexSettings, FlexState], options: Any) -> None:
        super().__init__(inner, options)
        if inner.translates:
            raise InputError("wrap: per_entry describes the plain action. Use it on its own.")
        entries = (Part(name, inner.action_size, per_action=True) for name in _FEATURES)
        self.observation_layout = Layout(*entries, *PROGRESS_PARTS)
        slots = np.arange(self.settings.n_slots)
        ahead = (slots[:, None] - slots) * self.settings.slot_hours
        decay = np.where(ahead > 0, np.exp(-np.abs(ahead) / _NEARBY_HOURS), 0.0)
        self._later = decay / decay[:, 0].sum()

    def observe_seats(self, state: FlexState, copies: Ints, households: Ints) -> Floats:
        return self.observe(state.of_seats(copies, households))[:, 0]

    def observe(self, state: Knowledge) -> Floats:
        settings, shape = self.settings, state.homes.shape
        signals = state.notice.signals / (settings.signal_levels // 2)
        nearby = {
            "signal": signals,
            "signal_before": np.einsum("cs,ts->ct", signals, self._later),
            "signal_after": np.einsum("cs,st->ct", signals, self._later),
            "time": np.tile(np.linspace(-1, 1, settings.n_slots), (len(state), 1)),
        }
        of_shiftables, of_stores = (
            self._of_shiftables(state, nearby),
            self._of_stores(state, nearby),
        )
        values = progress(settings, state.standing, state.notice)
        first, by_slot = state.homes.shiftables.shape[-1], state.standing.plans.levels.shape
        for name in _FEATURES:
            entries = values[name] = np.empty((*shape, self.action_size), np.float32)
            entries[..., :first] = of_shiftables.get(name, 0.0)
            entries[..., first:-1].reshape(by_slot)[...] = of_stores.get(name, 0.0)
            entries[..., -1] = name == "is_ask"
        return self.observation_layout.pack(shape, values)

    def _of_shiftables(self, state: Knowledge, nearby: dict[str, Floats]) -> dict[str, Floats]:
        shiftables, starts = state.homes.shiftables, state.standing.plans.starts
        middles, copies = starts + shiftables["slots"] // 2, np.arange(len(state))[:, None, None]
        facts, hours = (
            shiftable_facts(self.settings, state.homes, state.standing),
            self.settings.slot_hours,
        )
        return {
            **{name: values[copies, middles] for name, values in nearby.items()},
            "room_above": squashed((shiftables["latest"] - starts) * hours, _NEARBY_HOURS),
            "room_below": squashed((starts - shiftables["earliest"]) * hours, _NEARBY_HOURS),
            "deviation": squashed((starts - shiftables["start"]) * hours, _NEARBY_HOURS),
            "stiffness": facts["shiftable_stiffness"],
        }

    def _of_stores(self, state: Knowledge, nearby: dict[str, Floats]) -> dict[str, Floats]:
        homes, hours, slots = state.homes, self.settings.slot_hours, self.settings.n_slots
        stores = homes.stores[..., None]
        kwh, original_kwh = (
            np.take_along_axis(homes.level_kwh, levels, axis=-1)
            for levels in (state.standing.plans.levels, homes.original_levels)
        )
        gain = np.maximum(stores["gain_per_kwh_in"], 1e-12)
        inflow = (kwh - original_kwh) * np.where(kwh < 0, stores["loss_per_kwh_out"], gain)
        deviation, original = trace(0.0, homes.stores["keep"], inflow), homes.original_states
        # Only the charge at departure matters to a vehicle.
        is_vehicle = stores["kind"] == VEHICLE
        deviation = np.where(is_vehicle, deviation[..., -1:], deviation)
        now = deviation + np.where(is_vehicle, original[..., -1:], original)
        low = np.where(is_vehicle, stores["final_low"], stores["low"])
        is_open = (np.arange(slots) - stores["first_slot"]) % slots < stores["open_slots"]
        most_kwh, least_kwh = homes.level_kwh.max(axis=-1, keepdims=True), homes.level_kwh[..., :1]
        return {
            **{name: values[:, None, None] * is_open for name, values in nearby.items()},
            "can_raise": squashed(is_open * (most_kwh - kwh) / hours, TYPICAL_KW),
            "can_lower": squashed(is_open * (kwh - least_kwh) / hours, TYPICAL_KW),
            "room_above": squashed((stores["high"] - now) / gain, TYPICAL_KW),
            "room_below": squashed((now - low) / gain, TYPICAL_KW),
            "deviation": squashed(deviation / gain, TYPICAL_KW),
            "stiffness": store_facts(self.settings, homes)["store_stiffness"][..., None],
            "is_heat_pump": stores["kind"] == HEAT_PUMP,
            "is_vehicle": is_vehicle,
            "is_battery": stores["kind"] == BATTERY,
        }


class PracticeOptions(Model):
    weight: NonNegative = 1.0
    discomfort_weight: NonNegative = 0.5
    every_round: bool | None = None


class Practice(Wrapper[FlexSettings, FlexState]):
    """Adds `weight · (R − discomfort_weight · rise)` for a bid, whether it wins or not.

    A beginner almost never outbids exact rivals, so the true payoff teaches it nothing. It pays in
    the first round. With `every_round`, the default in version 0, a losing bid is paid again and
    again, so train with `gamma=0`.
    """

    options_type = PracticeOptions

    def shape(self, state: FlexState, transition: Transition[FlexState]) -> Transition[FlexState]:
        bid, options = transition.details, self.options
        merit = bid["bid_reward_kwh"] - options.discomfort_weight * bid["bid_discomfort_rise"]
        if not (self.game is None if options.every_round is None else options.every_round):
            merit = merit * (state.notice.rounds_played == 0)[:, None]
        parts = {**transition.reward_parts, "practice": options.weight * merit}
        return replace(transition, reward_parts=parts)
