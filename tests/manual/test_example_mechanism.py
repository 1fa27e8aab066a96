"""The mechanism under examples/ plugs in from outside, and its solutions are exact."""

import os
import subprocess
import sys

import gymnasium
import numpy as np
import pettingzoo
import pytest

import dsm_baselines
import dsm_envs
from dsm_baselines.core.lookup import baselines_of
from installing import ROOT, example_paths, on_path


@pytest.fixture
def installed(tmp_path):
    with on_path(*example_paths(tmp_path / "site")):
        yield


def test_it_passes_the_conformance_tests_as_its_author_runs_them(tmp_path):
    paths = [*map(str, example_paths(tmp_path / "site")), os.environ.get("PYTHONPATH", "")]
    command = ["pytest", "tests/conformance", "-k", "curtailment", "-v", "-p", "no:cacheprovider"]
    finished = subprocess.run(
        [sys.executable, "-m", *command, f"--basetemp={tmp_path / 'inner'}"],
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    # The second variant is the one in the plug-in's own conformance.yaml.
    assert "test_gymnasium_checker[curtailment-1] PASSED" in finished.stdout


def test_it_is_imported_only_when_it_is_asked_for(installed, dsm):
    if "dsm_curtailment" in sys.modules:
        pytest.skip("the example is installed for good, so collecting the tests has imported it")
    assert dsm("evaluate", "plan_auction", "--set", "n_household=2").code == 2
    dsm_baselines.make_policy(dsm_envs.parallel_env("relay"), "idle")
    assert "dsm_curtailment" not in sys.modules

    catalogue = dsm("list", "--json").json
    assert "example/Curtailment-v0" in [row["id"] for row in catalogue["environments"]]
    assert "curtailment" in catalogue["configs"]
    assert "dsm_curtailment.mechanism" not in sys.modules


def test_its_id_works_in_both_libraries(installed):
    assert gymnasium.make("dsm_curtailment:example/Curtailment-v0").action_space.shape == (1,)
    assert len(pettingzoo.make("parallel", "example/Curtailment-v0").possible_agents) == 8


def test_its_id_finds_it_before_anything_has_imported_it(installed):
    assert dsm_envs.make_mechanism("example/Curtailment-v0").action_size == 1


def test_a_learner_is_trained_on_it_and_evaluated(installed, dsm, tmp_path):
    pytest.importorskip("stable_baselines3")
    few_days = ("--set", "evaluation.episodes=50", "--set", "evaluation.baselines=[]")
    run = tmp_path / "run"
    trained = dsm("train", "curtailment", "--steps", 16_000, *few_days, "--out", run, "--json").json
    rows = dsm("evaluate", run, "--baseline", "equilibrium", "--json").json["policies"]
    assert rows["learned"]["score"] == trained["policies"]["learned"]["score"] > 0.7
    assert rows["equilibrium"]["nash_conv"] == pytest.approx(0, abs=1e-9)


def test_two_households_by_hand(installed):
    # The price is 1 − Q/4. At the equilibrium it equals (1/4 + 2·discomfort)·q for both.
    instance = {"top_price": 1, "max_cut_kwh": 2, "discomfort": [0.125, 0.375]}
    solved = dsm_baselines.solve("curtailment", instance)
    assert solved["equilibrium"]["cut_kwh"] == pytest.approx([8 / 7, 4 / 7])
    assert solved["planner"]["cut_kwh"] == pytest.approx([12 / 7, 4 / 7])
    assert solved["planner"]["welfare"] == pytest.approx(8 / 7)


@pytest.mark.parametrize("max_cut_kwh", [0.2, 2.0])
def test_regret_is_the_most_that_any_deviation_gains(installed, max_cut_kwh):
    rules = dsm_envs.make_mechanism("curtailment", n_households=3, max_cut_kwh=max_cut_kwh)
    rng = np.random.default_rng(0)
    state, actions = rules.draw(rng, 20), rng.uniform(-1, 1, (20, 3, 1))
    played = rules.step(state, actions)

    def payoffs(own_action):
        deviation = actions.copy()
        deviation[:, 1] = own_action
        return rules.step(state, deviation).rewards[:, 1]

    gains = np.max([payoffs(a) for a in np.linspace(-1, 1, 1001)], axis=0) - played.rewards[:, 1]
    excess = baselines_of(rules).regret(state, actions, played)[:, 1] - gains
    assert -1e-12 <= excess.min() <= excess.max() < 1e-5


@pytest.mark.parametrize("max_cut_kwh", [0.2, 2.0])
def test_no_cuts_near_the_planners_give_more_welfare(installed, max_cut_kwh):
    rules = dsm_envs.make_mechanism("curtailment", max_cut_kwh=max_cut_kwh)
    rng = np.random.default_rng(0)
    state, everyone = rules.draw(rng, 200), np.ones((200, 8), dtype=bool)
    planner = dsm_baselines.make_policy(rules, "planner", arrangement="self_play")
    best = planner.act(state, everyone, rules.status_quo(state)).reshape(200, 8, 1)
    nearby = np.clip(best + rng.normal(0, 1e-3, best.shape), -1, 1)
    # Welfare is concave, so a local maximum is the maximum.
    assert (rules.step(state, nearby).state.welfare <= rules.step(state, best).state.welfare).all()
