"""What a household sees: the community's past load, what is known ahead, and its own room."""

import numpy as np

from dsm_envs.core.layout import Layout, Part
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.compiled import compiled
from dsm_envs.tcl_game.backward_pass import drift, is_within
from dsm_envs.tcl_game.real_time.outlook import LIMIT, even_load_kwh
from dsm_envs.tcl_game.real_time.settings import RealTimeSettings
from dsm_envs.tcl_game.real_time.state import RealTimeState

MOST_RESTING_SLOTS, MOST_RUNNING_SLOTS = 8, 4
_AHEAD_HOURS = np.array([0.0, 1.0, 2.0, 4.0])
_PAST_SLOTS = 4
_PLAN_SLOTS = np.arange(4)

_Past = tuple[Ints, Floats, Floats]
"""The slots played, their loads and the peak so far."""


def _wide(name: str, size: int = 1) -> Part:
    return Part(name, size, -LIMIT, LIMIT)


# In the order in which `_community` and `_fill_rows` write them.
_COMMUNITY = Layout(
    Part("time"),
    _wide("peak"),
    _wide("load", _PAST_SLOTS),
    *(_wide(name, len(_AHEAD_HOURS)) for name in ("forecast", "price", "outdoor")),
)
_OWN = Layout(
    *map(Part, ("can_rest", "can_run")),
    *map(_wide, ("stored", "duty", "headroom")),
    Part("ran"),
    Part("at_home", len(_AHEAD_HOURS)),
    Part("turn", 4),
    Part("index"),
    *map(_wide, ("power", "on_step", "leak")),
)
_FIRST_OWN = _COMMUNITY.size
_PLAN = Layout(Part("plan", len(_PLAN_SLOTS)), _wide("plan_ahead"), _wide("plan_peak"))


class Observer:
    """Lays out and fills the observations and the global view for one set of settings."""

    def __init__(self, settings: RealTimeSettings) -> None:
        self._settings = settings
        self._ahead = np.ceil(_AHEAD_HOURS / settings.slot_hours - 1e-9).astype(int)
        own = (*_OWN.parts, *(_PLAN.parts if settings.day_ahead_plan else ()))
        self.layout = Layout(*_COMMUNITY.parts, *own)
        own_size = self.layout.size - _COMMUNITY.size
        self.state_layout = Layout(
            *_COMMUNITY.parts,
            _wide("thermostat_peak"),
            _wide("households", settings.n_households * own_size),
        )

    def observe(self, state: RealTimeState, copies: Ints, homes: Ints) -> Floats:
        data, outlook, even_kwh = state.communities, state.outlook, even_load_kwh(self._settings)
        seen = np.empty((len(copies), self.layout.size), dtype=np.float32)
        past = state.slot, state.load_kwh, state.peak_kwh
        _fill_rows(
            seen,
            _community(past, outlook.series, self._ahead, even_kwh),
            (np.ascontiguousarray(copies), np.ascontiguousarray(homes), self._ahead),
            (data.on_kwh, data.retention, data.on_step_c, data.outdoor_c, state.safe.ranges_c),
            (outlook.at_home, outlook.homes, state.room_c, state.ran),
            past,
        )
        if self._settings.day_ahead_plan:
            plan = _PLAN.pack((len(copies),), self._plan(state, copies, homes))
            seen[:, -_PLAN.size :] = plan
        return seen

    def global_view(self, state: RealTimeState, observations: Floats) -> Floats:
        values = _COMMUNITY.unpack(observations[:, 0, : _COMMUNITY.size])
        values["thermostat_peak"] = self._load(state.thermostat_peak_kwh[:, None])
        values["households"] = observations[..., _COMMUNITY.size :].reshape(len(state), -1)
        return self.state_layout.pack((len(state),), values)

    def _plan(self, state: RealTimeState, copies: Ints, homes: Ints) -> dict[str, Floats]:
        slots, data = self._settings.n_slots, state.communities
        slot, plan = state.slot[copies, None], state.plan[copies, homes]
        coming = np.take_along_axis(plan, np.minimum(slot + _PLAN_SLOTS, slots - 1), axis=1)
        extra = state.schedules[copies, homes].view(np.int8) - (plan & (np.arange(slots) < slot))
        planned_kwh = state.forecast_kwh + np.einsum("ch,cht->ct", data.on_kwh, state.plan)
        return {
            "plan": np.where(coming, 1.0, -1.0),
            "plan_ahead": extra.sum(axis=1, keepdims=True),
            "plan_peak": self._load(planned_kwh.max(axis=1, keepdims=True))[copies],
        }

    def _load(self, load_kwh: Floats) -> Floats:
        return load_kwh / even_load_kwh(self._settings) - 1


@compiled
def _limited(value: float) -> float:
    return min(max(value, -LIMIT), LIMIT)


@compiled
def _community(past: _Past, series: Floats, ahead: Ints, even_kwh: float) -> Floats:
    """What all households of a copy see alike."""
    (played, load_kwh, peak_kwh), slots = past, series.shape[1]
    seen = np.empty((len(played), _FIRST_OWN), dtype=np.float32)
    for copy, slot in enumerate(played):
        seen[copy, 0], seen[copy, 1] = 2 * slot / slots - 1, _limited(peak_kwh[copy] / even_kwh - 1)
        for age in range(1, 1 + _PAST_SLOTS):
            seen[copy, 1 + age] = _limited(load_kwh[copy, max(slot - age, 0)] / even_kwh - 1)
        column = 2 + _PAST_SLOTS
        for kind in range(series.shape[2]):
            for offset in ahead:
                seen[copy, column] = series[copy, min(slot + offset, slots - 1), kind]
                column += 1
    return seen


@compiled
def _fill_rows(
    seen: Floats,
    community: Floats,
    indices: tuple[Ints, Ints, Ints],
    rooms: tuple[Floats, Floats, Floats, Floats, Floats],
    own: tuple[Bools, Floats, Floats, Bools],
    past: _Past,
) -> None:
    """NumPy would take several times as long. Indices are unsigned, which spares each a test."""
    (copies, homes, ahead), (played, load_kwh, peak_kwh) = indices, past
    on_kwh, retention, on_step_c, outdoor_c, ranges_c = rooms
    at_home, constants, room_c, ran = own
    final = outdoor_c.shape[1] - 1
    for row in range(len(copies)):
        copy, home = np.uintp(copies[row]), np.uintp(homes[row])
        slot = min(played[copy], final)
        kept, step_c, now_c = retention[copy, home], on_step_c[copy, home], room_c[copy, home]
        resting_c = running_c = now_c
        can_rest = can_run = True
        rests = runs = 0
        for offset in range(MOST_RESTING_SLOTS):
            later, is_over = np.uintp(min(slot + offset, final)), slot + offset > final
            lowest_c, highest_c = ranges_c[copy, later, home, 0], ranges_c[copy, later, home, 1]
            resting_c = drift(kept, outdoor_c[copy, later], resting_c)
            can_rest &= is_within(lowest_c, highest_c, resting_c) | is_over
            rests += can_rest
            if offset < MOST_RUNNING_SLOTS:
                running_c = drift(kept, outdoor_c[copy, later], running_c) + step_c
                can_run &= is_within(lowest_c, highest_c, running_c) | is_over
                runs += can_run
        stored = duty = headroom = 0.0
        if step_c:
            stored = (now_c - ranges_c[copy, slot, home, int(step_c < 0)]) / step_c
            duty = (1 - kept) * (now_c - outdoor_c[copy, slot]) / step_c
            last_kwh = load_kwh[copy, max(played[copy] - 1, 0)]
            headroom = (peak_kwh[copy] - last_kwh) / on_kwh[copy, home]
        for column in range(_FIRST_OWN):
            seen[row, column] = community[copy, column]
        seen[row, _FIRST_OWN] = 2 * rests / MOST_RESTING_SLOTS - 1
        seen[row, _FIRST_OWN + 1] = 2 * runs / MOST_RUNNING_SLOTS - 1
        seen[row, _FIRST_OWN + 2] = _limited(stored / 2 - 1)
        seen[row, _FIRST_OWN + 3] = _limited(4 * duty - 1)
        seen[row, _FIRST_OWN + 4] = _limited(headroom - 1)
        seen[row, _FIRST_OWN + 5] = 2 * ran[copy, home] - 1
        for place in range(4):
            later = np.uintp(min(slot + ahead[place], final))
            seen[row, _FIRST_OWN + 6 + place] = 2 * at_home[copy, later, home] - 1
            seen[row, _FIRST_OWN + 10 + place] = 2 * (place == (homes[row] + slot) & 3) - 1
            seen[row, _FIRST_OWN + 14 + place] = constants[copy, home, place]
