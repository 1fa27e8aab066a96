"""What users stored with a release opens in every later one. A release wrote these files."""

import importlib
import json
import shutil
from pathlib import Path

import pytest

from dsm_agents import Run, evaluate, load_policy, train
from dsm_envs.support.former_paths import FORMER_PATHS

PPO = pytest.importorskip("stable_baselines3").PPO

HERE = Path(__file__).parent


def each(pattern):
    return pytest.mark.parametrize("folder", sorted(HERE.glob(pattern)), ids=lambda path: path.name)


@each("stored/*")
def test_a_run_stored_in_any_format_still_opens_and_acts_the_same(folder):
    stored = json.loads(Run(folder).evaluation_path.read_text())["policies"]["learned"]
    assert evaluate(folder, baselines=[])["learned"].payoff.mean == pytest.approx(
        stored["payoff"], rel=1e-5
    )


@each("stored_unfinished/*")
def test_an_unfinished_run_ends_as_it_would_have_under_its_release(folder, tmp_path, caplog):
    run, _ = train(shutil.copytree(folder, tmp_path / "run"), resume=True)
    assert "another version" not in caplog.text
    unbroken = json.loads((folder / "final_weights.json").read_text())
    assert load_policy(run).policy.parameters_to_vector() == pytest.approx(unbroken, abs=1e-4)


def test_a_loaded_model_that_was_saved_again_still_brings_its_wrappers():
    model = PPO.load(HERE / "stored_models" / "format_1_saved_again.zip")
    assert list(model.view_of.wrap) == ["preferences", "difference_reward"]


@pytest.mark.parametrize(("former", "present"), FORMER_PATHS.items())
def test_a_former_path_gives_the_very_module_that_moved(former, present):
    assert importlib.import_module(former) is importlib.import_module(present)
