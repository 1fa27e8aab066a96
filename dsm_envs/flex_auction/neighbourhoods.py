"""Draws households, their devices and their day. Sizes are per hour, so slots may be any length."""

import numpy as np

from dsm_envs.core.communities import seated
from dsm_envs.core.settings import SPLITS
from dsm_envs.core.sources import Source
from dsm_envs.data.pool import DayPool
from dsm_envs.flex_auction import devices
from dsm_envs.flex_auction.devices import Homes
from dsm_envs.flex_auction.households import FlexInstance
from dsm_envs.flex_auction.roster import Roster
from dsm_envs.flex_auction.settings import FlexSettings
from dsm_envs.flex_auction.state import Origin
from dsm_envs.flex_auction.thesis import thesis_round, thesis_wave
from dsm_envs.support.arrays import Floats, Ints

_APPLIANCE_HOURS, _APPLIANCE_KW, _APPLIANCE_START_HOUR = 2.0, (0.5, 1.2), (7.0, 21.0)
_APPLIANCE_LEEWAY_HOURS, _DISCOMFORT_PER_HOUR_SQUARED = (2.0, 6.0), 0.1
# The thesis's house loses 1% of its lead over the outdoors in a quarter of an hour.
_HEAT_KEPT_PER_HOUR, _WARMING_C_PER_HOUR, GAINS_C_PER_HOUR = 0.99**4, (0.9, 1.3), 0.05
_SETPOINT_C, _DISCOMFORT_PER_C_SQUARED_HOUR = (19.5, 21.5), 0.25
_VEHICLE_KWH, _TRIP_KWH, _LEAVES_WITH_SOC, _MIN_SOC = (24.0, 60.0), (4.0, 16.0), (0.9, 1.0), 0.5
_ARRIVAL_HOUR, _DEPARTURE_HOUR, _DISCOMFORT_PER_KWH_SQUARED = (15.0, 21.0), (6.0, 9.0), 0.15
# The thesis and most instances have no target. Ours lies this far beyond the dead band at a signal
# of 1, or at the top of the thesis's wave.
MADE_UP_GAP_KWH = 3.0

_At = tuple[Ints, Ints, Ints]


class Neighbourhoods:
    """The source of new episodes for one set of settings."""

    def __init__(self, settings: FlexSettings) -> None:
        self._settings, slots = settings, settings.n_slots
        self._temperature = DayPool(settings.temperature, "temperature", slots, settings)
        self._load = DayPool(settings.load, "load", slots, settings)
        self._generation = DayPool(settings.generation, "generation", slots, settings)
        pools = (self._temperature, self._load, self._generation)
        self.notes = tuple(note for pool in pools for note in pool.notes)
        # A user's file leads, so that each of its days is as likely as any other.
        self.leading = next((pool for pool in pools if pool.notes), self._temperature)
        self._peak_output = 1.0
        if isinstance(settings.generation, Source):
            training = settings.model_copy(update={"split": "train"})
            output = DayPool(settings.generation, "generation", slots, training).days.values
            self._peak_output = float(np.abs(output).max()) or 1.0
        self._thesis = thesis_round() if settings.households == "thesis" else None
        self.listed = listed = self._thesis.households if self._thesis else settings.own_households
        if listed:
            self._roster = Roster(listed, slots, settings.places)
            # NaN where a household leaves it to the settings.
            self._own_peak_kw = np.array([home.generation_peak_kw for home in listed], float)
            own_kwh = np.array([home.base_load_kwh or [np.nan] * slots for home in listed])
            self._own_base_kw = own_kwh / settings.slot_hours

    def draw_on(self, rng: np.random.Generator, dates: Ints) -> tuple[Homes, Floats, Origin]:
        """The devices, and `[copies, slots]` in kWh: all base load less all generation."""
        settings, shape = self._settings, (len(dates), self._settings.n_households)
        base_kw = self._load.homes_on(rng, dates, settings.n_households)
        peak_kw = rng.uniform(*settings.generation_peak_kw, shape)
        rows = seated(rng, len(dates), len(self.listed) or shape[1], shape[1])
        if self.listed:
            homes = self._roster.homes(rows, self.outdoor_on(dates))
            base_kw = np.where(np.isnan(own := self._own_base_kw[rows]), base_kw, own)
            peak_kw = np.where(np.isnan(own := self._own_peak_kw[rows]), peak_kw, own)
        else:
            homes = self._draw_homes(self._of_split(rng), shape, self.outdoor_on(dates))
        output_kw = peak_kw.sum(axis=1, keepdims=True) * self._generation.on(dates)
        net_kw = base_kw.sum(axis=1) - output_kw / self._peak_output
        return homes, net_kw * settings.slot_hours, Origin(dates, rows)

    def repeat(self, instance: FlexInstance, copies: int) -> tuple[Homes, Floats, Origin]:
        """As `draw_on`, for the instance in the settings."""
        origin, slots = Origin.undated(copies, len(self.listed)), len(instance.signals)
        outdoor = np.tile(instance.outdoor or np.zeros(slots), (copies, 1))
        own_kwh = np.nansum(self._own_base_kw, axis=0) * self._settings.slot_hours
        base_kwh = np.tile(instance.base_load_kwh or own_kwh, (copies, 1))
        return self._roster.homes(origin.rows, outdoor), base_kwh, origin

    def outdoor_on(self, dates: Ints) -> Floats:
        """`[copies, slots]` in °C."""
        if self._thesis:
            return np.tile(np.array(self._thesis.outdoor), (len(dates), 1))
        return self._temperature.on(dates)

    def target_kwh(self, load_kwh: Floats) -> Floats:
        settings, instance = self._settings, self._settings.instance
        if instance and instance.target_kwh:
            return np.full_like(load_kwh, instance.target_kwh)
        if settings.target_kw:
            return np.full_like(load_kwh, np.array(settings.target_kw) * settings.slot_hours)
        if instance or self._thesis:
            wave = instance.signal_array if instance else thesis_wave()
            return load_kwh + settings.dead_band_kwh * np.sign(wave) + MADE_UP_GAP_KWH * wave
        return np.full_like(load_kwh, load_kwh.mean(axis=1, keepdims=True))

    def _of_split(self, rng: np.random.Generator) -> np.random.Generator:
        """With a validation split, one seed gives other homes in each split."""
        split = self._settings.split
        if split == "test" or (split == "train" and not self._settings.hold_out_validation):
            return rng
        return np.random.default_rng([int(rng.integers(2**63)), SPLITS.index(split)])

    def _draw_homes(
        self, rng: np.random.Generator, shape: tuple[int, int], outdoor: Floats
    ) -> Homes:
        settings = self._settings
        pumps, vehicles = settings.heat_pumps[1], settings.vehicles[1]
        inward = settings.battery_rates_kw
        battery_rates = len(inward) + len(settings.battery_discharge_rates_kw or inward)
        homes = Homes.empty(
            shape,
            shiftables=settings.shiftables[1],
            run=max(1, round(_APPLIANCE_HOURS / settings.slot_hours)),
            stores=pumps + vehicles + settings.batteries[1],
            levels=1 + max(battery_rates, len(settings.vehicle_rates_kw)),
            slots=settings.n_slots,
        )

        def owned(counts: tuple[int, int], first: int = 0) -> _At:
            number = rng.integers(*counts, size=(*shape, 1), endpoint=True)
            copy, household, index = np.nonzero(np.arange(counts[1]) < number)
            return copy, household, first + index

        self._add_shiftables(rng, homes, owned(settings.shiftables))
        self._add_heat_pumps(rng, homes, owned(settings.heat_pumps), outdoor)
        self._add_vehicles(rng, homes, owned(settings.vehicles, pumps))
        self._add_batteries(rng, homes, owned(settings.batteries, pumps + vehicles))
        return homes

    def _add_shiftables(self, rng: np.random.Generator, homes: Homes, at: _At) -> None:
        count, hours, run = len(at[0]), self._settings.slot_hours, homes.profiles_kwh.shape[-1]
        last = homes.n_slots - run
        start = np.minimum(self._slots(rng, _APPLIANCE_START_HOUR, count), last)
        leeway = np.maximum(self._slots(rng, _APPLIANCE_LEEWAY_HOURS, count), 1)
        kwh = rng.uniform(*_APPLIANCE_KW, (count, 1)) * _APPLIANCE_HOURS
        devices.install_shiftables(
            homes,
            at,
            profile=kwh * np.full(run, 1 / run),
            start=start,
            earliest=np.maximum(start - leeway, 0),
            latest=np.minimum(start + leeway, last),
            weight=self._scales(rng, count) * _DISCOMFORT_PER_HOUR_SQUARED * hours**2,
        )

    def _add_heat_pumps(
        self, rng: np.random.Generator, homes: Homes, at: _At, outdoor: Floats
    ) -> None:
        settings, count, hours = self._settings, len(at[0]), self._settings.slot_hours
        energy = rng.uniform(*settings.heat_pump_kw, count) * hours
        warming = rng.uniform(*_WARMING_C_PER_HOUR, count) * hours
        setpoint = rng.uniform(*_SETPOINT_C, count)
        initial = setpoint + warming * rng.uniform(-0.5, 0.5, count)
        keep, gains, outdoor = _HEAT_KEPT_PER_HOUR**hours, GAINS_C_PER_HOUR * hours, outdoor[at[0]]
        drift = (1 - keep) * outdoor + gains
        devices.install_heat_pumps(
            homes,
            at,
            energy=energy,
            original=devices.thermostat(initial, setpoint, warming, np.full(count, keep), drift),
            initial=initial,
            heating=warming / energy,
            coupling=1 - keep,
            outdoor=outdoor,
            gains=gains,
            low=setpoint - settings.comfort_band_c,
            high=setpoint + settings.comfort_band_c,
            weight=self._scales(rng, count) * _DISCOMFORT_PER_C_SQUARED_HOUR * hours,
        )

    def _add_vehicles(self, rng: np.random.Generator, homes: Homes, at: _At) -> None:
        """Originally each charges at its highest rate as soon as it arrives."""
        count, slots = len(at[0]), homes.n_slots
        rates = np.unique(self._settings.vehicle_rates_kw) * self._settings.slot_hours
        capacity, leaves_with = (rng.uniform(*r, count) for r in (_VEHICLE_KWH, _LEAVES_WITH_SOC))
        arrival = self._slots(rng, _ARRIVAL_HOUR, count)
        plugged = self._slots(rng, _DEPARTURE_HOUR, count) + slots - arrival
        wanted = np.ceil(rng.uniform(*_TRIP_KWH, count) / rates[-1])
        charging = np.minimum(np.minimum(wanted, plugged), leaves_with * capacity // rates[-1])
        devices.install_vehicles(
            homes,
            at,
            rates=rates,
            capacity=capacity,
            arrival=arrival,
            plugged_slots=plugged,
            arrival_soc=leaves_with - charging * rates[-1] / capacity,
            min_soc=_MIN_SOC,
            original=len(rates)
            * ((np.arange(slots) - arrival[:, None]) % slots < charging[:, None]),
            weight=self._scales(rng, count) * _DISCOMFORT_PER_KWH_SQUARED * capacity**2,
        )

    def _add_batteries(self, rng: np.random.Generator, homes: Homes, at: _At) -> None:
        settings, count, hours = self._settings, len(at[0]), self._settings.slot_hours
        outward_kw = settings.battery_discharge_rates_kw or settings.battery_rates_kw
        scales = self._scales(rng, count)
        devices.install_batteries(
            homes,
            at,
            rates=np.array(settings.battery_rates_kw) * hours,
            discharge_rates=np.array(outward_kw) * hours,
            capacity=rng.uniform(*settings.battery_capacity_kwh, count),
            initial_soc=0.5,
            charge_efficiency=settings.charge_efficiency,
            discharge_efficiency=settings.discharge_efficiency,
            self_discharge=1 - max((1 - settings.self_discharge_per_hour) ** hours, 0.01),
            depth_weight=scales * settings.battery_depth_weight * hours,
            power_weight=scales * settings.battery_power_weight / hours,
            soc_weight=scales * settings.battery_soc_weight * hours,
        )

    def _slots(self, rng: np.random.Generator, hours: tuple[float, float], count: int) -> Ints:
        return (rng.uniform(*hours, count) / self._settings.slot_hours).astype(int)

    def _scales(self, rng: np.random.Generator, count: int) -> Floats:
        low, high = np.log(self._settings.discomfort_scale)
        return np.exp(rng.uniform(low, high, count))
