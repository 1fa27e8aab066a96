import json
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import mlflow
import pytest
import yaml
from mlflow.utils.validation import _validate_metric

from dsm_agents.tracking import track
from dsm_agents.tracking.protocol import portable_name
from dsm_envs import InputError
from read_back import (
    MLFLOWS_OWN_WARNINGS,
    files_holding,
    mlflow_curve,
    mlflow_runs,
    tensorboard_curve,
)

pytestmark = MLFLOWS_OWN_WARNINGS


def artifact(client, run, path):
    return Path(client.download_artifacts(run.info.run_id, path, ".")).read_bytes()


def test_the_store_holds_the_whole_run(store, outputs, evaluation):
    config = {"train": {"steps": 20, "hidden": [4, 4]}, "odd key!": None}
    with track({"mlflow": {"tags": {"paper": "mine"}}}, "runs/first", config=config) as log:
        for step in range(1, 201):
            log.metrics({"eval/score": step / 4, "cost (€)": 1}, step)
        log.finish(*outputs)
        assert mlflow.active_run() is None
    (run,) = mlflow_runs(store)
    assert (run.info.run_name, run.info.status) == ("first", "FINISHED")
    assert run.data.params == {"train.steps": "20", "train.hidden": "[4, 4]", "odd key_": "null"}
    assert run.data.tags["paper"] == "mine"
    assert mlflow_curve(store, run, "eval/score") == [(step, step / 4) for step in range(1, 201)]
    assert run.data.metrics["final/optimal/score"] == 1.0
    assert yaml.safe_load(artifact(store, run, "config.yaml")) == config
    table = json.loads(artifact(store, run, "evaluation_table.json"))
    assert [row[0] for row in table["data"]] == list(evaluation.policies)
    assert artifact(store, run, "figures/day.png").startswith(b"\x89PNG")
    assert artifact(store, run, "model/model.zip") == b"weights"
    assert artifact(store, run, "model/rivals/0.zip") == b"more weights"


def test_an_option_comes_before_a_variable(store, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "by name")
    with track("mlflow", "a"):
        pass
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", store.create_experiment("by id"))
    with track("mlflow", "b"):
        pass
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "nowhere://")
    with track({"mlflow": {"uri": store.tracking_uri, "experiment": "by option"}}, "c"):
        pass
    for experiment, name in {"by name": "a", "by id": "b", "by option": "c"}.items():
        assert [run.info.run_name for run in mlflow_runs(store, experiment)] == [name]


def test_an_active_run_is_used_and_left_open(store):
    with mlflow.start_run(experiment_id=store.create_experiment("theirs")) as active:
        mlflow.log_param("seed", 1)
        with track("mlflow", "run", config={"seed": 2, "steps": 3}) as log:
            log.metrics({"x": 1}, 1)
        (run,) = mlflow_runs(store, "theirs")
        assert (run.info.status, run.data.metrics) == ("RUNNING", {"x": 1})
        assert run.data.params == {"seed": "1", "steps": "3"}
        with track("mlflow", "trial", group="sweep"):
            pass
        assert mlflow.active_run() is active
    trial = mlflow_runs(store, "theirs")[1]
    assert trial.data.tags["mlflow.parentRunId"] == active.info.run_id


def test_the_run_of_a_variable_is_used(store, monkeypatch):
    run_id = store.create_run(store.create_experiment("theirs")).info.run_id
    monkeypatch.setenv("MLFLOW_RUN_ID", run_id)
    with track("mlflow", "run") as log:
        log.metrics({"x": 1}, 1)
    assert store.get_run(run_id).data.metrics == {"x": 1}


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, "KILLED"), (OSError, "FAILED")])
def test_a_run_that_was_cut_short_goes_on(store, error, status):
    with suppress(error), track("mlflow", "run", config={"seed": 1}) as log:
        log.metrics({"x": 1}, 1)
        raise error
    assert mlflow_runs(store)[0].info.status == status
    with track("mlflow", "run", config={"seed": 1}, steps_done=1) as log:
        assert mlflow_runs(store)[0].info.status == "RUNNING"
        log.metrics({"x": 2}, 2)
    (run,) = mlflow_runs(store)
    assert (run.info.status, mlflow_curve(store, run, "x")) == ("FINISHED", [(1, 1), (2, 2)])


@pytest.mark.parametrize("gone", ["deleted", "unknown"])
def test_a_run_that_the_store_has_lost_goes_on_as_a_new_one(store, gone):
    with track("mlflow", "run"):
        pass
    store.delete_run(mlflow_runs(store)[0].info.run_id)
    if gone == "unknown":
        Path("run/trackers.json").write_text(json.dumps({"run_ids": {"mlflow": "0" * 32}}))
    with track("mlflow", "run", steps_done=1):
        pass
    (run,) = mlflow_runs(store)
    assert json.loads(Path("run/trackers.json").read_text())["run_ids"] == {
        "mlflow": run.info.run_id
    }


def test_trials_that_start_together_share_one_parent(store):
    group = 'Ann\'s "sweep"'

    def trial(name, group=group):
        with track("mlflow", name, group=group):
            pass

    with ThreadPoolExecutor() as pool:
        list(pool.map(trial, "abc"))
    trial("d")
    trial("e", "another")
    runs = mlflow_runs(store)
    names = {run.info.run_id: run.info.run_name for run in runs}
    parents = {r.info.run_name: names.get(r.data.tags.get("mlflow.parentRunId")) for r in runs}
    assert parents == dict.fromkeys("abcd", group) | {"e": "another", group: None, "another": None}
    assert len(runs) == 7


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("MLFLOW_TRACKING_URI", "http://me:hunter2@{dead}", r"cannot use http://\*\*\*@127"),
        ("MLFLOW_TRACKING_URI", "htp://me:hunter2@{dead}", "cannot use htp://"),
        ("MLFLOW_TRACKING_URI", "sqlite:///.", "unable to open"),
        ("MLFLOW_EXPERIMENT_ID", "99", "99"),
        ("MLFLOW_EXPERIMENT_NAME", "old", "'old' has been deleted"),
        ("MLFLOW_RUN_ID", "abc", "abc"),
    ],
)
def test_a_wrong_setup_is_refused(store, dead_address, capfd, caplog, variable, value, message):
    store.delete_experiment(store.create_experiment("old"))
    os.environ[variable] = value.format(dead=dead_address)
    with pytest.raises(InputError, match=message) as raised:
        track("mlflow", "run")
    shown = [*traceback.format_exception(raised.value), *capfd.readouterr(), caplog.text]
    assert "hunter2" not in "".join(shown)
    assert not Path("run").exists()
    assert "MLFLOW_HTTP_REQUEST_MAX_RETRIES" not in os.environ


@pytest.fixture
def server(store):
    """A real `mlflow server` over `store`: its address, and a function that stops it."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1", "--host", "127.0.0.1"]
    command += ["--port", str(port), "--backend-store-uri", store.tracking_uri]
    with Path("server.log").open("w") as output:
        process = subprocess.Popen(
            command,
            stdout=output,
            stderr=output,
            env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
            start_new_session=True,
        )

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    def stop():
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            wait_until(lambda: not is_listening())

    try:
        wait_until(lambda: is_listening() or process.poll() is not None)
        assert process.poll() is None, Path("server.log").read_text()
        yield f"127.0.0.1:{port}", stop
    finally:
        stop()


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_server_takes_a_run_and_its_end_costs_one_warning(store, server, outputs, capfd, caplog):
    address, stop = server
    os.environ["MLFLOW_TRACKING_URI"] = f"http://me:hunter2@{address}"
    os.environ["MLFLOW_TRACKING_TOKEN"] = "swordfish-1"
    with track("mlflow", "whole") as log:
        log.metrics({"x": 1}, 1)
        log.finish(*outputs)
    (whole,) = mlflow_runs(store)
    assert (whole.info.status, whole.data.metrics["x"]) == ("FINISHED", 1)
    assert [path.read_bytes() for path in Path("mlartifacts").rglob("model.zip")] == [b"weights"]

    # Retries of 10 seconds, and not MLflow's four minutes, so that none outlasts the test.
    os.environ.update(MLFLOW_HTTP_REQUEST_MAX_RETRIES="2", MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR="5")
    os.environ["DSM_TRACKER_WAIT_S"] = "1"
    with track(["mlflow", "tensorboard"], "cut") as log:
        log.metrics({"x": 1}, 1)
        wait_until(lambda: mlflow_runs(store)[1].data.metrics)
        stop()
        for step in range(2, 101):
            log.metrics({"x": step}, step)
        log.finish(*outputs)
    (still_retrying,) = (t for t in threading.enumerate() if t.name == "tracker mlflow")
    still_retrying.join()
    (warning,) = (r.getMessage() for r in caplog.records if r.name == "dsm_agents.tracking")
    assert "the tracker mlflow" in warning
    assert len(tensorboard_curve("cut", "x")) == 100

    out, err = capfd.readouterr()
    assert out == ""
    for secret in ("hunter2", "swordfish-1"):
        assert secret not in err + caplog.text
        assert files_holding(secret) == []


def test_a_refused_name_costs_only_itself(store, monkeypatch, caplog):
    """A server can be stricter than the client, as those that take only ASCII are."""
    monkeypatch.setattr("mlflow.utils.validation.validate_param_and_metric_name", str.isascii)
    names = {"a": 1, "größe": 2, "z": 3}
    tags = dict.fromkeys(names, "text")
    with track({"mlflow": {"tags": tags}}, "run", config=names) as log:
        for step in (1, 2, 3):
            log.metrics(names, step)
    (run,) = mlflow_runs(store)
    assert (run.info.status, run.data.params) == ("FINISHED", {"a": "1", "z": "3"})
    assert run.data.tags.keys() & names.keys() == {"a", "z"}
    for name in "az":
        assert mlflow_curve(store, run, name) == [(step, names[name]) for step in (1, 2, 3)]
    assert ["größe" in message for message in caplog.messages] == [True] * 3


def test_any_name_is_made_one_that_mlflow_takes():
    rng = random.Random(0)
    for _ in range(2000):
        name = "x" * rng.choice([0, 245]) + "".join(rng.choices("a./ :é\n", k=rng.randrange(9)))
        _validate_metric(portable_name(name), 1.0, 0, 0)


def test_a_refused_figure_does_not_cost_the_model(store, outputs, caplog):
    _, figures, model_paths = outputs
    with track("mlflow", "run") as log:
        log.finish(None, {"é" * 200: figures["day"], **figures}, model_paths)
    (run,) = mlflow_runs(store)
    assert artifact(store, run, "figures/day.png").startswith(b"\x89PNG")
    assert artifact(store, run, "model/model.zip") == b"weights"
    assert len(caplog.messages) == 1
