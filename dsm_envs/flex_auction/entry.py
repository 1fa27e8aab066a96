"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.games import Game
from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="flex_auction",
        env_id="dsm/FlexAuction-v0",
        summary="Sell changes to a day's device plans to a grid operator, in sealed rounds",
        rules="dsm_envs.flex_auction.mechanism:FlexAuction",
        baselines="dsm_baselines.flex_auction:FlexBaselines",
        policies=(
            "no_bid",
            "selfish",
            "weighted",
            "estimating",
            "rule",
            "best_response",
            "profile_steering",
        ),
        papers=("bleij",),
        wrappers={
            "per_entry": "dsm_envs.flex_auction.wrappers:PerEntry",
            "practice": "dsm_envs.flex_auction.wrappers:Practice",
            "frontier": "dsm_baselines.flex_auction.wrappers:OnFrontier",
        },
        games=(
            Game(
                "dsm/FlexAuction-v1",
                "Sell changes to the devices' plans to a grid operator, round by round",
                settings={
                    "n_households": 16,
                    "n_slots": 24,
                    "signal_levels": 5,
                    "dead_band_kwh": 3.0,
                    "ties": "draw",
                    "diagnostics": True,
                },
                rivals="selfish",
                learner="flex_auction_v1",
            ),
        ),
    ),
)
