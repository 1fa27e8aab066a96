"""All that chance decides in an episode, and drawing parts of it again."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from dsm_envs.core.communities import seated
from dsm_envs.rebate_game.calls import NO_EVENT, first_slots
from dsm_envs.rebate_game.instance import RebateInstance
from dsm_envs.rebate_game.listed import Listed
from dsm_envs.rebate_game.loads import NO_ROW, Loads, group_kw, sums_in_events
from dsm_envs.rebate_game.neighbourhoods import Neighbourhoods, daily_profile, home_pool
from dsm_envs.rebate_game.responses import community_kwh
from dsm_envs.rebate_game.settings import SLOT_HOURS, SLOTS, RebateSettings
from dsm_envs.rebate_game.state import Events, Ledger, Origins, RebateState
from dsm_envs.support.arrays import Bools, Floats, Ints


class Episodes(ABC):
    def __init__(self, settings: RebateSettings) -> None:
        self._settings, self.homes = settings, home_pool(settings)
        # By its first slot, the hours that an event spends in each. The last row is no event.
        place = np.arange(SLOTS) - np.arange(NO_EVENT + 1)[:, None]
        self._hours = SLOT_HOURS * ((place >= 0) & (place < settings.event_slots))

    @abstractmethod
    def open(self, rng: np.random.Generator, neighbourhoods: Neighbourhoods) -> RebateState:
        """An episode in each."""

    def redraw_future(self, rng: np.random.Generator, state: RebateState) -> RebateState:
        """All that follows the event that is called now."""
        return state

    def redraw_discomfort(
        self, rng: np.random.Generator, state: RebateState, household: int
    ) -> RebateState:
        """That of the others, as far as nothing that was played says anything about it."""
        return state

    def _spread_kw(self, days: Ints, firsts: Ints, kwh: Floats) -> Floats:
        """`[copies, days, slots]`: each event's energy, evenly over its slots."""
        kw = np.zeros((len(days), self._settings.days_per_episode, SLOTS))
        in_event = (
            self._hours[firsts] * (kwh / (SLOT_HOURS * self._settings.event_hours))[..., None]
        )
        np.add.at(kw, (np.arange(len(days))[:, None], days), in_event)
        return kw

    def _completed(self, events: Events) -> Events:
        flexible_kwh = np.minimum(events.flexible_kwh, events.use_kwh)
        given_kwh = community_kwh(self._settings, (events.use_kwh - flexible_kwh).sum(axis=2))
        return replace(events, flexible_kwh=flexible_kwh, community_kwh=given_kwh)


class OneEpisode(Episodes):
    """An instance, with an event a day at the first of `event_starts`."""

    def __init__(self, settings: RebateSettings, instance: RebateInstance) -> None:
        super().__init__(settings)
        count, days, homes = instance.n_events, settings.days_per_episode, settings.n_households
        listed, places = Listed(settings), np.arange(homes)[None]
        shape, nothing = (1, count), np.zeros((1, count, homes))
        calls = Events(
            day=np.arange(count)[None] * days // count,
            first_slot=np.full(shape, round(settings.event_starts[0] / SLOT_HOURS)),
            price=np.full(shape, instance.price),
            fee_days=np.full(shape, instance.fee_days or 1),
            community_kwh=np.zeros(shape),
            baseline_kwh=nothing,
            use_kwh=nothing,
            flexible_kwh=nothing,
            discomfort=listed.over("discomfort", places, nothing),
        )
        events = self._completed(listed.in_events(places, calls))
        load_kw, baseline_kw = (
            self._spread_kw(events.day, events.first_slot, kwh.sum(axis=2))
            for kwh in (events.use_kwh, events.baseline_kwh)
        )
        self.state = RebateState(
            played=np.zeros(1, dtype=int),
            n_events=np.array([count]),
            events=events,
            ledger=Ledger.empty(nothing.shape),
            reluctance=np.ones(places.shape),
            group_load_kw=load_kw,
            group_baseline_kw=baseline_kw.mean(axis=1),
            forecast_factors=np.ones((*shape, 2)),
            origins=replace(Origins.unknown(1, days, homes), listed=places),
        )

    def open(self, rng: np.random.Generator, neighbourhoods: Neighbourhoods) -> RebateState:
        state = self.state.take(np.zeros(len(neighbourhoods.stays), dtype=int))
        return replace(state, reluctance=rng.exponential(size=state.reluctance.shape))


class DrawnEpisodes(Episodes):
    def __init__(self, settings: RebateSettings) -> None:
        super().__init__(settings)
        self._listed = Listed(settings) if settings.households else None
        lengths = np.maximum(self._hours.sum(axis=1), SLOT_HOURS)
        self._price_from = self._hours @ daily_profile(settings.price) / lengths

    def open(self, rng: np.random.Generator, neighbourhoods: Neighbourhoods) -> RebateState:
        settings, listed, copies = self._settings, self._listed, len(neighbourhoods.stays)
        stays = neighbourhoods.draw_stays(rng, settings.n_households)
        places = (
            seated(rng, copies, len(listed), stays.shape[1]) if listed else np.zeros_like(stays)
        )
        origins = Origins(neighbourhoods.dates, stays, places, self._draw_usual(rng, stays.shape))
        loads, baseline_kw, baseline_rows = self._loads(origins)
        group_load_kw = group_kw(loads.load_kw, loads.rows)
        firsts = first_slots(settings, group_load_kw)
        n_events, events = self._events(rng, origins, firsts, loads, baseline_kw, baseline_rows)
        group_baseline_kw = group_kw(baseline_kw, baseline_rows)[:, 0]
        if listed:
            group_load_kw += self._own_kw(listed, "use_kwh", places, events)
            group_baseline_kw += self._own_kw(listed, "baseline_kwh", places, events).mean(axis=1)
        return RebateState(
            played=np.zeros(copies, dtype=int),
            n_events=n_events,
            events=events,
            ledger=Ledger.empty(events.use_kwh.shape),
            reluctance=rng.exponential(size=stays.shape),
            group_load_kw=group_load_kw,
            group_baseline_kw=group_baseline_kw,
            forecast_factors=self._draw_forecast_factors(rng, events.day.shape),
            origins=origins,
        )

    def redraw_future(self, rng: np.random.Generator, state: RebateState) -> RebateState:
        settings, origins, event = self._settings, state.origins, state.event
        _, baseline_kw, baseline_rows = self._loads(origins)
        loads = self.homes.loads_anew(rng, origins, event.day)
        loads = replace(loads, rows=self._drawn_only("use_kwh", origins, loads.rows))
        is_over = state.played >= state.n_events
        if settings.bound_kw:
            # A call that no load forced is that of a group that keeps the bound to the end.
            at_call_kw = state.group_load_kw[np.arange(len(state)), event.day, event.first_slot]
            is_over |= at_call_kw <= settings.bound_kw * settings.n_households
        end = event.day * SLOTS + np.minimum(event.first_slot + settings.event_slots, SLOTS)
        slots = np.arange(settings.days_per_episode * SLOTS).reshape(-1, SLOTS)
        is_known = (slots < end[:, None, None]) | is_over[:, None, None]
        drawn_kw = group_kw(loads.load_kw, loads.rows)
        firsts = first_slots(settings, np.where(is_known, state.group_load_kw, drawn_kw))
        n_events, drawn = self._events(rng, origins, firsts, loads, baseline_kw, baseline_rows)
        if self._listed:
            drawn_kw += self._own_kw(self._listed, "use_kwh", origins.listed, drawn)
        later = np.arange(drawn.day.shape[1]) > state.played[:, None]
        # The fees of the present event depend on whether another follows.
        events = replace(
            state.events.with_entries(later, drawn.pick(later)), fee_days=drawn.fee_days
        )
        factors = self._draw_forecast_factors(rng, later.shape)
        return replace(
            state,
            n_events=n_events,
            events=events,
            group_load_kw=np.where(is_known, state.group_load_kw, drawn_kw),
            forecast_factors=np.where(later[..., None], factors, state.forecast_factors),
        )

    def redraw_discomfort(
        self, rng: np.random.Generator, state: RebateState, household: int
    ) -> RebateState:
        origins, discomfort = state.origins, state.events.discomfort
        others = np.arange(self._settings.n_households) != household
        # The results of an event show who finds effort easy. Being busy is new each time.
        unseen: Bools = others & (state.played == 0)[:, None]
        usual = np.where(unseen, self._draw_usual(rng, unseen.shape), origins.usual_discomfort)
        origins = replace(origins, usual_discomfort=usual)
        to_come = np.arange(discomfort.shape[1]) >= state.played[:, None]
        drawn = self._draw_discomfort(rng, origins, discomfort.shape)
        discomfort = np.where(to_come[..., None] & others, drawn, discomfort)
        return replace(state, origins=origins, events=replace(state.events, discomfort=discomfort))

    def _loads(self, origins: Origins) -> tuple[Loads, Floats, Ints]:
        """Also a table of baselines, and its rows: `[copies, 1, households]`."""
        loads, baseline_kw, rows = self.homes.loads(origins)
        if self._settings.baseline_kw:
            baseline_kw, rows = daily_profile(self._settings.baseline_kw)[None], np.zeros_like(rows)
        loads = replace(loads, rows=self._drawn_only("use_kwh", origins, loads.rows))
        return loads, baseline_kw, self._drawn_only("baseline_kwh", origins, rows[:, None])

    def _drawn_only(self, name: str, origins: Origins, rows: Ints) -> Ints:
        """In one memory order, so that the loops over them are compiled once."""
        if self._listed:
            rows = np.where(self._listed.gives(name, origins.listed)[:, None], NO_ROW, rows)
        return np.ascontiguousarray(rows)

    def _own_kw(self, listed: Listed, name: str, places: Ints, events: Events) -> Floats:
        own_kwh = getattr(events, name) * listed.gives(name, places)[:, None]
        return self._spread_kw(events.day, events.first_slot, own_kwh.sum(axis=2))

    def _events(
        self,
        rng: np.random.Generator,
        origins: Origins,
        firsts: Ints,
        loads: Loads,
        baseline_kw: Floats,
        baseline_rows: Ints,
    ) -> tuple[Ints, Events]:
        """How many each copy has, and those in order, before the padding."""
        settings, copies = self._settings, len(origins)
        is_event = firsts.reshape(copies, -1) != NO_EVENT
        n_events, order = is_event.sum(axis=1), np.argsort(~is_event, axis=1, kind="stable")
        day, call = np.divmod(order, firsts.shape[2])
        in_order = (np.arange(copies)[:, None], day, call)
        first_slot, hours = firsts[in_order], self._hours[firsts]

        def energy_kwh(kw: Floats, rows: Ints) -> Floats:
            # Sums of the simulator's short numbers are exact in any order. Others are not, and
            # a seed must keep its rewards to the last bit.
            if kw.dtype == np.float32:
                return SLOT_HOURS * sums_in_events(kw, rows, day, first_slot, settings.event_slots)
            return ((hours @ kw[rows].swapaxes(2, 3)) * (rows != NO_ROW)[:, :, None])[in_order]

        use_kwh = energy_kwh(loads.load_kw, loads.rows)
        is_last = np.arange(day.shape[1]) >= n_events[:, None] - 1
        events = Events(
            day=day,
            first_slot=first_slot,
            price=self._price_from[first_slot],
            fee_days=np.diff(np.where(is_last, settings.days_per_episode, day + 1), prepend=0),
            community_kwh=np.zeros(day.shape),
            baseline_kwh=energy_kwh(baseline_kw, baseline_rows),
            use_kwh=use_kwh,
            flexible_kwh=energy_kwh(loads.flexible_kw, loads.rows),
            discomfort=self._draw_discomfort(rng, origins, use_kwh.shape),
        )
        if self._listed:
            events = self._listed.in_events(origins.listed, events)
        return n_events, self._completed(events)

    def _draw_usual(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        lowest, highest = self._settings.discomfort
        return lowest * (highest / lowest) ** rng.random(shape)

    def _draw_discomfort(
        self, rng: np.random.Generator, origins: Origins, shape: tuple[int, ...]
    ) -> Floats:
        usual, listed = origins.usual_discomfort[:, None], self._listed
        chance = (
            listed.busy_chance[origins.listed][:, None] if listed else self._settings.busy_chance
        )
        if listed:
            usual = listed.over("discomfort", origins.listed, usual)
        return usual * np.where(rng.random(shape) < chance, self._settings.busy_factor, 1.0)

    def _draw_forecast_factors(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Log-normal, with a mean of 1. Exact forecasts take no draw."""
        if not (error := self._settings.forecast_error):
            return np.ones((*shape, 2))
        variance = np.log1p(error**2)
        return rng.lognormal(-variance / 2, np.sqrt(variance), (*shape, 2))
