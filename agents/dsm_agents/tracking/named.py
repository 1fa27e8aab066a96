"""From a tracker's name and options to the tracker."""

import os
import pkgutil
from collections.abc import Mapping
from typing import Any

from dsm_agents.config.trackers import TRACKER_OPTIONS
from dsm_agents.tracking.protocol import Tracker
from dsm_envs.support.errors import require_extra

_CLASSES = {
    "tensorboard": "dsm_agents.tracking.to_tensorboard:TensorBoardTracker",
    "mlflow": "dsm_agents.tracking.to_mlflow:MLflowTracker",
    "wandb": "dsm_agents.tracking.to_wandb:WandBTracker",
}


def make_tracker(name: str, options: Mapping[str, Any]) -> Tracker:
    options_type = TRACKER_OPTIONS[name]
    for variable, value in options_type.environment.items():
        os.environ.setdefault(variable, value)
    require_extra(name, options_type.extra, "it")
    return pkgutil.resolve_name(_CLASSES[name])(options_type(**options))
