"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.games import Game
from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="parallel_auctions",
        env_id="dsm/ParallelAuctions-v0",
        summary="Buy any s of a day's slots in simultaneous second-price auctions",
        rules="dsm_envs.parallel_auctions.mechanism:ParallelAuctions",
        baselines="dsm_baselines.parallel_auctions:AuctionBaselines",
        policies=(
            "cheapest_slots",
            "uniform",
            "optimal",
            "paper_condition",
            "forecast",
            "forecast_scenarios",
            "rule",
            "optimal_bid",
            "hindsight",
            "least_backup",
        ),
        papers=("saur",),
        wrappers={
            "ranking": "dsm_envs.parallel_auctions.wrappers:Ranking",
            "slot_turns": "dsm_envs.parallel_auctions.wrappers:SlotTurns",
            "price_shapes": "dsm_envs.parallel_auctions.wrappers:PriceShapes",
        },
        games=(
            Game(
                "dsm/ParallelAuctions-v1",
                "Buy slots for a load at prices that one household cannot move",
                settings={"n_households": 1},
            ),
            Game(
                "dsm/PriceMakers-v1",
                "Compete with the neighbours for each slot's few units",
                settings={"market": "price_maker", "history_days": 7},
                reference="optimal_bid",
                learner="price_makers",
                beside_exploitability=("total_cost", "payments", "backup_kwh"),
            ),
        ),
    ),
)
