"""What a household sees. Nothing here is given the target, the load or another's devices."""

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.flex_auction.devices import VEHICLE, Homes, Records
from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.flex_auction.state import FlexState, Knowledge, Notice, Standing
from dsm_envs.support.arrays import Floats, Ints
from dsm_envs.support.compiled import compiled

# The sizes that are shown as 0.5.
TYPICAL_KW, TYPICAL_MONEY, TYPICAL_C = 3.0, 15.0, 2.0

_SHIFTABLE_FACTS = ("start", "original_start", "earliest", "latest", "run", "kw", "stiffness")
_STORE_FACTS = (
    "kw_in",
    "kw_out",
    "speed",
    "leak",
    "band",
    "first_slot",
    "open_slots",
    "original_end",
    "stiffness",
)
PROGRESS_PARTS = tuple(
    Part(name) for name in ("rounds_played", "last_reward", "last_payment", "discomfort", "has_won")
)


class Observer:
    """Lays out and fills the observations and the global view for one set of settings."""

    def __init__(self, settings: FlexSettings) -> None:
        self._settings, slots, homes = settings, settings.n_slots, settings.n_households
        self._pumps = settings.heat_pump_places
        self._facts = Layout(
            *PROGRESS_PARTS,
            *(Part(f"shiftable_{fact}", settings.shiftable_places) for fact in _SHIFTABLE_FACTS),
            *(Part(f"store_{fact}", settings.store_places) for fact in _STORE_FACTS),
        )
        self.layout = Layout(
            Part("signals", slots),
            *self._facts.parts,
            Part("levels", settings.store_places * slots),
            Part("original_levels", settings.store_places * slots),
            Part("original_temperature", self._pumps * slots),
        )
        self.state_layout = Layout(Part("gap", slots), Part("households", homes * self.layout.size))

    def observe(self, known: Knowledge) -> Floats:
        homes, standing, notice = known.homes, known.standing, known.notice
        settings = self._settings
        facts = progress(settings, standing, notice) | shiftable_facts(settings, homes, standing)
        signals = (notice.signals / (settings.signal_levels // 2)).astype(np.float32)
        packed, stores, levels, original, states = homes.as_rows(
            self._facts.pack(homes.shape, facts | store_facts(settings, homes)),
            homes.stores,
            standing.plans.levels,
            homes.original_levels,
            homes.original_states,
        )
        rows = _observations(signals, packed, stores, levels, original, states, self._pumps)
        return rows.reshape(*homes.shape, self.layout.size)

    def global_view(self, state: FlexState) -> Floats:
        gap_kw = (state.grid.target_kwh - state.grid.load_kwh) / self._settings.slot_hours
        observations = self.observe(state)
        values = {
            "gap": squashed(gap_kw / self._settings.n_households, 1.0),
            "households": observations.reshape(len(state), -1),
        }
        return self.state_layout.pack((len(state),), values)


def progress(settings: FlexSettings, standing: Standing, notice: Notice) -> dict[str, Floats]:
    """The values of `PROGRESS_PARTS`."""
    return {
        "rounds_played": 2 * notice.rounds_played[:, None, None] / settings.rounds - 1,
        "last_reward": squashed(notice.last_reward_kwh[:, None, None], TYPICAL_MONEY),
        "last_payment": squashed(notice.last_payment[:, None, None], TYPICAL_MONEY),
        "discomfort": squashed(standing.discomfort[..., None], TYPICAL_MONEY),
        "has_won": standing.has_won[..., None],
    }


def shiftable_facts(settings: FlexSettings, homes: Homes, standing: Standing) -> dict[str, Floats]:
    shiftables, slots, hours = homes.shiftables, settings.n_slots, settings.slot_hours
    return {
        "shiftable_start": standing.plans.starts / slots,
        "shiftable_original_start": shiftables["start"] / slots,
        "shiftable_earliest": shiftables["earliest"] / slots,
        "shiftable_latest": shiftables["latest"] / slots,
        "shiftable_run": shiftables["slots"] / slots,
        "shiftable_kw": squashed(homes.profiles_kwh[..., 0] / hours, TYPICAL_KW),
        "shiftable_stiffness": squashed(shiftables["weight"] / hours**2, 0.1),
    }


def store_facts(settings: FlexSettings, homes: Homes) -> dict[str, Floats]:
    stores, slots, hours = homes.stores, settings.n_slots, settings.slot_hours
    top_kwh = np.take_along_axis(homes.level_kwh, stores["top"][..., None], axis=-1)[..., 0]
    top_kw, gain = top_kwh / hours, stores["gain_per_kwh_in"]
    # The discomfort of being one kWh off the original plan, for six hours or at departure.
    weight = np.where(
        stores["kind"] == VEHICLE, stores["shortfall_weight"], stores["state_weight"] * 6 / hours
    )
    band = stores["high"] - stores["low"]
    end = (homes.original_states[..., -1] - stores["low"]) / np.maximum(band, 1e-9)
    return {
        "store_kw_in": squashed(top_kw, TYPICAL_KW),
        "store_kw_out": squashed(-homes.level_kwh[..., 0] / hours, TYPICAL_KW),
        "store_speed": squashed(top_kw * gain, 0.5),
        "store_leak": squashed((stores["top"] > 0) * (1 - stores["keep"]) / hours, 0.04),
        "store_band": squashed(band, TYPICAL_C),
        "store_first_slot": stores["first_slot"] / slots,
        "store_open_slots": stores["open_slots"] / slots,
        "store_original_end": end,
        "store_stiffness": squashed(weight * gain**2, 0.25),
    }


def squashed(values: Floats, typical: float) -> Floats:
    """Within (-1, 1) whatever the size, and one to one."""
    return values / (typical + np.abs(values))


@compiled
def _observations(
    signals: Floats,
    facts: Floats,
    stores: Records,
    levels: Ints,
    original_levels: Ints,
    original_states: Floats,
    pumps: int,
) -> Floats:
    """`Observer.layout`, written in one pass. `signals` has a row for each copy.

    A level shows as 0 for idle, and ±1 at the furthest level from it.
    """
    rows, count, slots = levels.shape
    first_level = slots + facts.shape[1]
    packed = np.empty((rows, first_level + (2 * count + pumps) * slots), np.float32)
    for row in range(rows):
        own, public = packed[row], signals[row * len(signals) // rows]
        for slot in range(slots):
            own[slot] = public[slot]
        for fact in range(facts.shape[1]):
            own[slots + fact] = facts[row, fact]
        for index in range(count):
            store = stores[row, index]
            idle = np.float32(store["idle"])
            step = np.float32(1 / max(store["top"] - store["idle"], store["idle"], 1))
            now = own[first_level + index * slots :]
            original = now[count * slots :]
            for slot in range(slots):
                now[slot] = (np.float32(levels[row, index, slot]) - idle) * step
            for slot in range(slots):
                original[slot] = (np.float32(original_levels[row, index, slot]) - idle) * step
            if index < pumps:
                path, middle = original[count * slots :], (store["low"] + store["high"]) / 2
                for slot in range(slots):
                    above = np.float32(original_states[row, index, slot] - middle)
                    path[slot] = above / (np.float32(TYPICAL_C) + abs(above))
    return packed
