"""The environment's events as games with menus, their equilibria, and the planner's bound."""

import hashlib
from dataclasses import dataclass

import numpy as np

from dsm_baselines.rebate_game.planner import SupplyCurve, best_total
from dsm_baselines.rebate_game.regret import Ending, MenuGames
from dsm_envs.rebate_game import RebateSettings
from dsm_envs.rebate_game.responses import (
    Batteries,
    Response,
    battery_player_kwh,
    home_batteries,
    respond,
    to_actions,
    to_levels,
)
from dsm_envs.rebate_game.state import Events
from dsm_envs.support.arrays import Bools, Floats, Ints

_REMEMBERED_BATCHES = 256


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Profiles where best responses end, from the lowest options and from the highest."""

    from_none: Ints
    from_all: Ints
    better: Ints
    """The one with the larger total of rewards, unless only the other has settled."""
    endings: Ints
    """`[2, events]`: the `Ending` from each start."""

    @property
    def settled(self) -> Bools:
        """`[events]`: both have."""
        return np.all(self.endings == Ending.SETTLED, axis=0)


class EventGames:
    """An option is an effort level, or a pair of levels with the effort counting first."""

    def __init__(self, settings: RebateSettings) -> None:
        self.settings = settings
        self._shape = (settings.levels,) * settings.action_size
        self.levels = np.indices(self._shape).reshape(settings.action_size, -1).T
        self._known: dict[bytes, Equilibria] = {}

    def options(self, actions: Floats) -> Ints:
        levels = to_levels(np.clip(actions, -1.0, 1.0), self.settings.levels)
        return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(levels, -1, 0)), self._shape))

    def actions(self, profile: Ints) -> Floats:
        return to_actions(self.levels[profile], self.settings.levels)

    def menus(self, events: Events) -> MenuGames:
        every_option = respond(self.settings, events, self.levels[:, None, None])
        return menu_games(self.settings, events, every_option)

    def equilibria(self, events: Events) -> Equilibria:
        """Remembered, since several baselines and the tuning of `constant` replay the same days."""
        key = hashlib.blake2b(b"".join(v.tobytes() for v in vars(events).values())).digest()
        if key not in self._known:
            if len(self._known) >= _REMEMBERED_BATCHES:
                del self._known[next(iter(self._known))]
            self._known[key] = equilibria_of(self.menus(events))
        return self._known[key]

    def planner_totals(self, events: Events) -> Floats:
        """`[events]`. See `planner_is_exact`."""
        settings, idle = self.settings, respond(self.settings, events, np.zeros(1, dtype=int))
        batteries = home_batteries(settings, events) or Batteries.of(None)
        # The planner decides what automatic batteries give, up to what they would by themselves.
        battery_kwh = np.where(batteries.is_automatic, idle.discharged_kwh, batteries.capacity_kwh)
        loss_per_kwh = events.price[:, None] * batteries.lost_share
        fixed_costs = sum(idle.costs.values()) - loss_per_kwh * idle.discharged_kwh
        cut_kwh = (events.baseline_kwh - idle.use_kwh - idle.discharged_kwh).sum(axis=1)
        cut_kwh += battery_player_kwh(settings, events)
        totals = np.empty(len(events))
        for index, price in enumerate(events.price):
            event = events.pick(index)
            supply = SupplyCurve.of(
                event.use_kwh,
                event.flexible_kwh,
                event.discomfort,
                battery_kwh[index],
                loss_per_kwh[index],
            )
            baseline_kwh = event.baseline_kwh.sum()
            totals[index], _ = best_total(
                settings.scheme, price, baseline_kwh, cut_kwh[index], supply
            )
        return totals - fixed_costs.sum(axis=1)

    @property
    def planner_is_exact(self) -> bool:
        """Otherwise it also steers automatic batteries, or keeps the battery player's payout."""
        community = self.settings.community_battery
        automatic = any(home and home.control == "overuse" for home in self.settings.home_batteries)
        return not automatic and (community is None or community.credit != "player")


def menu_games(settings: RebateSettings, events: Events, every_option: Response) -> MenuGames:
    """The arrays of `every_option` have the option as their first axis."""
    costs = sum(every_option.costs.values(), np.zeros_like(every_option.use_kwh))
    return MenuGames(
        settings.scheme,
        events.price,
        events.baseline_kwh,
        np.ascontiguousarray(np.moveaxis(every_option.use_kwh, 0, -1)),
        np.ascontiguousarray(np.moveaxis(costs, 0, -1)),
        battery_player_kwh(settings, events),
    )


def equilibria_of(games: MenuGames) -> Equilibria:
    (low, low_ending), (high, high_ending) = (games.dynamics(games.everyone_at(k)) for k in (0, -1))
    low_settled, high_settled = low_ending == Ending.SETTLED, high_ending == Ending.SETTLED
    pays_more = games.rewards(high).sum(axis=1) > games.rewards(low).sum(axis=1)
    high_is_better = np.where(low_settled == high_settled, pays_more, high_settled)
    better = np.where(high_is_better[:, None], high, low)
    return Equilibria(low, high, better, np.stack([low_ending, high_ending]))
