"""Help for learners: an easier action, and what a household knows in a more useful form."""

from typing import Any

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism
from dsm_envs.core.wrapper import Wrapper
from dsm_envs.parallel_auctions.clearing import cheapest_slot_actions
from dsm_envs.parallel_auctions.observation import PROFILES, daily_profiles
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import AuctionState
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.calendar import weekday
from dsm_envs.support.errors import InputError

# A slot that is a quarter of the backup price above the day's mean is shown as 1.
_SHAPE_GAIN = 4.0
_SATURDAY, _SUNDAY = 5, 6


class Ranking(Wrapper[AuctionSettings, AuctionState]):
    """The action ranks the slots. The highest `s` of the window get the highest bid, the rest 0.

    Real prices rise and fall together, so bids in between win too much or too little.
    """

    def translate(self, state: AuctionState, seats: Bools, actions: Floats) -> Floats:
        homes = state.households
        window, needed = homes.window[seats][:, None], homes.slots_needed[seats][:, None]
        return cheapest_slot_actions(-actions[:, None], window, needed)[:, 0]


def queue_places(settings: AuctionSettings) -> Ints:
    """`[households, slots]`. Each slot's queue begins where the last slot's units ran out."""
    homes, firsts = settings.n_households, settings.units * np.arange(settings.n_slots)
    return (np.arange(homes)[:, None] - firsts) % homes


class SlotTurns(Wrapper[AuctionSettings, AuctionState]):
    """Deals each slot's units to the households in turn, and shows each its place in the queue.

    That binds nobody, and follows from the household's index. A network that is shared by all
    slots cannot tell them apart, so without it price makers cannot learn to spread out.
    """

    def __init__(self, inner: Mechanism[AuctionSettings, AuctionState], options: Any) -> None:
        super().__init__(inner, options)
        if self.settings.market != "price_maker":
            raise InputError(
                "wrap: slot_turns is for households that compete. Play dsm/PriceMakers-v1, or "
                "leave it out."
            )
        slots, homes, units = self.settings.n_slots, self.n_households, self.settings.units
        added = (Part(name, slots, per_action=True) for name in ("has_turn", "place"))
        self.observation_layout = Layout(*inner.observation_layout.parts, *added)
        place = queue_places(self.settings)
        turns = [np.where(place < units, 1, -1), np.linspace(-1, 1, homes)[place]]
        self._turns = np.hstack(turns, dtype=np.float32)

    def observe(self, state: AuctionState) -> Floats:
        turns = np.broadcast_to(self._turns, (len(state), *self._turns.shape))
        return np.concatenate([self.inner.observe(state), turns], axis=2)


class PriceShapes(Wrapper[AuctionSettings, AuctionState]):
    """Shows means of the earlier days' prices, each as a daily level and a shape around it.

    It rearranges what the household knows, and forecasts nothing.
    """

    def __init__(self, inner: Mechanism[AuctionSettings, AuctionState], options: Any) -> None:
        super().__init__(inner, options)
        if self.settings.knows_distribution:
            raise InputError(
                "wrap: price_shapes shows earlier days, and price takers on drawn prices have "
                "none. Set prices to a file or to 'synthetic'."
            )
        by_slot = (*(f"{name}_shape" for name in PROFILES), "window", "hour", "hour_cos")
        common = ("all_days_level", "last_day_level", "last_price", "saturday", "sunday", "monday")
        self.observation_layout = Layout(
            *(Part(name, self.settings.n_slots, -3.0, 3.0, per_action=True) for name in by_slot),
            *(Part(name, 1, -3.0, 3.0) for name in (*common, "slots_needed")),
        )

    def observe(self, state: AuctionState) -> Floats:
        outlook, homes, slots = state.outlook, state.households, self.settings.n_slots
        history = np.clip(outlook.history / self.settings.backup_price, -1.0, 1.0)
        coming = weekday(outlook.date)[:, None]
        profiles = daily_profiles(history, outlook)
        public = {"saturday": coming == _SATURDAY, "sunday": coming == _SUNDAY}
        public["monday"] = coming == 0
        for name, profile in profiles.items():
            level = profile.mean(axis=1, keepdims=True)
            public[f"{name}_shape"] = _SHAPE_GAIN * (profile - level)
            public[f"{name}_level"] = 2 * level - 1
        public["last_price"] = 2 * (history[:, -1, -1:] - profiles["all_days"][:, -1:])
        values = {name: part[:, None] for name, part in public.items()}
        day_gone = (np.arange(slots) + 0.5) / slots
        values |= {"hour": 2 * day_gone - 1, "hour_cos": np.cos(2 * np.pi * day_gone)}
        values["window"] = homes.window - 1.0
        values["slots_needed"] = homes.slots_needed[..., None] / slots
        return self.observation_layout.pack(homes.slots_needed.shape, values)
