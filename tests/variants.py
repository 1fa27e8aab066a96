"""Every registered mechanism with its defaults, and any further settings worth the same tests."""

from pathlib import Path

import pytest

import dsm_envs
import relay_game  # noqa: F401
from dsm_envs.support.documents import read_yaml

FURTHER_SETTINGS = {
    path.parent.name: read_yaml(path) for path in Path(__file__).parent.glob("*/conformance.yaml")
}
for spec in dsm_envs.mechanisms():
    # A plug-in keeps its own beside its config.
    if spec.config and (beside := spec.config.with_name("conformance.yaml")).is_file():
        FURTHER_SETTINGS[spec.name] = read_yaml(beside)
FURTHER_SETTINGS["relay"] = [
    {"in_turn": False, "max_steps": 3},
    {"max_steps": 6},
    {"wrap": {"halves": {"bonus": 0.5}}},
]

VARIANTS = [
    pytest.param(spec, {"n_households": 3, **settings}, id=f"{spec.name}-{index}")
    for spec in dsm_envs.mechanisms()
    for index, settings in enumerate([{}, *FURTHER_SETTINGS.get(spec.name, [])])
]

every_variant = pytest.mark.parametrize(("spec", "settings"), VARIANTS)
every_mechanism = pytest.mark.parametrize("spec", dsm_envs.mechanisms(), ids=lambda spec: spec.name)


def reward_parts(info):
    """Version 0 nests them."""
    flat = [value for name, value in info.items() if name.startswith("reward_")]
    return info["reward_parts"].values() if "reward_parts" in info else flat
