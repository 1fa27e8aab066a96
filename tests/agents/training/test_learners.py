"""The algorithms and the arrangements, and resuming each of them."""

import inspect
import pickle
import shutil
import signal
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest

import dsm_envs
from dsm_agents import Run, evaluate, load_config, load_policy, train
from dsm_agents.config.hyperparameters import ALGORITHMS
from dsm_agents.runs.claims import claimed
from dsm_envs import ByHousehold, InputError

pytest.importorskip("stable_baselines3")

import torch

from dsm_agents.policies.architectures import MODEL_TYPES
from dsm_agents.training.learners import Learners
from dsm_agents.training.leave_one_out import LeaveOneOutBuffer
from dsm_agents.vec_env import HouseholdVecEnv

AUCTION = {"mechanism": "parallel_auctions", "env": {"n_households": 3, "n_slots": 4}}
MARKET = {**AUCTION, "env": {**AUCTION["env"], "market": "price_maker", "days_per_episode": 3}}
RELAY = {"mechanism": "relay", "env": {"n_households": 3}}
SMALL = {"steps": 192, "copies": 4, "hidden": [8], "checkpoint_every_s": 1e-9, "evaluations": 0}
SMALL |= {"evaluation.episodes": 4, "evaluation.baselines": [], "batch_size": 8}
PPO = {**SMALL, "n_steps": 2, "n_epochs": 1}
SAC = {**SMALL, "algorithm": "sac", "learning_starts": 80, "steps": 160}
TD3 = {**SAC, "algorithm": "td3", "action_noise": {"kind": "ornstein_uhlenbeck"}}
TRIES = {**PPO, "tries": 2, "gamma": 0}

RUNS = {
    "ppo": (MARKET, {**PPO, "arrangement": "self_play", "normalise_observations": True}),
    "ppo with sde": (RELAY, {**PPO, "use_sde": True, "rivals": "random", "steps": 64}),
    "tries": (MARKET, {**TRIES, "network": "shared"}),
    "sac": (MARKET, {**SAC, "network": "shared", "buffer_size": 48}),
    "td3": (MARKET, {**TD3, "network": "shared", "normalise_observations": True}),
    "a policy for each": (MARKET, {**PPO, "arrangement": "independent"}),
    "groups in turn": (RELAY, {**TRIES, "arrangement": "independent", "groups": [[0, 2], [1]]}),
    "groups of sac": (RELAY, {**SAC, "arrangement": "independent", "groups": 2, "steps": 320}),
}


pytestmark = pytest.mark.usefixtures("no_picture")


def weights(run):
    policy = load_policy(run)
    models = policy.policies if isinstance(policy, ByHousehold) else [policy]
    return torch.cat([v.flatten() for m in models for v in m.policy.state_dict().values()])


@pytest.mark.parametrize("name", RUNS)
def test_a_resumed_run_ends_exactly_as_an_unbroken_one(name, tmp_path, interrupt_after):
    config, overrides = RUNS[name]
    whole, result = train(config, overrides=overrides, out=tmp_path / "whole")
    untrained = Learners(load_config(config, overrides)).models
    trained = [MODEL_TYPES[whole.config.train.algorithm].load(path) for path in whole.model_paths]
    for before, after in zip(untrained, trained, strict=True):
        assert not np.array_equal(*(m.policy.parameters_to_vector() for m in (before, after)))

    interrupt_after(rounds=4 if name in ("sac", "td3") else 3)
    with pytest.raises(KeyboardInterrupt):
        train(config, overrides=overrides, out=tmp_path / "broken")
    resumed, resumed_result = train(tmp_path / "broken", resume=True)
    assert torch.equal(weights(whole), weights(resumed))
    assert resumed_result == result


def test_a_killed_run_resumes_to_the_same_model(tmp_path):
    overrides = {**TRIES, "steps": 512, "n_slots": 4}
    flags = [f"--set={key}={value}" for key, value in overrides.items()]
    command = [sys.executable, "-c", "from dsm_agents.cli import main; main()", "train"]
    killed = Run(tmp_path / "killed")
    with subprocess.Popen([*command, "parallel_auctions", *flags, "--out", killed]) as process:
        while not killed.checkpoint_path.exists() and process.poll() is None:
            time.sleep(0.01)
        with pytest.raises(InputError, match="is running"), claimed(killed.path, "run"):
            pass
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not killed.model_path.exists()
    train(killed.path, overrides={}, resume=True)
    rarely = {**overrides, "checkpoint_every_s": 99}
    whole, _ = train("parallel_auctions", overrides=rarely, out=tmp_path / "whole")
    assert torch.equal(weights(killed), weights(whole))


def test_measuring_on_the_way_does_not_change_the_model(tmp_path):
    plain, _ = train(RELAY, overrides=PPO, out=tmp_path / "plain")
    measured, _ = train(RELAY, overrides={**PPO, "evaluations": 5}, out=tmp_path / "measured")
    assert torch.equal(weights(plain), weights(measured))


@pytest.mark.parametrize("episodes", [None, pickle.dumps([{"laid_out": "otherwise"}])])
def test_a_checkpoint_of_another_version_goes_on_from_its_weights(
    episodes, tmp_path, interrupt_after, caplog
):
    interrupt_after(rounds=3)
    with pytest.raises(KeyboardInterrupt):
        train(RELAY, overrides=PPO, out=tmp_path)
    path = Run(tmp_path).checkpoint_path
    with zipfile.ZipFile(path) as new:
        members = {name: new.read(name) for name in new.namelist()}
    members["episodes.pkl"] = episodes
    with zipfile.ZipFile(path, "w") as old:
        for name, content in members.items():
            if episodes or not name.endswith(".pkl"):
                old.writestr(name, content)
    run, _ = train(tmp_path, resume=True)
    assert "another version" in caplog.text
    assert load_policy(run).num_timesteps == 192


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_hyperparameter_can_be_set_and_has_its_usual_default(algorithm):
    arguments = inspect.signature(MODEL_TYPES[algorithm]).parameters
    no_hyperparameters = {"policy", "env", "policy_kwargs", "seed", "device", "verbose"}
    no_hyperparameters |= {"tensorboard_log", "stats_window_size", "optimize_memory_usage"}
    defaults = ALGORITHMS[algorithm]()
    for name, argument in arguments.items():
        if not (name in no_hyperparameters or name.startswith("_") or "buffer_" in name[1:]):
            is_ours = (algorithm, name) == ("td3", "action_noise")
            assert is_ours or getattr(defaults, name) == argument.default


def test_short_keys_and_network_settings_reach_the_chosen_algorithm():
    overrides = {**SAC, "tau": 0.25, "n_critics": 3, "critic_hidden": [5], "activation": "elu"}
    overrides |= {"optimizer": "adamw", "weight_decay": 0.5, "ent_coef": "auto_0.1"}
    (model,) = Learners(load_config(AUCTION, overrides)).models
    assert (model.tau, len(model.critic.q_networks)) == (0.25, 3)
    assert model.critic.qf0[0].out_features == 5
    assert isinstance(model.actor.latent_pi[1], torch.nn.ELU)
    assert isinstance(model.actor.optimizer, torch.optim.AdamW)
    assert model.actor.optimizer.defaults["weight_decay"] == 0.5
    assert model.log_ent_coef.exp().item() == pytest.approx(0.1)


@pytest.mark.parametrize("network", ["mlp", "shared"])
def test_an_untrained_policy_begins_at_its_initial_action(network):
    learners = Learners(load_config(AUCTION, {**PPO, "network": network, "initial_action": -0.7}))
    actions, _ = learners.policy.predict(learners.rows[0].reset(), deterministic=True)
    assert actions == pytest.approx(-0.7, abs=0.1)


@pytest.mark.parametrize(("asked", "size"), [(10, 10), (16, 16), (29, 16), (99, 30), (3, 4)])
def test_a_rollout_is_split_into_nearly_equal_batches_of_whole_moves(asked, size):
    overrides = {**TRIES, "copies": 5, "n_steps": 3, "batch_size": asked}
    learners = Learners(load_config(AUCTION, overrides))
    learners.learn_one_round()
    assert learners.policy.batch_size == size


def test_the_statistics_of_observations_are_saved_inside_the_model(tmp_path):
    run, result = train(RELAY, overrides={**PPO, "normalise_observations": True}, out=tmp_path)
    plainly_loaded = MODEL_TYPES["ppo"].load(run.model_path)
    assert plainly_loaded.policy.features_extractor.mean.abs().max() > 0
    assert evaluate(run.config, plainly_loaded)["policy"] == result["learned"]


@pytest.mark.parametrize("spec", dsm_envs.mechanisms(), ids=lambda spec: spec.name)
def test_each_try_is_paid_what_it_would_get_alone_and_the_first_goes_on(spec):
    mechanism = dsm_envs.make_mechanism(spec.name, n_households=3)

    def started(tries):
        env = HouseholdVecEnv(mechanism, 2, households=[0, 2], tries=tries)
        env.seed(1)
        return env, env.reset()

    env, seen = started(tries=3)
    actions = np.random.default_rng(0).uniform(-1, 1, (env.num_envs, mechanism.action_size))
    after, rewards, _, _ = env.step(actions)
    for attempt, rows in enumerate(np.split(np.arange(env.num_envs), 3)):
        alone, seen_alone = started(tries=1)
        after_alone, rewards_alone, _, _ = alone.step(actions[rows])
        assert np.array_equal(seen[rows], seen_alone)
        assert rewards[rows] == pytest.approx(rewards_alone)
        assert attempt or np.array_equal(after, np.tile(after_alone, (3, 1)))


def test_a_try_is_judged_against_the_other_tries_of_its_move():
    learners = Learners(load_config(AUCTION, {**TRIES, "tries": 4, "copies": 2, "n_steps": 1}))
    (model,) = learners.models
    buffer = model.rollout_buffer
    assert isinstance(buffer, LeaveOneOutBuffer)
    buffer.rewards[0] = [4, 100, 0, 100, 1, 100, 2, 100]
    buffer.compute_returns_and_advantage(None, None)
    assert buffer.advantages[0] == pytest.approx([3, 0, -7 / 3, 0, -1, 0, 1 / 3, 0])

    model.lr_schedule, model.train = lambda _: 0.0, lambda: None
    learners.learn_one_round()
    (batch,) = buffer.get(8)
    _, log_probs, _ = model.policy.evaluate_actions(batch.observations, batch.actions)
    assert len(batch.observations) == 2
    assert torch.allclose(log_probs, batch.old_log_prob, atol=1e-5)


def test_households_play_their_own_policies():
    env = dsm_envs.parallel_env("parallel_auctions", n_households=3, n_slots=4)
    env.reset(seed=0)
    high, low = (lambda seen, a=a: np.full((len(seen), 4), a) for a in (0.5, -0.5))
    actions = env.actions_of(ByHousehold([high, low, high]))
    assert [action[0] for action in actions.values()] == [0.5, -0.5, 0.5]
    with pytest.raises(InputError, match="policies for 2 households"):
        env.actions_of(ByHousehold([high, low]))


@pytest.fixture(scope="module")
def ranking_run(tmp_path_factory):
    overrides = {**TRIES, "arrangement": "self_play", "wrap": {"ranking": None}}
    return train(MARKET, overrides=overrides, out=tmp_path_factory.mktemp("ranking"))


def test_a_trained_policy_brings_its_wrappers_along(ranking_run):
    run, result = ranking_run
    unwrapped = {**MARKET, "arrangement": "self_play", "evaluation": run.config.evaluation}
    assert evaluate(unwrapped, load_policy(run))["policy"] == result["learned"]
    env = dsm_envs.parallel_env("parallel_auctions", **MARKET["env"])
    env.reset(seed=0)
    assert set(np.concatenate(list(env.actions_of(load_policy(run)).values()))) == {-1, 1}
    with pytest.raises(InputError, match="trained on parallel_auctions"):
        evaluate(RELAY, load_policy(run))


def test_a_trained_policy_is_the_opponent_in_another_run(ranking_run, tmp_path):
    rival, together = ranking_run
    copy = Run(shutil.copytree(rival.path, tmp_path / "rival"))
    with zipfile.ZipFile(rival.model_path) as whole, zipfile.ZipFile(copy.model_path, "w") as part:
        # The member `data` is the one that could run code, and a config must not.
        part.writestr("policy.pth", whole.read("policy.pth"))
    against = {**PPO, "rivals": str(copy.path)}
    run, result = train(MARKET, overrides=against, out=tmp_path / "run")
    assert any(str(copy.path) in note for note in result.notes)
    mirrored = evaluate(run, load_policy(rival))["policy"]
    assert mirrored.household_payoffs == together["learned"].household_payoffs

    usual, _ = train(MARKET, overrides=PPO, out=tmp_path / "usual")
    assert not torch.equal(weights(run), weights(usual))
    with pytest.raises(InputError, match="settings that it was trained with"):
        train(MARKET, overrides={**against, "n_slots": 6}, out=tmp_path / "other")


def test_a_group_that_never_moves_is_refused():
    with pytest.raises(InputError, match="never get a turn"):
        HouseholdVecEnv("tcl_game", households=[1, 2], n_households=3, n_tcls=1).reset()
