"""A curtailment market, as a plug-in of dsm-envs. Importing this package registers it."""

from pathlib import Path

import dsm_envs

dsm_envs.register(
    dsm_envs.MechanismSpec(
        name="curtailment",
        env_id="example/Curtailment-v0",
        summary="Sell load cuts in a peak hour, at a price that falls with every kWh sold",
        rules="dsm_curtailment.mechanism:Curtailment",
        baselines="dsm_curtailment.baselines:CurtailmentBaselines",
        policies=("no_cut", "equilibrium", "best_response", "planner"),
        config=Path(__file__).with_name("config.yaml"),
    )
)
