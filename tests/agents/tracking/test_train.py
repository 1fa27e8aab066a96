"""Trackers, through `train` and `dsm train`."""

import csv
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from dsm_agents import Run, load_policy, train
from dsm_agents.tracking import track
from dsm_agents.training.learners import Learners
from read_back import (
    MLFLOWS_OWN_WARNINGS,
    Recorder,
    files_holding,
    mlflow_curve,
    mlflow_runs,
    offline_runs,
    tensorboard_curve,
    tensorboard_setting,
)

pytestmark = MLFLOWS_OWN_WARNINGS

TINY = {"steps": 1024, "copies": 8, "tries": 8, "n_steps": 4, "batch_size": 128, "n_slots": 12}
TINY |= {"evaluation.episodes": 20, "evaluation.baselines": [], "validation_episodes": 20}
TINY |= {"evaluations": 2, "checkpoint_every_s": 1e-9}
TRAIN = ["train", "parallel_auctions", "--out", "run", *(f"--set={k}={v}" for k, v in TINY.items())]


def csv_curves(folder="run"):
    rows = list(csv.DictReader(Path(folder, "metrics.csv").read_text().splitlines()))
    names = set(rows[0]) - {"step"}
    return {n: [(int(row["step"]), float(row[n])) for row in rows if row[n]] for n in names}


@pytest.fixture
def interrupted(monkeypatch):
    """Presses Ctrl-C once, in the third round."""
    learn_one_round = Learners.learn_one_round

    def learn_or_stop(learners):
        if learners.rounds_done == 2:
            monkeypatch.setattr(Learners, "learn_one_round", learn_one_round)
            raise KeyboardInterrupt
        learn_one_round(learners)

    monkeypatch.setattr(Learners, "learn_one_round", learn_or_stop)


def test_three_trackers_hold_what_the_run_folder_holds_and_no_secret(dsm, store, monkeypatch):
    secrets = {"WANDB_API_KEY": "5ec7e7ab" * 5, "MLFLOW_TRACKING_PASSWORD": "swordfish-1"}
    os.environ.update(secrets, WANDB_MODE="offline")
    monkeypatch.setattr(sys, "argv", ["mine.py", "--token", "hunter2", "http://me:hunter2@host"])
    bracket = ["--exploitability", "--json"]
    printed = dsm(*TRAIN, "--tracker", "mlflow", "--tracker", "wandb", *bracket).json

    (in_mlflow,), (in_wandb,) = mlflow_runs(store), offline_runs()
    curves = csv_curves()
    assert [step for step, _ in curves["eval/score"]] == [0, 512, 1024]
    assert {"baseline/optimal/regret", "rollout/ep_rew_mean", "train/loss"} <= set(curves)
    curves["final/learned/score"] = [(1024, printed["policies"]["learned"]["score"])]
    stored = printed["policies"]["learned"]["exploitability"]
    for name in ("at_least", "at_most", "at_least_share", "at_most_share"):
        curves[f"final/learned/exploitability_{name}"] = [(1024, stored[name])]
    for name, curve in curves.items():
        finite = [point for point in curve if np.isfinite(point[1])]
        assert mlflow_curve(store, in_mlflow, name) == in_wandb.curve(name) == finite
        if finite:
            np.testing.assert_allclose(tensorboard_curve("run", name), finite, rtol=1e-6)
    assert in_mlflow.info.status == "FINISHED"
    assert in_mlflow.data.params["env.n_slots"] == str(in_wandb.config["env"]["n_slots"]) == "12"
    games = [
        in_mlflow.data.params["game"],
        in_wandb.config["game"],
        tensorboard_setting("run", "game"),
    ]
    assert games == [printed["game"]] * 3
    tables = [
        Path(store.download_artifacts(in_mlflow.info.run_id, "evaluation_table.json", ".")),
        in_wandb.folder / "files" / in_wandb.rows[-1]["evaluation.path"],
    ]
    for table in (json.loads(path.read_text()) for path in tables):
        row = dict(zip(table["columns"], table["data"][0], strict=True))
        ends = [row[f"exploitability_at_most_{end}"] for end in ("low", "high")]
        assert ends == pytest.approx(stored["at_most_interval"], abs=1e-9)
        for name in ("scope", "at_most_is_estimate", "found_by"):
            assert row[f"exploitability_{name}"] == stored[name]
        assert row["game"] == printed["game"]
    for path, source in {"model": "model.zip", "figures": "comparison.png"}.items():
        copy = store.download_artifacts(in_mlflow.info.run_id, f"{path}/{source}", ".")
        assert Path(copy).read_bytes() == Path("run", source).read_bytes()
    for secret in (*secrets.values(), "hunter2"):
        assert files_holding(secret) == []


def test_a_long_list_of_households_is_one_short_parameter(store, caplog):
    homes = [{"values": [number, 2.5]} for number in range(2000)]
    config = {"mechanism": "dsm/PayAsBid-v1", "env": {"households": homes, "plans": ["a"]}}
    with track(["tensorboard", "mlflow", {"wandb": {"mode": "offline"}}], "run", config=config):
        pass
    (in_mlflow,), (in_wandb,) = mlflow_runs(store), offline_runs()
    params, described = in_mlflow.data.params, tensorboard_setting("run", "env.households")
    assert params["env.households"] == in_wandb.config["env"]["households"] == described
    assert described.startswith("2,000 listed (sha256 ")
    assert (params["game"], params["env.plans"]) == ("dsm/PayAsBid-v1", '["a"]')
    whole = Path(store.download_artifacts(in_mlflow.info.run_id, "config.yaml", ".")).read_text()
    assert whole.count("values") == 2000
    assert "leaves" not in caplog.text


def test_a_resumed_run_goes_on_in_the_same_runs(dsm, store, interrupted):
    trackers = ["mlflow", {"wandb": {"mode": "offline"}}]
    with pytest.raises(KeyboardInterrupt):
        train("parallel_auctions", overrides=TINY, out="run", trackers=trackers, group="sweep")
    assert dsm("train", "run", "--resume").code == 0

    (parent, run), (first, second) = mlflow_runs(store), offline_runs()
    assert (parent.info.run_name, run.info.status) == ("sweep", "FINISHED")
    assert run.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert (first.run.run_id, first.run.run_group) == (second.run.run_id, "sweep")
    assert second.run.run_group == "sweep"
    scores = csv_curves()["eval/score"]
    assert mlflow_curve(store, run, "eval/score") == scores
    assert first.curve("eval/score") + second.curve("eval/score") == scores
    np.testing.assert_allclose(tensorboard_curve("run", "eval/score"), scores, rtol=1e-6)


def test_a_run_can_go_on_without_a_tracker_that_is_gone(dsm, store, interrupted, dead_address):
    with pytest.raises(KeyboardInterrupt):
        train("parallel_auctions", overrides=TINY, out="run", trackers="mlflow")
    os.environ["MLFLOW_TRACKING_URI"] = f"http://{dead_address}"
    assert dsm("train", "run", "--resume").code == 2
    assert dsm("train", "run", "--resume", "--set", "trackers=[]").code == 0


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--tracker=mlfow", "Did you mean 'mlflow'"),
        ("--tracker=wandb", "wandb login"),
        ("--set=trackers.mlflow.uri=http://{dead}", "cannot use http://127"),
        ("--set=trackers.mlflow.uri=http://me:hunter2@{dead}", "holds a login"),
        ("--set=trackers.wandb.api_key=hunter2", "looks like a secret"),
    ],
)
def test_a_wrong_tracker_is_refused_before_there_is_a_folder(dsm, dead_address, flag, message):
    finished = dsm(*TRAIN, flag.format(dead=dead_address))
    assert finished.code == 2
    assert message in finished.err
    assert "hunter2" not in finished.err
    assert not Path("run").exists()


def test_neither_measuring_nor_a_broken_tracker_changes_the_model(caplog):
    class Broken(Recorder):
        def log_metrics(self, metrics, step):
            raise OSError("disk full")

    sound = Recorder()
    train("parallel_auctions", overrides=TINY | {"evaluations": 0}, out="plain")
    run, _ = train("parallel_auctions", overrides=TINY, out="run", trackers=[Broken(), sound])
    plain, tracked = (load_policy(path).policy.parameters_to_vector() for path in ("plain", run))
    np.testing.assert_array_equal(plain, tracked)
    assert Run.open("run").is_finished
    assert caplog.text.count("Warning: the tracker Broken failed") == 1
    assert sound.curve("eval/regret") == csv_curves()["eval/regret"]
    assert sound.results[0].model_paths == [run.model_path.absolute()]
    assert set(json.loads(Path("run/trackers.json").read_text())["run_ids"]) == {
        "Broken",
        "Recorder",
    }
    assert not Path("plain/trackers.json").exists()
