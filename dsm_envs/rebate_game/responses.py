"""What efforts and batteries do to a household's meter, and what they cost it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsm_envs.rebate_game.households import HomeBattery
from dsm_envs.rebate_game.settings import RebateSettings
from dsm_envs.rebate_game.settlement import Settlement, settle_events
from dsm_envs.rebate_game.state import Events, EventsWithBatteries
from dsm_envs.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Response:
    """Each array broadcasts to `[..., events, households]`."""

    moved_kwh: Floats
    discharged_kwh: Floats
    use_kwh: Floats
    """What the household is settled on, after any credit from the community battery."""
    costs: dict[str, Floats]


class Batteries(NamedTuple):
    """Each broadcasts to `[events, households]`. A home without one has a capacity of 0."""

    capacity_kwh: Floats | float
    lost_share: Floats | float
    """What is lost for each kWh that it gives."""
    is_automatic: Bools | bool

    @classmethod
    def of(cls, battery: HomeBattery | None) -> "Batteries":
        if battery is None:
            return cls(0.0, 0.0, False)
        return cls(battery.capacity_kwh, 1 / battery.efficiency - 1, battery.control == "overuse")


def home_batteries(settings: RebateSettings, event: Events) -> Batteries | None:
    if isinstance(event, EventsWithBatteries):
        return Batteries(event.battery_kwh, event.lost_share, event.is_automatic)
    return Batteries.of(settings.home_battery) if settings.home_battery else None


def to_levels(actions: Floats, levels: int) -> Ints:
    return np.rint((actions + 1) / 2 * (levels - 1)).astype(int)


def to_actions(chosen: Ints, levels: int) -> Floats:
    return 2 * chosen / (levels - 1) - 1


def respond(
    settings: RebateSettings, event: Events, chosen: Ints, shares_held: Ints | None = None
) -> Response:
    """`chosen` holds levels, and broadcasts to `[..., events, households, action size]`."""
    shares, price = chosen / (settings.levels - 1), event.price[:, None]
    moved_kwh = shares[..., 0] * event.flexible_kwh
    use_kwh = event.use_kwh - moved_kwh
    discharged_kwh = lost_kwh = fees = np.zeros_like(moved_kwh)
    if home := home_batteries(settings, event):
        discharged_kwh = np.where(
            home.is_automatic,
            np.clip(use_kwh - event.baseline_kwh, 0.0, home.capacity_kwh),
            shares[..., -1] * np.minimum(use_kwh, home.capacity_kwh),
        )
        use_kwh, lost_kwh = use_kwh - discharged_kwh, discharged_kwh * home.lost_share
    if (community := settings.community_battery) and community.credit != "player":
        credit_kwh = event.community_kwh[:, None] / settings.n_households
        if community.credit == "shares":
            if shares_held is None:
                shares_held = np.array(community.shares_held or community.shares_each)
            credit_kwh = credit_kwh * shares_held / community.shares_each
            fees = fees + community.share_fee * shares_held * event.fee_days[:, None]
        use_kwh = use_kwh - credit_kwh
        lost_kwh = lost_kwh + credit_kwh * (1 / community.efficiency - 1)
    costs = {
        "discomfort": event.discomfort * moved_kwh**2,
        "battery_losses": price * lost_kwh,
        "share_fees": fees,
    }
    return Response(moved_kwh, discharged_kwh, use_kwh, costs)


def settle_response(settings: RebateSettings, event: Events, response: Response) -> Settlement:
    """The community battery is the last player."""
    baseline_kwh = with_battery_player(event.baseline_kwh, 0.0)
    use_kwh = with_battery_player(response.use_kwh, -battery_player_kwh(settings, event))
    return settle_events(settings.scheme, event.price, baseline_kwh, use_kwh)


def community_kwh(settings: RebateSettings, inflexible_kwh: Floats) -> Floats:
    """What the community battery gives to a group with this much load that cannot move."""
    community = settings.community_battery
    return np.minimum(inflexible_kwh, community.capacity_kwh if community else 0.0)


def battery_player_kwh(settings: RebateSettings, event: Events) -> Floats:
    """`[events]`: what the community battery cuts in its own name."""
    community = settings.community_battery
    return event.community_kwh * (community is not None and community.credit == "player")


def with_battery_player(households: Floats, battery: Floats | float) -> Floats:
    """One more player. With no baseline and no use it is a null player, and changes nothing."""
    players = np.empty((len(households), households.shape[1] + 1))
    players[:, :-1], players[:, -1] = households, battery
    return players
