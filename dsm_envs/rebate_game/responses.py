"""What efforts and batteries do to a household's meter, and what they cost it."""

from dataclasses import dataclass

import numpy as np

from dsm_envs.rebate_game.settings import RebateSettings
from dsm_envs.rebate_game.state import Events
from dsm_envs.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Response:
    """Each array broadcasts to `[..., events, households]`."""

    moved_kwh: Floats
    discharged_kwh: Floats
    use_kwh: Floats
    """What the household is settled on, after any credit from the community battery."""
    costs: dict[str, Floats]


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
    if home := settings.home_battery:
        if home.control == "action":
            discharged_kwh = shares[..., 1] * np.minimum(use_kwh, home.capacity_kwh)
        else:
            discharged_kwh = np.clip(use_kwh - event.baseline_kwh, 0.0, home.capacity_kwh)
        use_kwh, lost_kwh = use_kwh - discharged_kwh, discharged_kwh * (1 / home.efficiency - 1)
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


def battery_player_kwh(settings: RebateSettings, event: Events) -> Floats:
    """`[events]`: what the community battery cuts in its own name."""
    community = settings.community_battery
    return event.community_kwh * (community is not None and community.credit == "player")


def with_battery_player(households: Floats, battery: Floats | float) -> Floats:
    """One more player. With no baseline and no use it is a null player, and changes nothing."""
    players = np.empty((len(households), households.shape[1] + 1))
    players[:, :-1], players[:, -1] = households, battery
    return players
