"""The registry entry. It holds import paths, so that listing it imports no solver."""

from dsm_envs.core.games import Game
from dsm_envs.core.registry import MechanismSpec

SPECS = (
    MechanismSpec(
        name="tcl_game",
        env_id="dsm/TCLGame-v0",
        summary="Schedule coolers or heaters under a bill that the community shares",
        rules="dsm_envs.tcl_game.mechanism:ThermalGame",
        baselines="dsm_baselines.tcl_game:ThermalBaselines",
        policies=("thermostat", "rule", "best_response", "equilibrium_from_empty", "central"),
        papers=("marques",),
        wrappers={
            "precooling": "dsm_envs.tcl_game.wrappers:PreCooling",
            "preferences": "dsm_envs.tcl_game.wrappers:Preferences",
            "potential_reward": "dsm_envs.tcl_game.wrappers:PotentialReward",
            "difference_reward": "dsm_envs.tcl_game.wrappers:DifferenceReward",
        },
        games=(
            Game(
                "dsm/TCLGame-v1",
                "Take turns to plan a day of cooling under one shared bill",
                settings={"max_rounds": 3},
                learner="tcl_game_v1",
            ),
        ),
    ),
    MechanismSpec(
        name="tcl_real_time",
        env_id="dsm/TCLRealTime-v1",
        summary="Switch coolers or heaters slot by slot, under a shared bill and an unknown load",
        rules="dsm_envs.tcl_game.real_time.mechanism:RealTimeGame",
        baselines="dsm_baselines.tcl_game.real_time:RealTimeBaselines",
        policies=("thermostat", "rule", "day_ahead", "replanning", "central", "best_response"),
        wrappers={
            "congestion_toll": "dsm_envs.tcl_game.real_time.wrappers:CongestionToll",
            "long_turns": "dsm_envs.tcl_game.real_time.wrappers:LongTurns",
            "from_plan": "dsm_envs.tcl_game.real_time.wrappers:FromPlan",
            "discrete": "dsm_envs.core.wrapper:Discrete",
        },
        games=(
            Game(
                "dsm/TCLRealTime-v1",
                "Switch a cooler every quarter of an hour, without making a peak with the others",
            ),
        ),
    ),
)
