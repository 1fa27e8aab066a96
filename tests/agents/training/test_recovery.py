"""What can go wrong around a run, and that the command which each message recommends works."""

import csv
import errno
import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from dsm_agents import Run, load_config, load_policy, train
from dsm_agents.output.files import write_atomically
from dsm_agents.runs import claims
from dsm_envs import InputError

pytest.importorskip("stable_baselines3")

import filelock

from dsm_agents.training.learners import Learners

pytestmark = pytest.mark.usefixtures("no_picture")

RELAY = {"mechanism": "relay", "env": {"n_households": 2}}
AUCTION = {"mechanism": "parallel_auctions", "env": {"n_households": 2, "n_slots": 4}}
SMALL = {"steps": 32, "copies": 4, "hidden": [4], "checkpoint_every_s": 1e-9, "evaluations": 0}
SMALL |= {"evaluation.episodes": 2, "evaluation.baselines": [], "batch_size": 8}
PPO = {**SMALL, "n_steps": 2, "n_epochs": 1}
DEEP = {"network": "shared", "hidden": [4] * 4}
ALL_STEPS = [8, 16, 24, 32]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("relay.yaml").write_text(json.dumps(RELAY))


@pytest.fixture
def stopped(interrupt_after):
    """A run that has a checkpoint after two rounds."""

    def make(config=RELAY, out="my run", **changes):
        interrupt_after(rounds=2)
        with pytest.raises(KeyboardInterrupt):
            train(config, overrides={**PPO, **changes}, out=out)
        return Run(Path(out))

    return make


def flags(overrides):
    return [f"--set={key}={value}" for key, value in overrides.items()]


def weights(run):
    return load_policy(run).policy.parameters_to_vector().tolist()


def logged_steps(path):
    return [int(row["step"]) for row in csv.DictReader(path.read_text().splitlines())]


def test_each_refusal_of_a_folder_ends_in_a_command_that_works(dsm, follow, stopped):
    begun = stopped(out="-my run")
    for arguments in [
        ["train", "relay.yaml", "--out=-my run"],
        ["train", "relay.yaml", "--out=-my run", "--resume"],
        ["evaluate", "./-my run"],
    ]:
        kept = shutil.copytree(begun, "kept")
        assert follow(dsm(*arguments)).code == 0
        assert begun.is_finished
        shutil.rmtree(begun)
        shutil.move(kept, begun)
    train(begun.path, resume=True)
    assert "learned" in follow(dsm("train", "./-my run", "--resume")).out
    begun.model_path.unlink()
    assert "Run folder: runs" in follow(dsm("evaluate", "./-my run")).out


def test_a_truncated_checkpoint_is_kept_and_the_run_starts_over(dsm, follow, stopped):
    run = stopped()
    run.checkpoint_path.write_bytes(part := run.checkpoint_path.read_bytes()[:500])
    assert follow(dsm("train", run.path, "--resume")).code == 0
    assert (run.checkpoint_path.parent / "latest.damaged-1.zip").read_bytes() == part
    assert weights(run) == weights(train(RELAY, overrides=PPO, out="whole")[0])
    assert logged_steps(run.metrics_path) == ALL_STEPS


def test_a_run_resumes_with_its_data_moved_but_not_changed(dsm, follow, stopped, price_file):
    prices = np.random.default_rng(0).uniform(0, 200, (12, 24))
    old, other = price_file(prices), price_file(prices + 1, "other.csv")
    env = {"history_days": 2, "window_slots": 4, "slots_needed": 2, "reward": "sampled"}
    config = {**AUCTION, "env": {**env, "prices": {"path": str(old), "scale": 2}}}
    whole, _ = train(config, overrides=PPO, out="whole")
    run = stopped(config)
    new = old.rename(old.with_name("new place.csv"))

    changed = dsm("train", run.path, "--resume", "--prices", other)
    assert "other.csv is not what the run began with" in changed.err
    reseeded = dsm("train", run.path, "--resume", "--prices", new, "--seed=1")
    assert reseeded.err.endswith(f"--resume --prices '{new}'")
    missing = dsm("train", run.path, "--resume")
    assert "prices.csv is missing" in missing.err
    assert follow(missing, PATH=new).code == 0
    assert weights(run) == weights(whole)
    source = run.config.sources()["prices"]
    assert (source.path, source.scale) == (new, 2)

    assert run.warnings_for(run.config) == []
    (data,) = run.warnings_for(load_config(run.config, {"prices": other}))
    (split,) = run.warnings_for(load_config(run.config, {"test_from": "2024-01-05"}))
    assert ("data of prices" in data, "split" in split) == (True, True)


def test_rivals_may_move_and_cannot_be_replaced_unnoticed(dsm, follow, stopped):
    train(RELAY, overrides=PPO, out="rival")
    run = stopped(rivals="./rival")
    Path("rival").rename("moved")
    train(RELAY, overrides={**PPO, "seed": 1}, out="rival")
    assert "is not the one that this run was trained against" in run.warnings_for(run.config)[-1]

    earlier = Run(shutil.copytree(run, Path("of version 0.1.0")))
    record = {key: value for key, value in run.record.items() if key != "rivals_sha256"}
    (earlier.path / "run.json").write_text(json.dumps(record))
    assert train(earlier.path, resume=True)[0].warnings_for(earlier.config) == []

    replaced = dsm("train", run.path, "--resume")
    assert "rival is not what the run began with" in replaced.err
    assert follow(replaced, PATH="./moved").code == 0
    assert Path(run.config.rivals).name == "moved"
    assert run.warnings_for(run.config) == []


def test_rivals_that_are_a_python_object_are_passed_again(dsm, stopped):
    def generous(seen):
        return np.ones((len(seen), 1))

    run = stopped(rivals=generous)
    assert 'overrides={"rivals": policy}' in dsm("train", "relay.yaml", "--out", run.path).err
    train(run.path, resume=True, overrides={"rivals": generous})
    whole, _ = train(RELAY, overrides={**PPO, "rivals": generous}, out="whole")
    assert weights(run) == weights(whole)


def test_a_folder_in_use_is_refused(dsm, stopped):
    run = stopped()
    for folder, arguments in [(run.path, []), (run.path, ["--resume"]), (Path("new"), [])]:
        with claims.claimed(folder, "test"):
            before = sorted(folder.rglob("*"))
            refused = dsm("train", "relay.yaml", *flags(PPO), "--out", folder, *arguments)
            assert (refused.code, "is running" in refused.err) == (2, True)
            assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize("resume", [False, True])
def test_a_run_that_another_overtook_before_the_lock_writes_nothing(stopped, monkeypatch, resume):
    if resume:
        stopped()
    lock = filelock.FileLock

    def overtaken(path):
        monkeypatch.setattr(filelock, "FileLock", lock)
        train(RELAY, overrides={**PPO, "seed": 0 if resume else 2}, out="my run", resume=resume)
        return lock(path)

    monkeypatch.setattr(filelock, "FileLock", overtaken)
    with pytest.raises(InputError, match="finished"):
        train(RELAY, overrides=PPO, out="my run", resume=resume)
    assert Run(Path("my run")).config.seed == (0 if resume else 2)


def test_runs_that_begin_in_one_second_get_their_own_folders(monkeypatch):
    monkeypatch.setattr(claims, "datetime", type("Clock", (), {"now": lambda: datetime.min}))
    assert len({claims.new_folder("relay") for _ in range(3)}) == 3


def test_a_file_system_without_locks_still_trains(monkeypatch, caplog):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert train(RELAY, overrides=PPO, out="run")[0].is_finished
    assert "has no locks" in caplog.text


def test_a_held_metrics_file_and_checkpoint_lose_nothing(hold, stopped, caplog):
    held = hold("metrics.csv")
    run = stopped()
    assert logged_steps(run.path / "metrics.pending.csv") == [8, 16]
    assert caplog.text.count("metrics.csv: cannot be written") == 1
    held.clear()
    hold("latest.zip")
    train(run.path, resume=True)
    assert caplog.text.count("latest.zip: cannot be written") == 1
    assert logged_steps(run.metrics_path) == ALL_STEPS
    assert not [*run.path.glob("*pending*"), *run.path.rglob("*.partial")]


def test_the_last_rows_and_the_results_wait_for_their_files(hold):
    hold("metrics.csv", times=len(ALL_STEPS) + 2)
    hold("model.zip", "evaluation.json", "comparison.png", "run.json", times=2)
    run, _ = train(RELAY, overrides=PPO, out="run")
    assert run.is_finished
    assert logged_steps(run.metrics_path) == ALL_STEPS


def test_a_model_that_cannot_be_written_is_not_trained_twice(dsm, follow, hold, monkeypatch):
    held = hold("model.zip")
    failed = dsm("train", "relay.yaml", *flags({**PPO, "checkpoint_every_s": 99}))
    held.clear()
    monkeypatch.delattr(Learners, "learn_one_round")
    assert follow(failed).code == 0


def test_a_write_that_waiting_cannot_help_fails_at_once(monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: pytest.fail("it waited"))
    Path("folder").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(Path("folder"), "text")


def test_metrics_that_a_spreadsheet_saved_in_its_own_form_are_kept(stopped):
    run = stopped()
    run.metrics_path.write_text(saved := run.metrics_path.read_text().replace(",", ";"))
    train(run.path, resume=True)
    assert (run.path / "metrics.damaged-1.csv").read_text() == saved
    assert logged_steps(run.metrics_path) == [24, 32]


@pytest.mark.parametrize(
    "changes",
    [
        {"n_steps": 2, "learning_rate": 1e3},
        {"n_steps": 2, "learning_rate": 1e12, "tries": 2, "gamma": 0, "network": "shared"},
        {"n_steps": 2, "learning_rate": 1e12, "arrangement": "independent"},
        {"algorithm": "sac", "learning_starts": 8, "learning_rate": 1e12, **DEEP},
        {"algorithm": "td3", "learning_starts": 8, "learning_rate": 1e12, **DEEP},
        # One update, after which the weights are finite and the actions are not.
        {"n_steps": 8, "batch_size": 32, "n_epochs": 1, "learning_rate": 1e12, **DEEP},
    ],
)
def test_a_diverging_learner_ends_in_a_message(dsm, follow, changes):
    Path("auction.yaml").write_text(json.dumps(AUCTION))
    ended = dsm("train", "auction.yaml", *flags({**SMALL, **changes}), "--out=run")
    assert "learning_rate: the learner has diverged" in ended.err
    assert not Run(Path("run")).is_finished
    assert follow(ended).code == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_run_is_refused_exactly_if_it_would_never_update(seed):
    rng = np.random.default_rng(seed)
    changes = {"algorithm": "sac"} if seed % 2 else {"algorithm": "td3", "policy_delay": 10}
    changes |= {"learning_starts": int(rng.integers(50, 90)), "copies": int(rng.integers(2, 4))}
    changes |= {"train_freq": int(rng.integers(1, 3)), "gradient_steps": int(rng.choice([-1, 1]))}
    with pytest.raises(InputError, match="before the policy's first update") as refusal:
        train(RELAY, overrides={**SMALL, **changes, "steps": 1}, out="run")
    assert not Path("run").exists()
    steps = int(str(refusal.value).split()[-1])
    learners = Learners(load_config(RELAY, {**SMALL, **changes, "steps": steps}))
    learners.check_plan()
    while learners.rounds_done < learners.rounds:
        with pytest.raises(InputError, match="never updated"):
            learners.check_updated()
        learners.learn_one_round()
    learners.check_updated()


def test_other_runs_without_an_update_are_not_reported_as_learned(monkeypatch):
    idle = {**SMALL, "algorithm": "sac", "learning_starts": 0, "gradient_steps": 0}
    with pytest.raises(InputError, match="gradient_steps: with 0"):
        train(RELAY, overrides=idle, out="run")
    monkeypatch.setattr(Learners, "check_plan", lambda _: None)
    with pytest.raises(InputError, match="never updated"):
        train(RELAY, overrides=idle, out="run")
    assert not Path("run/model.zip").exists()
    monkeypatch.setattr(Learners, "check_updated", lambda _: None)
    run, _ = train(RELAY, overrides=idle, out="as version 0.1.0 stored it")
    assert "an untrained network" in run.warnings_for(run.config)[0]


@pytest.mark.parametrize(
    ("changes", "gamma"),
    [
        ({"arrangement": "self_play"}, 0),
        ({"arrangement": "independent", "n_households": 3, "groups": 2}, 0),
        ({"arrangement": "self_play", "algorithm": "sac", "learning_starts": 8}, 0),
        ({"arrangement": "independent"}, 0.99),
        ({"arrangement": "self_play", "in_turn": False}, 0.99),
    ],
)
def test_no_return_adds_up_other_households_rewards(changes, gamma, caplog):
    overrides = {**(SMALL if "algorithm" in changes else PPO), **changes}
    run, _ = train(load_config(RELAY, overrides), out="run")
    assert run.config.train.chosen.gamma == gamma
    assert ("is 0 in place of its default" in caplog.text) == (gamma == 0)
    if gamma == 0:
        with pytest.raises(InputError, match="add: --set gamma=0"):
            train(RELAY, overrides={**overrides, "gamma": 0.99}, out="asked for")
        assert not Path("asked for").exists()


@pytest.mark.parametrize("gamma", [0, 0.99])
def test_a_run_in_turn_resumes_with_the_gamma_that_it_began_with(stopped, caplog, gamma):
    run = stopped(arrangement="self_play")
    run.config_path.write_text(run.config_path.read_text().replace("gamma: 0.0", f"gamma: {gamma}"))
    train(RELAY, overrides={**PPO, "arrangement": "self_play"}, out=run, resume=True)
    assert load_policy(run).gamma == gamma
    assert ("goes on as it began" in caplog.text) == (gamma > 0)
