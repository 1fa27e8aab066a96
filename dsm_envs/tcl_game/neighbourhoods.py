"""Draws communities."""

import numpy as np

from dsm_envs.core.sources import Source
from dsm_envs.data import DayPool
from dsm_envs.support.arrays import Bools, Floats, Ints
from dsm_envs.support.errors import InputError
from dsm_envs.tcl_game.settings import PAPER_HOUSEHOLDS, ThermalSettings
from dsm_envs.tcl_game.shield import first_failing_slot, follow_wishes
from dsm_envs.tcl_game.state import AWAY_HIGH_C, AWAY_LOW_C, Communities, Tariff, room_constants

_MAX_DRAWS = 200
# The paper's tariffs, in dollars, for its 201 households and slots of a quarter of an hour.
_DAY_PRICE, _EVENING_PRICE, _EVENING_HOUR = 0.12, 0.20, 17
_PAPER_A, _PAPER_B, _PAPER_C, _PAPER_SLOTS = 0.00081, 0.12605, 1.701, 96


class CommunityGenerator:
    """The temperature decides the date, and the loads and prices follow it."""

    def __init__(self, settings: ThermalSettings) -> None:
        self._settings, slots = settings, settings.n_slots
        self._hours = np.arange(slots) * settings.slot_hours
        self._loads = DayPool(settings.load, "load", slots, settings)
        self._weather = self._weather_pool() if settings.outdoor_c is None else None
        self._prices = None
        if isinstance(settings.prices, Source):
            self._prices = DayPool(settings.prices, "prices", slots, settings)
        pools = filter(None, (self._weather, self._loads, self._prices))
        self.notes = tuple(note for pool in pools for note in pool.notes)

    def draw(self, rng: np.random.Generator, copies: int) -> tuple[Communities, Bools]:
        """Communities whose homes can all hold their bands, with their thermostat schedules."""
        settings = self._settings
        seats, by_slot = (
            (copies, settings.n_households),
            (copies, settings.n_households, settings.n_slots),
        )
        dates = (self._weather or self._loads).draw_dates(rng, copies)
        base_kwh = settings.slot_hours * self._loads.homes_on(rng, dates, settings.n_households)
        if settings.daily_base_kwh:
            daily = base_kwh.sum(axis=2, keepdims=True).mean(axis=1, keepdims=True)
            base_kwh *= settings.daily_base_kwh / np.where(
                daily > 0, daily, settings.daily_base_kwh
            )
        outdoor_c = np.full((copies, settings.n_slots), settings.outdoor_c or 0.0)
        communities = Communities(
            on_kwh=np.zeros(seats),
            retention=np.ones(seats),
            on_step_c=np.zeros(seats),
            initial_c=np.full(seats, settings.low_c[0]),
            outdoor_c=self._weather.on(dates) if self._weather else outdoor_c,
            low_c=np.full(by_slot, AWAY_LOW_C),
            high_c=np.full(by_slot, AWAY_HIGH_C),
            base_kwh=base_kwh,
            tariff=self._tariff(dates),
        )
        schedules = np.zeros(by_slot, dtype=bool)
        copy, home = np.divmod(np.arange(copies * settings.tcl_count), settings.tcl_count)
        for _ in range(_MAX_DRAWS):
            self._draw_rooms(rng, communities, copy, home)
            schedules[copy, home], held = follow_wishes(
                communities, copy, home, np.zeros((len(copy), settings.n_slots), dtype=bool)
            )
            copy, home = copy[~held], home[~held]
            if not len(copy):
                return communities, schedules
        room = communities.room(copy[0], home[0])
        slot = first_failing_slot(room)
        raise InputError(
            f"household_{home[0]}: none of {_MAX_DRAWS} drawn rooms can hold its band; the last "
            f"fails in slot {slot}, with {room.outdoor_c[slot]:.1f} °C outside and mode "
            f"'{settings.mode}'. Check the mode, or change power_kw, band_width_c or "
            "season_threshold_c."
        )

    def _draw_rooms(
        self, rng: np.random.Generator, into: Communities, copy: Ints, home: Ints
    ) -> None:
        settings, seats = self._settings, (copy, home)

        def drawn(bounds: tuple[float, float]) -> Floats:
            return rng.uniform(*bounds, len(copy))

        power_kw = drawn(settings.power_kw)
        into.retention[seats], step_c = room_constants(
            settings.slot_hours,
            power_kw,
            drawn(settings.efficiency),
            drawn(settings.resistance_c_per_kw),
            drawn(settings.capacitance_kwh_per_c),
        )
        into.on_kwh[seats] = settings.slot_hours * power_kw
        into.on_step_c[seats] = step_c if settings.mode == "heat" else -step_c
        low_c, width_c = drawn(settings.low_c), drawn(settings.band_width_c)
        into.initial_c[seats] = low_c + width_c * drawn((0, 1))
        leaves, returns, goes_out = (
            drawn((7, 10)),
            drawn((15, 19)),
            drawn((0, 1)) < settings.away_chance,
        )
        away = (
            goes_out[:, None] & (self._hours >= leaves[:, None]) & (self._hours < returns[:, None])
        )
        into.low_c[seats] = np.where(away, AWAY_LOW_C, low_c[:, None])
        into.high_c[seats] = np.where(away, AWAY_HIGH_C, (low_c + width_c)[:, None])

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
        settings, cools = self._settings, self._settings.mode == "cool"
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
