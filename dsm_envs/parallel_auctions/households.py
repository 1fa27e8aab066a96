"""Who takes part in an episode: drawn households, or those of a list."""

import numpy as np

from dsm_envs.core.communities import seated
from dsm_envs.parallel_auctions.settings import AuctionSettings
from dsm_envs.parallel_auctions.state import Households, ListedHouseholds
from dsm_envs.support.arrays import Floats, Ints


class Community:
    """Draws the households of episodes, and whatever a listed one leaves out."""

    def __init__(self, settings: AuctionSettings) -> None:
        self._settings, slots = settings, settings.n_slots
        self._from_slot = np.arange(slots) >= np.arange(slots + 1)[:, None]
        listed = settings.instance.members if settings.instance else settings.households or ()
        # A need of 0 and an empty window stand for those to be drawn.
        self._listed = ListedHouseholds(
            np.array([home.slots_needed or 0 for home in listed]),
            np.array([home.window(slots) & home.has_window for home in listed]),
            np.array([home.energy_per_slot_kwh or settings.energy_per_slot_kwh for home in listed]),
        )

    def draw(self, rng: np.random.Generator, copies: int) -> Households:
        settings = self._settings
        if not len(self._listed):
            shape = (copies, settings.n_households)
            return self._with_windows(rng, rng.integers(*settings.need_range, shape, endpoint=True))
        given = self._listed.take(seated(rng, copies, len(self._listed), settings.n_households))
        length = given.window.sum(axis=-1)
        room = np.where(length > 0, length, settings.n_slots)
        fewest, most = (np.minimum(end, room) for end in settings.need_range)
        needed = rng.integers(fewest, most, endpoint=True)
        drawn = self._with_windows(rng, np.where(given.slots_needed, given.slots_needed, needed))
        window = np.where(length[..., None] > 0, given.window, drawn.window)
        return ListedHouseholds(drawn.slots_needed, window, given.energy_per_slot_kwh)

    def _with_windows(self, rng: np.random.Generator, needed: Ints) -> Households:
        settings, shape, from_slot = self._settings, needed.shape, self._from_slot
        length = np.maximum(rng.integers(*settings.window_range, shape, endpoint=True), needed)
        first = (rng.random(shape) * (settings.n_slots - length + 1)).astype(int)
        return Households(needed, from_slot.take(first, 0) ^ from_slot.take(first + length, 0))


def slot_kwh(settings: AuctionSettings, homes: Households) -> Floats:
    """`[copies, households]`: what each load uses in a slot."""
    if isinstance(homes, ListedHouseholds):
        return homes.energy_per_slot_kwh
    return np.full(homes.slots_needed.shape, settings.energy_per_slot_kwh)
