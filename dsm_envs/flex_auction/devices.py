"""Households' devices as arrays.

Heat pumps, vehicles and batteries are all stores. A store runs at one of a few levels in each
slot, and its state, a temperature or a state of charge, keeps a share of itself and gains from
the energy drawn. So one shield and one measure of discomfort serve all three.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from dsm_envs.support.arrays import Batch, Floats, Ints
from dsm_envs.support.compiled import compiled

TOLERANCE = 1e-9
ABSENT, HEAT_PUMP, VEHICLE, BATTERY = range(4)

SHIFTABLE = np.dtype(
    [(name, np.int64) for name in ("slots", "start", "earliest", "latest")]
    + [("weight", np.float64)]
)
STORE = np.dtype(
    [
        ("kind", np.int64),
        ("top", np.int64),  # the highest level; the lowest is 0
        ("idle", np.int64),  # the level that draws nothing
        ("first_slot", np.int64),  # it can run from here on, through midnight,
        ("open_slots", np.int64),  # for this many slots
        ("initial", np.float64),
        ("keep", np.float64),
        ("gain_per_kwh_in", np.float64),
        ("loss_per_kwh_out", np.float64),
        ("low", np.float64),
        ("high", np.float64),
        ("final_low", np.float64),
        ("state_weight", np.float64),
        ("depth_weight", np.float64),
        ("power_weight", np.float64),
        ("shortfall_weight", np.float64),
    ]
)

Records = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Plans(Batch):
    """What devices do. Like `Homes`, it leads with `[copies, households]` or with `[rows]`."""

    starts: Ints
    """`[..., shiftables]`"""
    levels: Ints
    """`[..., stores, slots]`, as `int8`."""


@dataclass(frozen=True, eq=False)
class Homes(Batch):
    """Each household's own secret. A device that it lacks is all zeros, and can do nothing."""

    shiftables: Records
    """`[..., shiftables]`"""
    profiles_kwh: Floats
    """`[..., shiftables, longest run]`"""
    stores: Records
    """`[..., stores]`"""
    level_kwh: Floats
    """`[..., stores, levels]`, ascending up to the store's top level."""
    original_levels: Ints
    """`[..., stores, slots]`"""
    original_states: Floats
    """`[..., stores, slots]`: after each slot of the original plan."""

    @classmethod
    def empty(
        cls, shape: tuple[int, ...], shiftables: int, run: int, stores: int, levels: int, slots: int
    ) -> "Homes":
        """For the `install_` functions to fill, before anything else reads it."""
        return cls(
            np.zeros((*shape, shiftables), SHIFTABLE),
            np.zeros((*shape, shiftables, run)),
            np.zeros((*shape, stores), STORE),
            np.zeros((*shape, stores, levels)),
            np.zeros((*shape, stores, slots), np.int8),
            np.zeros((*shape, stores, slots)),
        )

    def take(self, copies: Ints | tuple[Ints, ...]) -> Self:
        return Batch.take(self._as_bytes(), copies)._as_records()

    def put(self, copies: Ints, other: Self) -> Self:
        return Batch.put(self._as_bytes(), copies, other._as_bytes())._as_records()

    def _as_bytes(self) -> Self:
        """NumPy copies records field by field, which takes many times as long."""
        return self._viewed(f"V{SHIFTABLE.itemsize}", f"V{STORE.itemsize}")

    def _as_records(self) -> Self:
        return self._viewed(SHIFTABLE, STORE)

    def _viewed(self, shiftable: DTypeLike, store: DTypeLike) -> Self:
        return replace(
            self, shiftables=self.shiftables.view(shiftable), stores=self.stores.view(store)
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stores.shape[:-1]

    @property
    def n_slots(self) -> int:
        return self.original_levels.shape[-1]

    @property
    def original(self) -> Plans:
        return Plans(self.shiftables["start"].copy(), self.original_levels)

    @property
    def store_arrays(self) -> tuple[Records, Floats, Ints, Floats]:
        return self.stores, self.level_kwh, self.original_levels, self.original_states

    def as_rows(self, *arrays: NDArray[Any]) -> list[NDArray[Any]]:
        """Arrays that lead with this shape, with one row a household, as compiled loops want."""
        rows, axes = int(np.prod(self.shape)), len(self.shape)
        return [np.ascontiguousarray(a).reshape(rows, *a.shape[axes:]) for a in arrays]


# Each function below fills the devices at the index `at`. An argument is one value for all of
# them, or has a leading axis with one for each.


def install_shiftables(homes: Homes, at: Any, profile: ArrayLike, **facts: ArrayLike) -> None:
    """`facts` are the `start`, `earliest`, `latest` and `weight`."""
    slots = np.shape(profile)[-1]
    homes.profiles_kwh[..., :slots][at] = profile
    _fill(homes.shiftables, at, slots=slots, **facts)


def install_heat_pumps(
    homes: Homes,
    at: Any,
    *,
    energy: Any,
    original: Any,
    initial: Any,
    heating: Any,
    coupling: Any,
    outdoor: Any,
    gains: Any,
    low: Any,
    high: Any,
    weight: Any,
) -> None:
    homes.level_kwh[..., 1][at] = energy
    facts = {"kind": HEAT_PUMP, "top": 1, "open_slots": homes.n_slots, "initial": initial}
    _fill(homes.stores, at, **facts, keep=1 - coupling, gain_per_kwh_in=heating)
    _fill(homes.stores, at, low=low, high=high, final_low=-np.inf, state_weight=weight)
    inflow = _column(heating * energy) * original + _column(coupling) * outdoor + gains
    homes.original_levels[at] = original
    homes.original_states[at] = trace(initial, 1 - coupling, inflow)


def install_vehicles(
    homes: Homes,
    at: Any,
    *,
    rates: ArrayLike,
    capacity: Any,
    arrival: Any,
    plugged_slots: Any,
    arrival_soc: Any,
    min_soc: Any,
    original: Any,
    weight: Any,
) -> None:
    """`original` holds levels. The state adds up the charge in the order of the slots, which
    gives the same charge at departure as the order through midnight."""
    level_kwh = np.append(0.0, np.unique(rates))
    homes.level_kwh[..., : len(level_kwh)][at] = level_kwh
    facts = {"kind": VEHICLE, "top": len(level_kwh) - 1, "keep": 1.0, "high": 1.0}
    _fill(homes.stores, at, **facts, first_slot=arrival, open_slots=plugged_slots)
    _fill(homes.stores, at, initial=arrival_soc, gain_per_kwh_in=1 / capacity)
    _fill(homes.stores, at, final_low=min_soc, shortfall_weight=weight)
    homes.original_levels[at] = original
    homes.original_states[at] = trace(arrival_soc, 1.0, level_kwh[original] / _column(capacity))


def install_batteries(
    homes: Homes,
    at: Any,
    *,
    rates: ArrayLike,
    discharge_rates: ArrayLike | None,
    capacity: Any,
    initial_soc: float,
    charge_efficiency: float,
    discharge_efficiency: float,
    self_discharge: float,
    depth_weight: Any,
    power_weight: Any,
    soc_weight: Any,
) -> None:
    outward = np.unique(rates if discharge_rates is None else discharge_rates)
    level_kwh = np.concatenate([-outward[::-1], [0.0], np.unique(rates)])
    homes.level_kwh[..., : len(level_kwh)][at] = level_kwh
    keep = 1 - self_discharge
    left_alone = initial_soc * keep ** np.arange(1, homes.n_slots + 1)
    facts = {"kind": BATTERY, "top": len(level_kwh) - 1, "idle": len(outward), "high": 1.0}
    _fill(homes.stores, at, **facts, open_slots=homes.n_slots, initial=initial_soc, keep=keep)
    _fill(homes.stores, at, gain_per_kwh_in=charge_efficiency / capacity, final_low=left_alone[-1])
    _fill(homes.stores, at, loss_per_kwh_out=1 / (discharge_efficiency * capacity))
    _fill(homes.stores, at, depth_weight=depth_weight, power_weight=power_weight)
    _fill(homes.stores, at, state_weight=soc_weight)
    homes.original_levels[at] = len(outward)
    homes.original_states[at] = left_alone


@compiled
def thermostat(
    initial: Floats, setpoint: Floats, warming: Floats, keep: Floats, drift: Floats
) -> Ints:
    """On wherever that ends the slot nearer to the setpoint."""
    on = np.zeros((len(drift), drift.shape[1]), np.int8)
    for row in range(len(on)):
        celsius = initial[row]
        for slot in range(on.shape[1]):
            celsius = keep[row] * celsius + drift[row, slot]
            if celsius + warming[row] / 2 < setpoint[row]:
                on[row, slot] = 1
                celsius += warming[row]
    return on


def trace(initial: ArrayLike, keep: ArrayLike, inflow: Floats) -> Floats:
    """The state after each slot of `inflow`, whose last axis is the slot."""
    shape, slots = inflow.shape[:-1], inflow.shape[-1]
    starts, keeps = (np.full(shape, value, float).ravel() for value in (initial, keep))
    return _trace(starts, keeps, np.array(inflow, float).reshape(-1, slots)).reshape(inflow.shape)


@compiled
def _trace(initial: Floats, keep: Floats, states: Floats) -> Floats:
    for row in range(len(states)):
        state = initial[row]
        for slot in range(states.shape[1]):
            state = states[row, slot] = keep[row] * state + states[row, slot]
    return states


def _fill(records: Records, at: Any, **fields: Any) -> None:
    for name, value in fields.items():
        records[name][at] = value


def _column(values: ArrayLike) -> Floats:
    return np.asarray(values)[..., None]
