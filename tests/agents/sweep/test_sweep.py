"""Plans, refusals and summaries. Trials run in this process here, and on Ray in test_on_ray."""

import contextlib
import csv
import json
import os
import re
import shutil
import socket
import statistics
import sys
from pathlib import Path

import filelock
import numpy as np
import pytest

from dsm_agents import Run, evaluate, train
from dsm_agents.sweep.outcome import FIGURES, TrialResult
from dsm_agents.sweep.plan import plan_trials
from dsm_agents.sweep.run import run_sweep
from dsm_agents.sweep.summary import SweepResult
from dsm_agents.sweep.trial import Context, run_trial
from dsm_agents.tracking import Tracker, log
from dsm_envs import InputError

RELAY = {
    "mechanism": "relay",
    "arrangement": "self_play",
    "env": {"n_households": 2},
    "train": {"steps": 16, "copies": 2, "hidden": [4], "ppo": {"n_steps": 8, "batch_size": 16}},
    "evaluation": {"episodes": 4, "baselines": []},
}
RELAY["train"]["evaluations"] = 0
TINY_AUCTION = {"history_days": 2, "window_slots": 4, "slots_needed": 2, "steps": 32, "copies": 1}
TINY_AUCTION |= {"evaluation": RELAY["evaluation"], "evaluations": 0, "checkpoint_every_s": 1e-9}
RELEASED_SEED = 3457632735
"""From which version 0.1.0 drew a sweep's validation days."""

pytestmark = pytest.mark.usefixtures("no_picture")


@pytest.fixture(autouse=True)
def started(monkeypatch, tmp_path):
    """The names of the trials that Ray would have been given."""
    names, nothing = [], contextlib.nullcontext()

    def schedule(trials, context, jobs, ended, tick):
        for trial in trials:
            names.append(trial.name)
            run_trial(trial, context)
            ended(trial, None)

    monkeypatch.setattr("dsm_agents.sweep.scheduling.schedule", schedule)
    monkeypatch.setattr("dsm_agents.sweep.run.ray_session", lambda *_, **__: nothing)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "relay.yaml").write_text(json.dumps(RELAY))
    return names


def test_a_grid_gives_every_seed_and_their_mean_on_validation_days(dsm, tmp_path, started):
    command = ["sweep", "relay.yaml", "--seeds=2", "--grid=hidden=[4],[2,2]", "--out=s"]
    summary = dsm(*command, "--json").json
    assert summary["days"] == "validation"
    trials, points = summary["trials"], summary["points"]
    configs = [Run.open(tmp_path / "s" / trial["run"]).config for trial in trials]
    assert [(c.train.hidden, c.seed) for c in configs] == [
        (hidden, seed) for hidden in ((4,), (2, 2)) for seed in (0, 1)
    ]
    regrets = [trial["regret"] for trial in trials[2:]]
    assert regrets[0] != regrets[1]
    assert points[1]["regret"] == pytest.approx(statistics.mean(regrets))
    assert points[1]["regret_std"] == pytest.approx(abs(regrets[0] - regrets[1]) / 2**0.5)
    rows = list(csv.DictReader((tmp_path / "s/summary.csv").read_text().splitlines()))
    assert [row["seed"] for row in rows] == ["0", "1", "mean", "std"] * 2
    assert (rows[6]["hidden"], float(rows[6]["regret"])) == ("[2,2]", points[1]["regret"])

    # The test days need no more training, come with a warning, and match a run made alone.
    shown = dsm("sweep", "s", "--resume", "--days=test")
    assert "tuning on the test days" in shown.out
    assert len(started) == 4
    _, alone = train(configs[3], out="alone")
    on_test_days = run_sweep("s", resume=True, days="test").trials[3].figures["regret"]
    assert on_test_days == alone["learned"].regret.mean != regrets[1]


def test_a_resumed_sweep_gains_trials_and_loses_none(dsm, started, tmp_path):
    assert dsm("sweep", "relay.yaml", "--seeds=7,", "--out=s", "--json").json["days"] == "test"
    for arguments, words in {
        ("--seeds=7,",): "holds a sweep",
        ("--seeds=8,", "--resume"): "leaves out its trial relay-seed7",
        ("--seeds=7,", "--resume", "--steps=32"): "began with other settings",
    }.items():
        refused = dsm("sweep", "relay.yaml", "--out=s", *arguments)
        assert (refused.code, words in refused.err) == (2, True), refused.err
    with filelock.FileLock("s/.lock"):
        assert "is running" in dsm("sweep", "s", "--resume").err
    # What a kill leaves while a run folder is being claimed.
    (tmp_path / "s/relay-seed8").mkdir()
    (tmp_path / "s/relay-seed8/config.yaml").touch()
    assert dsm("sweep", "relay.yaml", "--seeds=7,8", "--out=s", "--resume").code == 0
    assert started == ["relay-seed7", "relay-seed8"]

    (tmp_path / "s/relay-seed7/evaluation.json").write_text("{}")
    damaged = dsm("sweep", "s", "--resume")
    assert damaged.code == 1
    assert "relay-seed7: its run folder is damaged" in damaged.out
    assert "mean of 1" in damaged.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--grid=learning_rate=1e-3,-1", "relay learning_rate=-1:"),
        ("--grid=copies=4,65536 --set=n_steps=1000000", "the limit is"),
        ("--grid=evaluation.baselines=[],[idel]", "Did you mean 'idle'"),
        ("--grid=max_step=1,2", "Did you mean 'max_steps'"),
        ("--grid=learning_rate=1e-3,0.001", "the same experiment"),
        ("--grid=gae_lambda=0,1 --grid=train.ppo.gae_lambda=0.5", "the same experiment"),
        ("--grid=gamma=0,0.5", "relay gamma=0.5: train.ppo.gamma"),
        ("--grid=algorithm=ppo,sac", "before the policy's first update"),
        ("--grid=gamma=0 --grid=gamma=1", "appears twice"),
        ("--grid=gamma", "KEY=A,B"),
        ("--grid=gamma=", "has no values"),
        ("--grid=hidden=[4,[8]", "not valid YAML"),
        ("--grid=seed=1,2", "--seeds"),
        ("--seeds=0", "write [0]"),
        ("--seeds=1,1", "appears twice"),
        ("--seeds=0-4", "a list, such as 0,1,2"),
        ("--seeds=1,-1", "no whole number"),
        ("--seeds=9000 --grid=gamma=0,1", "18,000 trials"),
        ("--tracker=mlflw", "Did you mean 'mlflow'"),
        ("--jobs=0", "1 or more"),
        ("--days=tset", "Did you mean 'test'"),
        ("--resume", "needs the sweep's folder"),
        ("--out=.", "holds other files"),
        ("--out=relay.yaml/below", "cannot be written"),
        ("--address=ray://localhost:10001", "HOST:PORT"),
        ("--address=localhost", "HOST:PORT"),
        ("parallel_auctions --set=in_turn=true", "unknown key 'in_turn'"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(dsm, tmp_path, started, arguments, words):
    refused = dsm("sweep", "relay.yaml", *arguments.split())
    assert refused.code == 2
    assert words in refused.err
    assert not started
    assert [path.name for path in tmp_path.iterdir()] == ["relay.yaml"]


def test_trials_reach_the_trackers_as_one_group(dsm, monkeypatch):
    runs = []

    class Recorder(Tracker):
        def start(self, run):
            runs.append((run.name, run.group))

        def log_metrics(self, metrics, step):
            pass

    def make_tracker(name, options):
        return Recorder() if name == "wandb" else real(name, options)

    real = log.make_tracker
    monkeypatch.setattr(log, "make_tracker", make_tracker)
    assert dsm("sweep", "relay.yaml", "--seeds=1", "--tracker=wandb", "--out=runs/rates").code == 0
    # A resumed sweep remembers them.
    assert dsm("sweep", "relay.yaml", "--seeds=2", "--out=runs/rates", "--resume").code == 0
    assert runs == [("relay-seed0", "rates"), ("relay-seed1", "rates")]


def test_an_address_where_nothing_listens_is_refused(dsm):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        refused = dsm("sweep", "relay.yaml", f"--address=127.0.0.1:{reserved.getsockname()[1]}")
    assert (refused.code, "nothing answers" in refused.err) == (2, True)


def test_a_missing_ray_names_its_extra(dsm, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray.tune", None)
    refused = dsm("sweep", "relay.yaml")
    assert (refused.code, "[ray]" in refused.err) == (2, True)


@pytest.mark.parametrize(("held_out", "said"), [(True, "are held out"), (False, "been trained on")])
def test_every_game_is_validated_on_its_validation_split(held_out, said):
    overrides = {"hold_out_validation": held_out}
    result = run_sweep(RELAY, seeds=1, overrides=overrides, days="validation", out="s")
    validated = evaluate(Path("s", result.trials[0].run), split="validation")
    assert result.trials[0].figures["regret"] == validated["learned"].regret.mean
    assert said in result.to_dict()["notes"][0]


def test_a_series_too_short_to_spare_days_is_validated_on_its_training_days(price_file):
    path = price_file(np.random.default_rng(0).uniform(20, 90, (8, 24)))
    short = {**TINY_AUCTION, "prices": path}
    result = run_sweep("parallel_auctions", seeds=1, overrides=short, days="validation", out="s")
    assert "drawn from the training days" in result.to_dict()["notes"][0]
    with pytest.raises(InputError, match="validation"):
        run_sweep("dsm/ParallelAuctions-v1", overrides=short, days="validation", out="v1")
    assert not Path("v1").exists()


def test_a_stored_sweep_keeps_the_days_on_which_it_began_to_validate():
    sweep = {"days": "validation", "out": "s", "resume": True}
    run_sweep(RELAY, seeds=1, **sweep)
    plan = json.loads(Path("s/sweep.json").read_text())
    del plan["validates_on"]
    Path("s/sweep.json").write_text(json.dumps(plan))
    Path("s/relay-seed0/validation.json").unlink()
    result = run_sweep(RELAY, seeds=2, **sweep)
    stored = [json.loads(Path("s", t.run, "validation.json").read_text()) for t in result.trials]
    assert [(scores["split"], scores["seed"]) for scores in stored] == [
        ("train", RELEASED_SEED)
    ] * 2
    assert "drawn from the training days" in result.to_dict()["notes"][0]


def test_an_id_is_swept_solo_with_its_bracket(dsm):
    tiny = {**TINY_AUCTION, "evaluation.exploitability": True}
    game = "dsm/ParallelAuctions-v1"
    result = run_sweep(game, seeds=1, overrides=tiny, grid={"slots_needed": [2]}, out="s")
    (trial,) = result.trials
    assert trial.run == "dsm_parallelauctions-v1-slots_needed=2-seed0"
    stored = json.loads(Path("s", trial.run, "validation.json").read_text())
    at_least = stored["policies"]["learned"]["exploitability"]["at_least"]
    (point,) = result.to_dict()["points"]
    assert (point["config"], point["game"]) == (game, game)
    assert point["exploitability_at_least"] == at_least > 0
    row = next(csv.DictReader(Path("s/summary.csv").read_text().splitlines()))
    assert (row["game"], float(row["exploitability_at_least"])) == (game, at_least)
    text = " ".join(dsm("sweep", "s", "--resume").out.split())
    assert text.startswith(f"{game} (")
    assert "solo against cheapest_slots. Wrappers: " in text
    assert "score regret payoff exploitability at least at most" in text
    assert "The upper end is" in text


def test_listed_households_stay_with_a_sweep_when_their_file_is_gone(dsm):
    Path("homes.json").write_text(json.dumps([{"slots_needed": need} for need in (1, 2, 3)]))
    tiny = [f"--set={key}={json.dumps(value)}" for key, value in TINY_AUCTION.items()]
    done = dsm("sweep", "dsm/ParallelAuctions-v1", "--households=homes.json", "--seeds=1", *tiny)
    assert "households=3 listed" in " ".join(done.out.split()), done.err
    Path("homes.json").unlink()
    assert dsm("sweep", *Path("runs").iterdir(), "--resume", "--days=validation").code == 0


def test_ids_and_files_of_like_names_get_folders_of_their_own():
    Path("dsm_planauction-v1.yaml").write_text(json.dumps(RELAY))
    configs = ["dsm/PlanAuction-v1", {"mechanism": "dsm/PlanAuction-v1"}, "dsm_planauction-v1.yaml"]
    names = [trial.point for trial in plan_trials(configs, 1, {}, {})]
    assert names == ["dsm_planauction-v1", "dsm_planauction-v1-2", "dsm_planauction-v1-3"]


def test_ctrl_c_in_a_compiled_function_says_how_to_go_on(dsm, monkeypatch):
    def schedule(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr("dsm_agents.sweep.scheduling.schedule", schedule)
    done = dsm("sweep", "relay.yaml", "--out=-s")
    assert done.code == 130
    assert done.err.endswith(f"To go on, run: dsm sweep .{os.sep}-s --resume")


def test_rivals_that_workers_could_not_be_sent_are_refused():
    with pytest.raises(InputError, match="a sweep must name its rivals"):
        run_sweep(RELAY, overrides={"arrangement": "solo", "rivals": np.negative})


def test_a_node_with_another_data_file_trains_nothing(price_file, tmp_path):
    path = price_file(np.full((100, 24), 50.0))
    [trial] = plan_trials(["parallel_auctions"], 1, {}, {"prices": path.name})
    assert trial.config["env"]["prices"]["path"] == str(path)
    context = Context(tmp_path / "s", "test", {}, ())
    price_file(np.full((100, 24), 60.0))
    with pytest.raises(InputError, match="has changed since the sweep began"):
        run_trial(trial, context)
    path.unlink()
    with pytest.raises(InputError, match="is missing"):
        run_trial(trial, context)
    assert not context.folder.exists()


def test_a_sweep_resumes_with_each_file_of_its_grid_moved(dsm, follow, price_file, interrupt_after):
    prices = np.random.default_rng(0).uniform(20, 90, (12, 24))
    files = [price_file(prices, "a.csv"), price_file(prices + 1, "b.csv")]
    sweep = {"seeds": 1, "overrides": TINY_AUCTION, "days": "test", "out": "s"}
    interrupt_after(rounds=1)
    with pytest.raises(KeyboardInterrupt):
        run_sweep("parallel_auctions", grid={"prices": files}, **sweep)
    first, second = (path.rename(path.with_name(f"new {path.name}")) for path in files)
    for wrong in (["--prices", price_file(prices + 2)], ["--prices", first, "--steps=64"]):
        assert "keeps its own settings and data" in dsm("sweep", "s", "--resume", *wrong).err
    missing = follow(dsm("sweep", "s", "--resume"), PATH=first)
    assert "b.csv is missing" in missing.err
    assert follow(missing, PATH=second).code == 0
    runs = [Run(Path("s", trial.run)) for trial in run_sweep("s", resume=True).trials]
    assert [run.config.sources()["prices"].path for run in runs] == [first, second]


def test_a_sweep_notices_other_rivals_and_follows_moved_ones(dsm, follow):
    solo = ["relay.yaml", "--set=arrangement=solo"]
    dsm("train", *solo, "--out=rival")
    sweep = ["sweep", *solo, "--out=s", "--resume"]
    assert dsm(*sweep, "--seeds=1", "--set=rivals=./rival").code == 0
    Path("rival").rename("moved")
    dsm("train", *solo, "--out=rival", "--seed=1")
    replaced = dsm(*sweep, "--seeds=2", "--set=rivals=./rival")
    assert "began with other data or rivals" in replaced.err
    assert follow(replaced).code == 0
    assert dsm(*sweep, "--seeds=2", "--set=rivals=./moved").code == 0


def test_a_sweep_that_another_overtook_before_the_lock_writes_nothing(monkeypatch, started):
    lock = filelock.FileLock

    def overtaken(path):
        monkeypatch.setattr(filelock, "FileLock", lock)
        run_sweep(RELAY, seeds=[1], out="s")
        return lock(path)

    monkeypatch.setattr(filelock, "FileLock", overtaken)
    with pytest.raises(InputError, match="another sweep has just written here"):
        run_sweep(RELAY, seeds=[2], out="s")
    assert [trial.run for trial in run_sweep("s", resume=True).trials] == started == ["relay-seed1"]


def test_a_held_summary_does_not_end_the_sweep(hold, caplog):
    held = hold("summary.csv")
    assert run_sweep(RELAY, seeds=1, out="s").is_complete
    assert caplog.text.count("summary.csv: cannot be written") == 1
    held.clear()
    run_sweep("s", resume=True)
    assert "1 of 1 finished" in Path("s/summary.csv").read_text()


def test_a_stored_sweep_in_turn_keeps_its_gamma_with_a_warning(interrupt_after, caplog):
    interrupt_after(rounds=0)
    with pytest.raises(KeyboardInterrupt):
        run_sweep(RELAY, seeds=1, out="s")
    shutil.rmtree("s/relay-seed0")
    plan = Path("s/sweep.json")
    earlier = plan.read_text().replace('"gamma": 0.0', '"gamma": 0.99')
    plan.write_text(re.sub(r',\s*"rivals_sha256": null', "", earlier))
    assert run_sweep("s", resume=True).is_complete
    assert Run(Path("s/relay-seed0")).config.train.ppo.gamma == 0.99
    assert "goes on as it began" in caplog.text


def test_any_values_give_distinct_and_harmless_folder_names():
    texts = ["a", "A", "a/b", "a b", "../..", "é", "x" * 300, "x" * 301, "", "-", "a-seed0"]
    trials = plan_trials([RELAY, RELAY], np.arange(2), {"description": texts}, {})
    names = {trial.name.casefold() for trial in trials}
    assert len(names) == 2 * 2 * len(texts)
    assert all(len(name) < 130 and set(name).isdisjoint("/\\ :") for name in names)


def test_users_text_stays_text_and_an_undefined_score_has_no_mean(tmp_path):
    trials = [
        TrialResult("r", "=1+1", {"description": "@x"}, seed, "finished", figures)
        for seed, score in enumerate([0.5, None])
        for figures in [{**dict.fromkeys(FIGURES, -2.0), "score": score}]
    ]
    SweepResult(tmp_path, "test", tuple(trials)).write()
    mean = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))[2]
    cells = [mean[name] for name in ("config", "description", "score", "payoff")]
    assert cells == ["'=1+1", "'@x", "", "-2.0"]
