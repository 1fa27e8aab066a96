"""Every registered mechanism with its defaults, and any further settings worth the same tests."""

import pytest

import dsm_envs
import relay_game  # noqa: F401

FURTHER_SETTINGS = {
    "parallel_auctions": [
        {"reward": "expected", "prices": "uniform"},
        {"prices": "synthetic", "days_per_episode": 2, "history_days": 7},
        {"market": "price_maker", "days_per_episode": 3, "history_days": 3},
    ],
    "relay": [{"in_turn": False, "max_steps": 3}, {"max_steps": 6}],
}

VARIANTS = [
    pytest.param(spec, {"n_households": 3, **settings}, id=f"{spec.name}-{index}")
    for spec in dsm_envs.mechanisms()
    for index, settings in enumerate([{}, *FURTHER_SETTINGS.get(spec.name, [])])
]

every_variant = pytest.mark.parametrize(("spec", "settings"), VARIANTS)
every_mechanism = pytest.mark.parametrize("spec", dsm_envs.mechanisms(), ids=lambda spec: spec.name)
