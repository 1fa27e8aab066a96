"""What the tests of the rebate game share."""

import numpy as np
import pandas as pd

import dsm_envs

GAME = "dsm/RebateGame-v1"
MIXED = [
    {"battery": {"capacity_kwh": 1.0, "efficiency": 0.8}, "discomfort": 0.03, "busy_chance": 0},
    {"battery": {"control": "overuse"}, "baseline": 1.5, "flexible": 0.5},
    {"consumption": [2, 4, 3, 5, 1], "busy_chance": 1},
    {},
]


def opened(copies=6, **settings):
    game = dsm_envs.make_mechanism("rebate_game", **settings)
    return game, game.draw(np.random.default_rng(0), copies)


def everyone(state, *action):
    return np.tile(np.array(action, dtype=float), (*state.reluctance.shape, 1))


def meters(kw):
    """`[homes, days, 24]` as a table with a column per home."""
    index = pd.date_range("2024-01-01", periods=kw[0].size, freq="h")
    table = pd.DataFrame({f"home {i}": home.ravel() for i, home in enumerate(kw)}, index=index)
    return {"table": table, "column": "home*", "unit": "kw"}
