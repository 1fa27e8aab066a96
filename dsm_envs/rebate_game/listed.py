"""A user's own households, as arrays."""

from dataclasses import replace

import numpy as np

from dsm_envs.rebate_game.responses import Batteries
from dsm_envs.rebate_game.settings import RebateSettings
from dsm_envs.rebate_game.state import Events, EventsWithBatteries
from dsm_envs.support.arrays import Bools, Floats, Ints


class Listed:
    """`places` are `[copies, households]` in the list. NaN marks what a household leaves out."""

    def __init__(self, settings: RebateSettings) -> None:
        households = settings.listed
        given = [household.by_event for household in households]

        def table(name: str) -> Floats:
            lists = [values.get(name, (np.nan,)) for values in given]
            width = max(map(len, lists))
            return np.array([values * (width // len(values)) for values in lists])

        use_kwh = table("consumption")
        self._tables = {
            "use_kwh": use_kwh,
            "baseline_kwh": table("baseline"),
            "flexible_kwh": _filled(table("flexible"), settings.flexible_share * use_kwh),
            "discomfort": table("discomfort"),
        }
        if not settings.baseline_kw:
            usual_kwh = use_kwh.mean(axis=1, keepdims=True)
            self._tables["baseline_kwh"] = _filled(self._tables["baseline_kwh"], usual_kwh)
        chances = np.array([household.busy_chance for household in households], dtype=float)
        self.busy_chance = _filled(chances, settings.busy_chance)
        self._batteries = None
        if any(household.battery for household in households):
            each = map(Batteries.of, settings.home_batteries)
            self._batteries = [np.array(column) for column in zip(*each, strict=True)]

    def __len__(self) -> int:
        return len(self.busy_chance)

    def gives(self, name: str, places: Ints) -> Bools:
        return ~np.isnan(self._tables[name][places, 0])

    def over(self, name: str, places: Ints, drawn: Floats) -> Floats:
        """`[copies, events, households]`: their own values, and else those that were `drawn`."""
        return _filled(self._tables[name][places].swapaxes(1, 2), drawn)

    def in_events(self, places: Ints, drawn: Events) -> Events:
        """With their own energies and batteries."""
        names = ("baseline_kwh", "use_kwh", "flexible_kwh")
        own = {name: self.over(name, places, getattr(drawn, name)) for name in names}
        events = replace(drawn, **own)
        if self._batteries is None:
            return events
        n_events = drawn.day.shape[1]
        batteries = (column[places][:, None].repeat(n_events, axis=1) for column in self._batteries)
        return EventsWithBatteries(*vars(events).values(), *batteries)


def _filled(given: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(given), otherwise, given)
