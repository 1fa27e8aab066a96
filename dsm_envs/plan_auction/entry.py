"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="plan_auction",
        env_id="dsm/PlanAuction-v0",
        summary="Bid for daily allowances of renewable energy, under VCG or pay-as-bid",
        rules="dsm_envs.plan_auction.mechanism:PlanAuction",
        baselines="dsm_baselines.plan_auction:PlanBaselines",
        policies=("no_bid", "truthful", "shaded", "best_response"),
        papers=("borges",),
        wrappers={"value_share": "dsm_envs.plan_auction.wrappers:ValueShare"},
    ),
)
