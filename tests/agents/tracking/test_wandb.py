import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path

import pytest
import wandb

from dsm_agents.tracking import track
from dsm_envs import InputError
from read_back import files_holding, offline_runs

OFFLINE = {"wandb": {"mode": "offline"}}
KEY = "5ec7e7ab" * 5


def test_the_offline_run_holds_the_whole_run_and_no_secret(outputs, evaluation, monkeypatch, capfd):
    monkeypatch.setenv("WANDB_API_KEY", KEY)
    monkeypatch.setattr(sys, "argv", ["mine.py", "--password", "hunter2"])
    options = {"mode": "offline", "project": "mine", "tags": ["paper"]}
    with track({"wandb": options}, "runs/first", config={"train": {"steps": 20}}) as log:
        log.metrics({"eval/score": 0.25}, 10)
        log.metrics({"eval/score": 0.5}, 20)
        log.finish(*outputs)
    (stored,) = offline_runs()
    run = stored.run
    assert (run.project, run.display_name, list(run.tags)) == ("mine", "first", ["paper"])
    assert stored.config["train"] == {"steps": 20}
    assert stored.curve("eval/score") == [(10, 0.25), (20, 0.5)]
    assert stored.curve("final/optimal/score") == [(20, 1.0)]
    assert {m.name: m.step_metric for m in stored.of_kind("metric")}["eval/score"] == "step"
    assert stored.rows[-1]["evaluation.nrows"] == len(evaluation.policies)
    assert (stored.folder / "files" / stored.rows[-1]["figures/day.path"]).is_file()
    (model,) = (artifact for artifact in stored.of_kind("artifact") if artifact.type == "model")
    assert {entry.path for entry in model.manifest.contents} == {"model.zip", "rivals/0.zip"}
    assert stored.of_kind("exit")[0].exit_code == 0

    assert [path.name for path in Path("runs/first").iterdir()] == ["trackers.json"]
    out, err = capfd.readouterr()
    assert out == ""
    assert KEY not in err
    assert files_holding(KEY) == files_holding("hunter2") == []


def test_its_variables_are_followed(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    settings = {"MODE": "offline", "PROJECT": "p", "ENTITY": "e", "NAME": "n", "RUN_GROUP": "g"}
    settings |= {"TAGS": "a,b", "RUN_ID": "given", "DIR": str(tmp_path / "elsewhere")}
    os.environ.update({f"WANDB_{name}": value for name, value in settings.items()})
    with track("wandb", "run"):
        pass
    (run,) = (stored.run for stored in offline_runs("elsewhere"))
    assert [run.project, run.entity, run.display_name, run.run_group] == list("peng")
    assert (list(run.tags), run.run_id) == (["a", "b"], "given")


def test_an_active_run_is_used_and_left_open_and_trials_get_their_own():
    with wandb.init(mode="offline", config={"seed": 1}) as active:
        active.log({"theirs": 1}, step=500)
        with track("wandb", "run", config={"seed": 2, "steps": 3}) as log:
            log.metrics({"x": 1}, 1)
        for name in "ab":
            with track(OFFLINE, name, group="sweep"):
                pass
        assert wandb.run is active
        active.log({"theirs": 2})
    theirs, *trials = offline_runs()
    assert (theirs.curve("x"), theirs.rows[-1]["theirs"]) == ([(1, 1)], 2)
    assert (theirs.config["seed"], theirs.config["steps"]) == (1, 3)
    assert [(t.run.display_name, t.run.run_group) for t in trials] == [(n, "sweep") for n in "ab"]
    assert len({stored.run.run_id for stored in (theirs, *trials)}) == 3


def test_a_run_that_was_cut_short_goes_on_under_its_id():
    with suppress(OSError), track(OFFLINE, "run") as log:
        log.metrics({"x": 1}, 5)
        raise OSError
    with track(OFFLINE, "run", steps_done=2) as log:
        log.metrics({"x": 2}, 3)
    first, second = offline_runs()
    assert first.run.run_id == second.run.run_id
    assert first.run.project == "dsm-envs"
    assert [stored.of_kind("exit")[0].exit_code for stored in (first, second)] == [1, 0]
    assert second.curve("x") == [(3, 2)]


def test_disabled_stores_nothing(outputs, caplog):
    os.environ["WANDB_MODE"] = "disabled"
    with track("wandb", "run") as log:
        log.metrics({"x": 1}, 1)
        log.finish(*outputs)
    assert offline_runs() == []
    assert "Warning: the tracker" not in caplog.text


@pytest.mark.parametrize(
    ("options", "variables", "message"),
    [
        ({}, {}, "WANDB_MODE=offline"),
        ({}, {"WANDB_API_KEY": KEY, "DSM_TRACKER_WAIT_S": "1"}, "cannot log in to http://127"),
        ({}, {"WANDB_MODE": "ofline"}, "'offline'"),
        ({}, {"WANDB_BASE_URL": "http://me:hunter2@{dead}"}, "holds a login"),
        ({"mode": "offline", "project": "a/b"}, {}, "Invalid project name"),
    ],
)
def test_a_wrong_setup_is_refused(options, variables, message, dead_address, capfd):
    os.environ.update({name: value.format(dead=dead_address) for name, value in variables.items()})
    with pytest.raises(InputError, match=message) as raised:
        track({"wandb": options}, "run")
    assert not Path("run").exists()
    wandb.teardown()
    Path("shown").write_text(
        "".join([*traceback.format_exception(raised.value), *capfd.readouterr()])
    )
    assert files_holding(KEY) == files_holding("hunter2") == []


def test_an_odd_name_or_figure_costs_only_itself(outputs):
    _, figures, model_paths = outputs
    odd = {"": 1, "a*b": 1, "_step": 0.5, "_runtime": 1, "_timestamp": 1, "x.y": 1, "é" * 300: 1}
    with track(OFFLINE, "run", config={"_wandb": 1, "": 2, "a.b": 10**400}) as log:
        for step in (1, 2, 3):
            log.metrics({**odd, "x": step}, step)
        log.finish(None, {"é" * 200: figures["day"], **figures}, model_paths)
    (stored,) = offline_runs()
    assert stored.curve("x") == [(1, 1), (2, 2), (3, 3)]
    assert any("figures/day.path" in row for row in stored.rows)
    assert "model" in [artifact.type for artifact in stored.of_kind("artifact")]
