"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.games import Game
from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="plan_auction",
        env_id="dsm/PlanAuction-v0",
        summary="Bid for daily allowances of renewable energy, under VCG or pay-as-bid",
        rules="dsm_envs.plan_auction.mechanism:PlanAuction",
        baselines="dsm_baselines.plan_auction:PlanBaselines",
        policies=("no_bid", "truthful", "rule", "shaded", "optimal_bid", "best_response"),
        papers=("borges",),
        wrappers={
            "value_share": "dsm_envs.plan_auction.wrappers:ValueShare",
            "scarcity": "dsm_envs.plan_auction.wrappers:Scarcity",
        },
        games=(
            Game(
                "dsm/PlanAuction-v1",
                "Bid for a day's allowance of renewable energy, with VCG payments",
                rivals="truthful",
            ),
            Game(
                "dsm/PayAsBid-v1",
                "Bid for the same allowances, and pay the winning bid",
                settings={"payment_rule": "pay_as_bid", "shaded_share": 0.675},
                rivals="shaded",
                reference="optimal_bid",
                learner="pay_as_bid",
                beside_exploitability=("welfare", "payments"),
            ),
        ),
    ),
)
