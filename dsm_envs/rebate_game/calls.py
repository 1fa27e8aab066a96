"""When the aggregator calls an event."""

import numpy as np

from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS, RebateSettings
from dsm_envs.support.arrays import Floats, Ints

NO_EVENT = SLOTS


def first_slots(settings: RebateSettings, group_load_kw: Floats) -> Ints:
    """From `[copies, days, slots]` to `[copies, days, most events of a day]`, or `NO_EVENT`."""
    copies, days, _ = group_load_kw.shape
    if settings.bound_kw is None:
        starts = np.rint(np.array(settings.event_starts) / SLOT_HOURS).astype(int)
        return np.tile(starts, (copies, days, 1))
    over = group_load_kw > settings.bound_kw * settings.n_households
    # An episode needs a step, so a group that keeps the bound is called once, at its peak.
    calm = np.flatnonzero(~over.any(axis=(1, 2)))
    peaks = group_load_kw.reshape(copies, -1).argmax(axis=1)[calm]
    over[calm, peaks // SLOTS, peaks % SLOTS] = True
    firsts = np.empty((copies, days, -(-SLOTS // settings.event_slots)), dtype=int)
    for call in range(firsts.shape[2]):
        firsts[..., call] = np.where(over.any(axis=2), over.argmax(axis=2), NO_EVENT)
        over &= np.arange(SLOTS) >= firsts[..., call, None] + settings.event_slots
    return firsts
