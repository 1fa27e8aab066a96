import csv
import json
import shutil

import numpy as np
import pytest

from dsm_agents import Run, evaluate, load_config, load_policy, train
from dsm_envs import InputError

PPO = pytest.importorskip("stable_baselines3").PPO

TINY = {"steps": 1024, "copies": 8, "tries": 8, "n_steps": 4, "batch_size": 128, "n_slots": 6}
TINY |= {"evaluation.episodes": 8, "validation_episodes": 4}
TINY_FLAGS = [f"--set={key}={value}" for key, value in TINY.items()]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return train("parallel_auctions", overrides=TINY, out=tmp_path_factory.mktemp("run"))


def weights(run):
    return load_policy(run).policy.parameters_to_vector()


def logged_steps(run):
    return [int(row["step"]) for row in csv.DictReader(run.metrics_path.read_text().splitlines())]


def test_the_run_folder(finished):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    run, result = finished
    assert run.is_finished
    assert run.record["versions"].keys() >= {"dsm-envs", "stable-baselines3", "python"}
    assert run.config.resolved() == load_config("parallel_auctions", TINY).resolved()
    assert json.loads(run.evaluation_path.read_text()) == result.to_dict()
    assert run.figure_path.read_bytes().startswith(b"\x89PNG")
    assert PPO.load(run.model_path).num_timesteps == 1024
    assert not list(run.path.rglob("*.partial"))

    untrained, *rows = csv.DictReader(run.metrics_path.read_text().splitlines())
    assert float(untrained["eval/regret"]) > float(untrained["baseline/optimal/regret"])
    events = EventAccumulator(str(run.tensorboard_path)).Reload().Scalars("rollout/ep_rew_mean")
    assert [event.step for event in events] == logged_steps(run)[1:] == [256, 512, 768, 1024]
    assert [e.value for e in events] == pytest.approx(
        [float(r["rollout/ep_rew_mean"]) for r in rows]
    )
    assert -1 < events[0].value < 0  # money, not normalised


def test_a_moved_run_evaluates_as_it_did(finished, dsm, tmp_path):
    run, result = finished
    shutil.copytree(run.path, tmp_path / "moved")
    assert dsm("evaluate", tmp_path / "moved", "--json").json == result.to_dict()
    assert "it was trained with" in dsm("evaluate", run.path, "--set", "n_slots=8").err


def test_one_seed_gives_one_model(finished, tmp_path):
    same, _ = train("parallel_auctions", overrides=TINY, out=tmp_path / "same")
    other, _ = train("parallel_auctions", overrides={**TINY, "seed": 1}, out=tmp_path / "other")
    assert np.array_equal(weights(finished[0]), weights(same))
    assert not np.array_equal(weights(same), weights(other))


def test_nothing_is_overwritten(finished, dsm, tmp_path):
    run, _ = finished
    (tmp_path / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in run.path.iterdir() if path.is_file()}
    for folder, extra, message in [
        (run.path, [], "a finished run"),
        (run.path, ["--resume"], "has finished"),
        (tmp_path, ["--resume"], "other files"),
        (tmp_path / "notes.txt" / "run", [], "cannot be written"),
    ]:
        refusal = dsm("train", "parallel_auctions", *TINY_FLAGS, "--out", folder, *extra)
        assert (refusal.code, message in refusal.err) == (2, True)
    assert before == {path: path.read_bytes() for path in before}


def test_an_interrupted_run_says_how_to_go_on(dsm, finished, tmp_path, interrupt_after):
    interrupt_after(rounds=2)
    command = ["train", "parallel_auctions", *TINY_FLAGS, "--set", "checkpoint_every_s=1e-9"]
    stopped = dsm(*command, "--out", tmp_path)
    assert (stopped.code, "--resume" in stopped.err) == (130, True)
    assert "has not finished" in dsm("evaluate", tmp_path).err
    assert "an unfinished run" in dsm(*command, "--out", tmp_path).err
    assert "another seed" in dsm(*command, "--out", tmp_path, "--resume", "--seed", 5).err

    resumed = dsm("train", tmp_path, "--resume", "--json").json
    assert resumed["policies"] == finished[1].to_dict()["policies"]
    assert logged_steps(Run(tmp_path)) == [0, 256, 512, 768, 1024]


def test_training_on_a_price_file(dsm, price_file, tmp_path, monkeypatch):
    prices = np.random.default_rng(0).uniform(0, 200, (20, 24))
    monkeypatch.chdir(price_file(prices).parent)
    settings = ["--set=history_days=3", "--set=window_slots=6", "--set=slots_needed=2"]
    data = ["--prices", "prices.csv", "--prices-column", "price"]
    result = dsm("train", "parallel_auctions", *TINY_FLAGS, *settings, *data, "--json").json
    assert result["reference"] == "hindsight"
    assert result["notes"] == ["Test days: 2024-01-11 to 2024-01-20."]

    run = tmp_path / result["run"]
    monkeypatch.chdir(run)
    assert dsm("evaluate", ".", "--json").json["policies"] == result["policies"]
    moved_split = dsm("evaluate", run, "--set=test_from=2024-01-05", "--baseline=random", "--json")
    assert "unseen" in moved_split.json["notes"][-1]
    price_file(prices[::-1])
    assert "unseen" in dsm("evaluate", run, "--baseline=random", "--json").json["notes"][-1]


@pytest.mark.parametrize("arrangement", ["solo", "self_play"])
def test_a_turn_based_mechanism_from_outside_trains_too(arrangement, tmp_path):
    config = {"mechanism": "relay", "arrangement": arrangement, "env": {"n_households": 2}}
    overrides = {"steps": 256, "copies": 8, "n_steps": 16, "evaluation.episodes": 20}
    run, result = train(config, overrides=overrides, out=tmp_path)
    assert logged_steps(run) == [0, 128, 256]
    assert result["learned"].regret.mean > 0


def test_bad_settings_are_refused_before_a_folder_is_made(tmp_path):
    for overrides, message in [
        ({"tries": 1, "copies": 1, "n_steps": 1}, "a rollout needs two steps"),
        ({"gamma": 0.9}, "Set gamma to 0"),
        ({"algorithm": "sac", "use_sde": True}, "Set network to 'mlp'"),
        ({"algorithm": "td3", "buffer_size": 10**9, "steps": 10**9}, "td3.buffer_size: the"),
        ({"hidden": [4096] * 32}, "train.hidden: the learners would take"),
        ({"rivals": "paper"}, "unknown rival"),
        ({"rivals": "./nowhere"}, "not a run folder"),
        ({"groups": 2}, "Set arrangement to 'independent'"),
        ({"arrangement": "independent", "groups": 2}, "no group may be empty"),
        ({"arrangement": "independent", "groups": [[0], [0]]}, "exactly one group"),
        ({"prices": "a.csv"}, "no such file"),
    ]:
        with pytest.raises(InputError, match=message):
            train("parallel_auctions", overrides=overrides, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_damaged_or_newer_run_is_explained(finished, tmp_path):
    run = Run(shutil.copytree(finished[0].path, tmp_path / "run"))
    run.model_path.write_bytes(run.model_path.read_bytes()[:500])
    with pytest.raises(InputError, match="model.zip: cannot be loaded"):
        load_policy(run)
    (run.path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="Upgrade dsm-envs"):
        evaluate(run)
