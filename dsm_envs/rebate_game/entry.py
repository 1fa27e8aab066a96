"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.games import Game
from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="rebate_game",
        env_id="dsm/RebateGame-v0",
        summary="Cut load together for a rebate that is shared by Shapley values",
        rules="dsm_envs.rebate_game.mechanism:RebateGame",
        baselines="dsm_baselines.rebate_game:RebateBaselines",
        policies=(
            "passive",
            "half_active",
            "full_effort",
            "diffusion",
            "rule",
            "equilibrium_from_none",
            "equilibrium_from_all",
            "better_equilibrium",
            "best_response",
            "planner",
        ),
        wrappers={"discrete": "dsm_envs.core.wrapper:Discrete"},
        papers=("vo",),
        games=(
            Game(
                "dsm/RebateGame-v1",
                "Cut load in events, for a rebate that the group shares",
                settings={"n_households": 32, "forecast_error": 0.1},
                rivals="better_equilibrium",
            ),
        ),
    ),
)
