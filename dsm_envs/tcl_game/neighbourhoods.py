"""Draws communities."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from dsm_envs.core.communities import seated
from dsm_envs.core.sources import Source
from dsm_envs.data import DayPool
from dsm_envs.support.arrays import Batch, Bools, Floats, Ints
from dsm_envs.support.calendar import iso_date
from dsm_envs.support.errors import InputError
from dsm_envs.tcl_game.instance import ThermalInstance
from dsm_envs.tcl_game.rooms import Rooms, by_slot, cannot_hold
from dsm_envs.tcl_game.settings import PAPER_HOUSEHOLDS, CommunitySettings
from dsm_envs.tcl_game.shield import first_failing_slot
from dsm_envs.tcl_game.state import Communities, Tariff

_MAX_DRAWS, _MAX_LISTED_DRAWS = 200, 20
# With fewer days left, the households are at fault and not the weather.
_LEAST_BEARABLE_SHARE = 0.5
# The paper's tariffs, in dollars, for its 201 households and slots of a quarter of an hour.
_DAY_PRICE, _EVENING_PRICE, _EVENING_HOUR = 0.12, 0.20, 17
_PAPER_A, _PAPER_B, _PAPER_C, _PAPER_SLOTS = 0.00081, 0.12605, 1.701, 96

_Uniform = Callable[[float, float, int], Floats]


@dataclass(frozen=True, eq=False)
class Neighbourhoods(Batch):
    """Communities whose homes can all hold their bands."""

    communities: Communities
    schedules: Bools
    """The thermostats'."""
    dates: Ints
    gives_load: Bools
    """`[copies, households]`: its base load was given, not drawn."""


class OneInstance:
    """In place of a generator: the same day every time."""

    notes: tuple[str, ...] = ()
    dates = None

    def __init__(self, instance: ThermalInstance) -> None:
        everyone = np.ones((1, len(instance.households)), dtype=bool)
        self._day = Neighbourhoods(*instance.day(), np.zeros(1, dtype=int), everyone)

    def draw(self, rng: np.random.Generator, copies: int) -> Neighbourhoods:
        return self._day.take(np.zeros(copies, dtype=int))

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> Neighbourhoods:
        raise InputError("date: an instance is one day, with no date. Leave one of the two out.")


class CommunityGenerator:
    """The temperature decides the date, and the loads and prices follow it."""

    def __init__(self, settings: CommunitySettings) -> None:
        self._settings, slots = settings, settings.n_slots
        self._hours = np.arange(slots) * settings.slot_hours
        self._loads = DayPool(settings.load, "load", slots, settings)
        self._weather = self._weather_pool() if settings.outdoor_c is None else None
        self._prices = None
        if isinstance(settings.prices, Source):
            self._prices = DayPool(settings.prices, "prices", slots, settings)
        pools = filter(None, (self._weather, self._loads, self._prices))
        self.notes = tuple(note for pool in pools for note in pool.notes)
        self.dates = (self._weather or self._loads).dates
        if listed := settings.households:
            self._rooms = Rooms.of(listed, slots, settings.slot_hours)
            self._has_room = np.array([household.tcl is not None for household in listed])
            self._given_kwh = settings.slot_hours * by_slot([h.base_load for h in listed], slots)
            self._keep_bearable_days()

    def draw(self, rng: np.random.Generator, copies: int) -> Neighbourhoods:
        return self.draw_on(rng, self.draw_dates(rng, copies))

    def draw_dates(self, rng: np.random.Generator, copies: int) -> Ints:
        return self.dates[rng.integers(len(self.dates), size=copies)]

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> Neighbourhoods:
        communities = self._without_loads(dates, self.draw_base_kwh(rng, dates))
        schedules = np.zeros(communities.base_kwh.shape, dtype=bool)
        gives_load = np.zeros(communities.on_kwh.shape, dtype=bool)
        days = Neighbourhoods(communities, schedules, dates, gives_load)
        (self._seat_listed if self._settings.households else self._seat_drawn)(rng, days)
        return days

    def draw_base_kwh(self, rng: np.random.Generator, dates: Ints) -> Floats:
        """`[copies, households, slots]`, from the series of loads."""
        settings = self._settings
        return self._scaled(self._loads.homes_on(rng, dates, settings.n_households))

    def usual_base_kwh(self) -> Floats:
        """`[slots]`: a drawn home's mean, over the days that are played."""
        return self._scaled(self._loads.on(self.dates)[:, None]).mean(axis=(0, 1))

    def _scaled(self, base_kw: Floats) -> Floats:
        base_kwh, wanted_kwh = self._settings.slot_hours * base_kw, self._settings.daily_base_kwh
        if wanted_kwh:
            daily = base_kwh.sum(axis=2, keepdims=True).mean(axis=1, keepdims=True)
            base_kwh *= wanted_kwh / np.where(daily > 0, daily, wanted_kwh)
        return base_kwh

    def _without_loads(self, dates: Ints, base_kwh: Floats) -> Communities:
        settings = self._settings
        outdoor_c = np.full((len(dates), settings.n_slots), settings.outdoor_c or 0.0)
        outdoor_c = self._weather.on(dates) if self._weather else outdoor_c
        return Communities.without_loads(
            outdoor_c, base_kwh, self._tariff(dates), settings.low_c[0]
        )

    def _seat_drawn(self, rng: np.random.Generator, days: Neighbourhoods) -> None:
        settings = self._settings
        copy, home = np.divmod(np.arange(len(days) * settings.tcl_count), settings.tcl_count)
        for _ in range(_MAX_DRAWS):
            copy, home = self._failing(self._drawn_rooms(rng.uniform, len(copy)), days, copy, home)
            if not len(copy):
                return
        room = days.communities.room(copy[0], home[0])
        slot = first_failing_slot(room)
        raise InputError(
            f"household_{home[0]}: none of {_MAX_DRAWS} drawn rooms can hold its band; the last "
            f"fails in slot {slot}, with {room.outdoor_c[slot]:.1f} °C outside and mode "
            f"'{settings.mode}'. Check the mode, or change power_kw, band_width_c or "
            "season_threshold_c."
        )

    def _seat_listed(self, rng: np.random.Generator, days: Neighbourhoods) -> None:
        homes = self._settings.n_households
        places = seated(rng, len(days), len(self._has_room), homes)
        # A game needs somebody who can move.
        idle = np.flatnonzero(~self._has_room[places].any(axis=1))
        owners = rng.choice(np.flatnonzero(self._has_room), len(idle))
        places[idle, rng.integers(homes, size=len(idle))] = owners
        days.gives_load[:] = ~np.isnan(self._given_kwh[places, 0])
        days.communities.base_kwh[days.gives_load] = self._given_kwh[places[days.gives_load]]
        copy, home = np.nonzero(self._has_room[places])
        # The fixed draws come last, and one of them holds on every day that was kept.
        for uniform in chain([rng.uniform] * _MAX_LISTED_DRAWS, _fixed_draws()):
            given = self._rooms.take(places[copy, home])
            rooms = given.filled_from(self._drawn_rooms(uniform, len(copy)))
            copy, home = self._failing(rooms, days, copy, home)
            if not len(copy):
                return

    def _failing(
        self, rooms: Rooms, days: Neighbourhoods, copy: Ints, home: Ints
    ) -> tuple[Ints, Ints]:
        """Installs the rooms, and returns the seats of those that cannot hold their bands."""
        days.schedules[copy, home], held = rooms.install(
            days.communities, copy, home, self._settings.slot_hours
        )
        return copy[~held], home[~held]

    def _keep_bearable_days(self) -> None:
        """A real home can be too weak for a few days, which must not end a training run."""
        homes, dates = np.flatnonzero(self._has_room), self.dates
        weather_c = self._without_loads(dates, np.zeros((len(dates), 0, 0))).outdoor_c
        day = self._without_loads(dates[:1], self._given_kwh[None])
        held = np.zeros((len(dates), len(homes)), dtype=bool)
        for uniform in _fixed_draws():
            rooms = self._rooms.take(homes).filled_from(self._drawn_rooms(uniform, len(homes)))
            for index in np.flatnonzero(~held.all(axis=1)):
                day.outdoor_c[0], failing = weather_c[index], np.flatnonzero(~held[index])
                _, held[index, failing] = rooms.take(failing).install(
                    day, 0 * failing, homes[failing], self._settings.slot_hours
                )
        bearable, weakest = held.all(axis=1), held.sum(axis=0).argmin()
        if bearable.all():
            return
        first, home = held[:, weakest].argmin(), int(homes[weakest])
        if bearable.mean() < _LEAST_BEARABLE_SHARE:
            day.outdoor_c[0], failures = weather_c[first], np.sum(~held[:, weakest])
            when = f" on {iso_date(dates[first])}, one of {failures} such days in {len(dates)}"
            raise InputError(f"{cannot_hold(home, day.room(0, home), when)}.")
        self.dates = dates[bearable]
        self.notes += (
            f"Households: {np.sum(~bearable)} of {len(dates)} {self._settings.split} days are "
            f"left out, because a home cannot hold its band, such as households[{home}] on "
            f"{iso_date(dates[first])}.",
        )

    def _drawn_rooms(self, uniform: _Uniform, count: int) -> Rooms:
        settings = self._settings

        def drawn(bounds: tuple[float, float]) -> Floats:
            return uniform(*bounds, count)

        power_kw, efficiency = drawn(settings.power_kw), drawn(settings.efficiency)
        resistance = drawn(settings.resistance_c_per_kw)
        capacitance = drawn(settings.capacitance_kwh_per_c)
        low_c, width_c = drawn(settings.low_c), drawn(settings.band_width_c)
        initial_c = low_c + width_c * drawn((0, 1))
        leaves, returns = drawn((7, 10))[:, None], drawn((15, 19))[:, None]
        goes_out = drawn((0, 1))[:, None] < settings.away_chance
        return Rooms(
            np.full(count, 1.0 if settings.mode == "heat" else -1.0),
            power_kw,
            efficiency,
            resistance,
            capacitance,
            initial_c,
            low_c[:, None],
            (low_c + width_c)[:, None],
            goes_out & (self._hours >= leaves) & (self._hours < returns),
        )

    def _tariff(self, dates: Ints) -> Tariff:
        settings, copies = self._settings, len(dates)
        price: Floats | float
        square: Floats | float
        if settings.cost == "peak":
            price = np.where(self._hours < _EVENING_HOUR, _DAY_PRICE, _EVENING_PRICE)
            square, fixed, peak = 0.0, 0.0, settings.peak_charge / settings.slot_hours
        else:
            # At any size, the same load per household meets the paper's marginal price.
            size = settings.n_households / PAPER_HOUSEHOLDS * _PAPER_SLOTS / settings.n_slots
            price, square = _PAPER_B, np.array(settings.quadratic_a or _PAPER_A / size)
            fixed, peak = (
                settings.n_slots * float(np.mean(settings.quadratic_c or _PAPER_C * size)),
                0.0,
            )
        if settings.energy_price is not None:
            price = np.array(settings.energy_price)
        if self._prices:
            price = self._prices.on(dates)
        ones = np.ones((copies, settings.n_slots))
        return Tariff(square * ones, price * ones, np.full(copies, fixed), np.full(copies, peak))

    def _weather_pool(self) -> DayPool:
        settings, cools = self._settings, self._settings.season == "cool"
        threshold_c = settings.season_threshold_c
        if threshold_c is None:
            threshold_c = 24.0 if cools else 10.0
        origin, side = settings.temperature, "above" if cools else "below"
        if not isinstance(origin, Source):
            origin = "hot" if cools else "temperate"
        return DayPool(
            origin,
            "temperature",
            settings.n_slots,
            settings,
            where=lambda days_c: (days_c.mean(axis=1) > threshold_c) == cools,
            wanted=f"with a mean {side} season_threshold_c, {threshold_c:g} °C",
        )


def _fixed_draws() -> Iterator[_Uniform]:
    """Stand-ins for a generator's `uniform` that give every room the same values, every time."""
    for seed in range(_MAX_LISTED_DRAWS):
        yield partial(_same_for_all, np.random.default_rng(seed))


def _same_for_all(rng: np.random.Generator, lowest: float, highest: float, count: int) -> Floats:
    return np.full(count, rng.uniform(lowest, highest))
