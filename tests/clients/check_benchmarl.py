"""The MAPPO example trains and is scored."""

import importlib

import numpy as np
import pytest

import dsm_envs
from by_hand import every_game, scored_payoffs
from dsm_agents import evaluate
from installing import ROOT

# These libraries warn of their own and each other's deprecations.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def train():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "examples")
        yield importlib.import_module("benchmarl_mappo").train


def test_mappo_learns(train):
    game, few = "dsm/RebateGame-v1", {"n_households": 4}
    policies = {"trained": train(game, 6, 100, **few), "begun": train(game, 1, 2, **few)}
    env, overrides = dsm_envs.parallel_env(game, **few), {"evaluation.episodes": 50}
    result = evaluate(env, policies, overrides=overrides, baselines=[])
    assert result["trained"].payoff.low > result["begun"].payoff.high


@every_game
def test_every_game_trains(train, game):
    policy, env = train(game, 1, 4, n_households=3), dsm_envs.parallel_env(game, n_households=3)
    assert np.isfinite(scored_payoffs(env, policy, 2, **{"evaluation.exploitability": False})).all()
