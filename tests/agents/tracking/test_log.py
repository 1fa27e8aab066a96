import json
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

import numpy as np
import pytest

from dsm_agents import load_config
from dsm_agents.config.trackers import checked_trackers
from dsm_agents.output.redaction import redacted, redacted_arguments
from dsm_agents.tracking import Tracker, track
from dsm_envs import InputError
from read_back import Recorder, files_holding


def warnings_in(caplog):
    return [r.getMessage() for r in caplog.records if r.name == "dsm_agents.tracking"]


def test_every_tracker_gets_the_whole_run(outputs, evaluation):
    trackers, config = [Recorder(), Recorder()], load_config("parallel_auctions")
    with track(trackers, "runs/mine", config=config, group="sweep") as log:
        for step in range(1, 51):
            log.metrics({"loss": 1 / step}, step)
        log.finish(*outputs)
    for tracker in trackers:
        assert (tracker.run.name, tracker.run.group) == ("mine", "sweep")
        assert tracker.run.config == config.resolved()
        assert tracker.curve("loss") == [(step, 1 / step) for step in range(1, 51)]
        assert tracker.curve("final/optimal/score") == [(50, 1.0)]
        regret = evaluation["cheapest_slots"].regret
        assert tracker.curve("final/cheapest_slots/regret") == [(50, regret.mean)]
        (results,) = tracker.results
        (row,) = (row for row in results.table if row["policy"] == "cheapest_slots")
        assert (row["regret_low"], row["regret_high"]) == (regret.low, regret.high)
        assert results.figures["day"].startswith(b"\x89PNG")
        assert tracker.endings == [None]


def test_only_finite_numbers_are_logged_and_under_names_that_every_tracker_takes():
    tracker = Recorder()
    with track(tracker, "run") as log:
        left_out = {"step": 3, "a": np.nan, "b": np.inf, "c": "1", "d": None, "e": np.ones(2)}
        log.metrics(left_out, 3)
        log.metrics({"f": np.float32(0.5), "g": np.ones(1), "cost (€)": 2, "../x": True}, 3)
    assert tracker.rows == [(3, {"f": 0.5, "g": 1.0, "cost ___": 2.0, "_/x": 1.0})]


def test_each_tracker_gets_its_own_id_back_only_when_the_run_goes_on():
    attempts = [[Recorder(), Recorder()] for _ in range(3)]
    for trackers, steps_done in zip(attempts, (0, 10, 0), strict=True):
        with track(trackers, "run", steps_done=steps_done):
            pass
    first, resumed, fresh = attempts
    assert [t.run.resume_id for t in resumed] == [f"id-{id(t)}" for t in first]
    assert [t.run.resume_id for t in fresh] == [None, None]


@pytest.mark.parametrize("content", ["", "[]", '{"run_ids": {"Recorder": 1}}', "{"])
def test_damaged_ids_are_refused(content):
    Path("trackers.json").write_text(content)
    with pytest.raises(InputError, match="trackers.json"), track(Recorder(), ".", steps_done=1):
        pass


def test_an_error_in_the_loop_reaches_the_trackers_and_the_caller():
    tracker = Recorder()
    with pytest.raises(KeyboardInterrupt) as raised, track(tracker, "run"):
        raise KeyboardInterrupt
    assert tracker.endings == [raised.value]


def test_a_failing_tracker_costs_one_warning_and_gets_what_comes_after(caplog, monkeypatch):
    monkeypatch.setenv("MY_TOKEN", "swordfish-1")

    class Flaky(Recorder):
        def log_metrics(self, metrics, step):
            if step < 3:
                raise OSError("https://me:hunter2@host/ refused swordfish-1")
            super().log_metrics(metrics, step)

    flaky, sound = Flaky(), Recorder()
    with track([flaky, sound], "run") as log:
        for step in range(4):
            log.metrics({"x": step}, step)
    (warning,) = warnings_in(caplog)
    assert "Flaky failed (OSError: https://***@host/ refused ***)" in warning
    assert (flaky.curve("x"), len(sound.rows)) == ([(3, 3.0)], 4)


def test_a_hanging_tracker_is_reported_in_mid_run_and_left_behind(caplog, monkeypatch):
    monkeypatch.setenv("DSM_TRACKER_WAIT_S", "0.2")
    stuck, released = threading.Event(), threading.Event()

    class Hanging(Recorder):
        def log_metrics(self, metrics, step):
            stuck.set()
            released.wait(60)

    tracker = Hanging()
    with track(tracker, "run") as log:
        log.metrics({"x": 1}, 1)
        stuck.wait()
        time.sleep(0.25)
        log.metrics({"x": 2}, 2)
        assert "has not answered" in warnings_in(caplog)[0]
    assert (len(warnings_in(caplog)), tracker.endings) == (1, [])
    released.set()


def test_a_failed_check_leaves_no_folder_and_no_password_in_the_traceback():
    address = "postgresql://me:hunter2@host/db"

    class Wrong(Tracker):
        def check(self):
            raise ValueError(f"cannot reach {address}")

    with pytest.raises(InputError, match="tracker Wrong: .*cannot reach") as raised:
        track(["tensorboard", Wrong()], "run")
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))
    assert not Path("run").exists()


def test_a_failed_start_closes_the_trackers_before_it():
    class Wrong(Tracker):
        def start(self, run):
            raise PermissionError("no")

    sound = Recorder()
    with pytest.raises(InputError, match="tracker Wrong") as raised, track([sound, Wrong()], "run"):
        pytest.fail("training began")
    assert sound.endings == [raised.value]


@pytest.mark.parametrize(
    ("trackers", "message"),
    [
        ("mlfow", "Did you mean 'mlflow'"),
        ("os:system", "unknown tracker"),
        ("http://me:hunter2@host", "unknown tracker"),
        (Recorder, "Pass an instance"),
        (3, "is no tracker"),
        ({"tensorboard": {"folder": "x"}}, "takes no options"),
        ({"mlflow": "http://me:hunter2@host"}, "must hold options"),
        ({"mlflow": {"experimnt": "x"}}, "Did you mean 'experiment'"),
        ({"mlflow": {"uri": "http://me:hunter2@host"}}, "holds a login"),
        ({"mlflow": {"uri": "postgresql://host/db?password=hunter2"}}, "holds a login"),
        ({"mlflow": {"uri": ["http://me:hunter2@host"]}}, "uri: must be a valid string"),
        ({"mlflow": {"tags": {"token": "hunter2"}}}, "looks like a secret"),
        ({"wandb": {"api_key": "hunter2"}}, "looks like a secret"),
        ({"wandb": {"mode": "ofline"}}, "'offline'"),
    ],
)
def test_bad_trackers_are_refused(trackers, message):
    with pytest.raises(InputError, match=message) as raised:
        track(trackers, "run")
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize("seconds", ["soon", "0", "nan", "inf"])
def test_a_bad_wait_is_refused(seconds, monkeypatch):
    monkeypatch.setenv("DSM_TRACKER_WAIT_S", seconds)
    with pytest.raises(InputError, match="DSM_TRACKER_WAIT_S"):
        track("tensorboard", "run")


def test_bad_results_are_refused():
    Path("day.png").write_text("no image")
    with track([], "run") as log:
        with pytest.raises(InputError, match="day.png: not a PNG"):
            log.finish(figures={"day": "day.png"})
        with pytest.raises(InputError, match="no such model"):
            log.finish(model_paths="model.zip")


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "wandb", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[wandb\]\""):
        track("wandb", "run")


def test_a_name_that_comes_again_keeps_its_options():
    checked = checked_trackers([{"mlflow": {"experiment": 2024}}, "wandb", "mlflow"])
    assert checked == {"mlflow": {"experiment": "2024"}, "wandb": {}}
    assert checked_trackers(checked) == checked


def test_secrets_in_a_config_reach_no_tracker():
    tracker = Recorder()
    config = {"a": {"api_key": "hunter2"}, "db": ["x://me:hunter2@h"], "key": 7, "out": Path("p")}
    with track(["tensorboard", tracker], "run", config=config):
        pass
    flat = {"a.api_key": "***", "db": '["x://***@h"]', "key": 7, "out": "p"}
    assert tracker.run.flat_config() == flat
    assert files_holding("hunter2") == []


def test_secrets_leave_a_command_line_and_the_rest_stays():
    plain = ["dsm", "train", "--set", "monkey=1", "--prices", "a@b.csv", "--keys", "3", "http://h/"]
    assert redacted_arguments(plain) == plain
    secret = ["--api-key", "a b", "--token=a b", "--set", "x.password=a b", "x=http://u:a@h/p"]
    shown = ["--api-key", "***", "--token=***", "--set", "x.password=***", "x=http://***@h/p"]
    assert redacted_arguments(secret) == shown


def test_no_password_in_an_address_survives():
    rng = np.random.default_rng(0)
    for _ in range(200):
        password = "".join(rng.choice(list("abc019@/:%#?&=;'\"!"), 12))
        assert redacted(f"at db://me:{password}@host/x now") == "at db://***@host/x now"


PLAIN_LOOP = """
import json, os, sys, threading

def refuse_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        print("network", arguments, file=sys.stderr)
        os._exit(1)

sys.addaudithook(refuse_network)
from dsm_agents.tracking import Tracker, track
from dsm_agents.tracking.named import make_tracker

class Hanging(Tracker):
    def close(self, error):
        threading.Event().wait()

with track(["tensorboard", Hanging()], "run") as log:
    log.metrics({"x": 1}, 1)
imported = sorted({"torch", "mlflow", "wandb"} & set(sys.modules))

for name in ("mlflow", "wandb"):
    make_tracker(name, {})
import mlflow, wandb
reporting = [not mlflow.environment_variables.MLFLOW_DISABLE_TELEMETRY.get()]
reporting.append(wandb.env.error_reporting_enabled())
print(json.dumps([imported, reporting]))
"""


def test_a_plain_loop_needs_no_torch_reports_to_nobody_and_always_exits(monkeypatch):
    monkeypatch.setenv("DSM_TRACKER_WAIT_S", "0.2")
    monkeypatch.delenv("MLFLOW_DISABLE_TELEMETRY")
    monkeypatch.delenv("WANDB_ERROR_REPORTING")
    done = subprocess.run(
        [sys.executable, "-c", PLAIN_LOOP], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[], [False, False]]
    assert done.stderr.count("Warning: the tracker Hanging did not finish") == 1
