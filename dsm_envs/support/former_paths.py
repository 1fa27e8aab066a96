"""Modules that have moved still import by their former paths.

Saved models, checkpoints, pickled environments and Gymnasium's specs name classes by module.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SUPPORT = "arrays atomic calendar compiled documents errors plotting seeds text threads"
_VIEWS = "aec parallel single vector"
_READING = "reader readings"

FORMER_PATHS = {
    **{f"dsm_envs.core.{name}": f"dsm_envs.support.{name}" for name in _SUPPORT.split()},
    **{f"dsm_envs.core.views.{name}": f"dsm_envs.views.{name}" for name in _VIEWS.split()},
    **{f"dsm_envs.data.{name}": f"dsm_envs.data.reading.{name}" for name in _READING.split()},
    "dsm_envs.core.views": "dsm_envs.views",
    "dsm_envs.core.rows": "dsm_envs.views.loops.row_play",
    "dsm_envs.core.self_play": "dsm_envs.views.loops.self_play",
    "dsm_envs.core.solo": "dsm_envs.views.loops.solo",
    "dsm_agents.evaluation.results": "dsm_agents.evaluation.scores",
    "dsm_agents.hyperparameters": "dsm_agents.config.hyperparameters",
    "dsm_agents.rivals": "dsm_agents.policies.own_view",
    "dsm_agents.training.networks": "dsm_agents.policies.networks",
    "dsm_agents.training.tries": "dsm_agents.policies.tries",
}


class _FormerPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in FORMER_PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever stands under the name once a module has run.
        sys.modules[module.__name__] = importlib.import_module(FORMER_PATHS[module.__name__])


def keep_former_paths() -> None:
    # First, or a moved package's files would be found and run again under their former names.
    sys.meta_path.insert(0, _FormerPaths())
