"""Changes to a config, by dotted path."""

from collections.abc import Mapping
from typing import Any

from dsm_agents.config.experiment import Config
from dsm_agents.config.hyperparameters import ALGORITHMS, TrainSettings
from dsm_agents.config.trackers import checked_trackers
from dsm_envs.core.sources import KINDS, Source, source_fields
from dsm_envs.support.errors import InputError


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            below = result.get(key)
            value = merged(below if isinstance(below, Mapping) else {}, value)
        result[key] = value
    return result


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = merged({}, content)
    # Shorter paths first, so that `prices.column` refines `prices` whatever their order.
    algorithm = _algorithm(content, overrides)
    paths = {key: _full_path(key, algorithm) for key in overrides}
    for key in sorted(overrides, key=lambda key: len(paths[key])):
        *parents, leaf = paths[key]
        node = result
        for depth, parent in enumerate(parents):
            below = node.get(parent)
            if depth == 1 and parent in KINDS:
                below = dict(below) if isinstance(below, Source) else source_fields(below)
            if depth == 0 and parent == "trackers":
                below = checked_trackers(below)
            if not isinstance(below, Mapping | None):
                raise InputError(f"{key}: '{parent}' is a single value. Set it without '.{leaf}'.")
            node[parent] = dict(below or {})
            node = node[parent]
        node[leaf] = overrides[key]
    return result


def _algorithm(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> str:
    named = [overrides.get("train.algorithm"), overrides.get("algorithm")]
    for train in (overrides.get("train"), content.get("train")):
        named.append(train.get("algorithm") if isinstance(train, Mapping) else None)
    return next((name for name in named if isinstance(name, str) and name in ALGORITHMS), "ppo")


def _full_path(key: str, algorithm: str) -> list[str]:
    path = key.split(".")
    for prefix, model in (
        ([], Config),
        (["train"], TrainSettings),
        (["train", algorithm], ALGORITHMS[algorithm]),
    ):
        if path[0] in model.model_fields:
            return prefix + path
    return path if len(path) > 1 and path[0] not in KINDS else ["env", *path]
