"""The policies that come with the package, and training that begins from weights."""

import zipfile

import gymnasium
import numpy as np
import pytest

from dsm_agents import Run, evaluate, load_config, load_policy, make_env, train
from dsm_agents.benchmarking.boards import boards
from dsm_agents.config.pretrained import FOLDER, pretrained_names
from dsm_envs import InputError

pytest.importorskip("stable_baselines3")

import torch

from dsm_agents.training.learners import Learners

BIDDER = "pretrained:pay_as_bid"
FEW = {"evaluation.episodes": 2, "evaluation.baselines": []}
STILL = {**FEW, "steps": 64, "copies": 1, "batch_size": 8, "evaluations": 0, "learning_rate": 1e-12}
STILL |= {"rivals": "truthful", "payment_rule": "vcg"}

pytestmark = pytest.mark.usefixtures("no_picture")


def weights(run):
    return torch.cat([each.flatten() for each in load_policy(run).policy.state_dict().values()])


def shipped_files():
    return {path: path.read_bytes() for path in FOLDER.rglob("*") if path.is_file()}


def test_each_board_with_days_of_its_own_has_a_policy_of_weights_alone():
    own = [name for name, board in boards().items() if not board.prices_column]
    assert pretrained_names() == sorted(f"pretrained:{name}" for name in own)
    assert sum(map(len, shipped_files().values())) < 700_000
    for path in FOLDER.glob("*/model.zip"):
        with zipfile.ZipFile(path) as archive:
            assert archive.namelist() == ["policy.pth"]


@pytest.mark.parametrize("name", pretrained_names())
def test_a_trained_policy_is_of_its_board_and_acts_in_it(name):
    board, config = boards()[name.removeprefix("pretrained:")], load_config(name)
    assert (config.mechanism, config.arrangement) == (board.game, board.arrangement)
    env = make_env(load_config(name, {"arrangement": "solo"}))
    action, _ = load_policy(name).predict(env.reset(seed=0)[0], deterministic=True)
    assert env.action_space.contains(action)


def test_a_trained_policy_has_learned_and_plays_the_rivals():
    few = {"evaluation.episodes": 200}
    played = evaluate(
        "dsm/PlanAuction-v1", load_policy("pretrained:plan_auction"), overrides=few, baselines=[]
    )
    assert played["policy"].score.mean > 0.95

    def earned(rivals):
        envs = gymnasium.make_vec("dsm/PayAsBid-v1", 200, rivals=rivals)
        return envs.step(0.6 * (envs.reset(seed=0)[0][:, :12] + 1) - 1)[1]

    assert np.array_equal(earned(BIDDER), earned(load_policy(BIDDER)))
    assert earned("truthful").mean() < earned(BIDDER).mean() < earned("no_bid").mean()


def test_a_trained_policy_learns_on_as_an_ordinary_model():
    model = load_policy("pretrained:plan_auction")
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters()).detach()
    model.set_env(make_env("pretrained:plan_auction"))
    model.learn(1)
    moved = (torch.nn.utils.parameters_to_vector(model.policy.parameters()) - before).abs().max()
    assert 0 < moved < 0.01


def test_training_begins_from_a_trained_policy_or_a_run_and_leaves_both(tmp_path):
    files = shipped_files()
    first = train(BIDDER, overrides=STILL, out=tmp_path / "first")[0]
    overrides = {**STILL, "start_from": str(first.path), "seed": 7}
    second = train("pay_as_bid", overrides=overrides, out=tmp_path / "second")[0]
    for run in (first, second):
        assert torch.allclose(weights(run), weights(BIDDER), atol=1e-6)
    assert shipped_files() == files
    first.path.rename(tmp_path / "moved")
    assert evaluate(Run.open(second.path))["learned"].quantity.mean >= 0


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"hidden": [4]}, "another hidden"),
        ({"wrap.value_share.highest": 2}, "another wrap"),
        ({"start_from": "pretrained:pay_as_bit"}, "unknown policy"),
        ({"start_from": "nowhere"}, "not a run folder"),
    ],
)
def test_weights_that_do_not_fit_are_refused_before_a_folder_exists(tmp_path, changes, fault):
    with pytest.raises(InputError, match=fault):
        train(BIDDER, overrides=STILL | changes, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("words", [["report"], ["train", "--resume"]])
def test_no_command_writes_into_the_package(dsm, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = shipped_files()
    refused = dsm(*words, BIDDER)
    assert refused.code == 2
    assert shipped_files() == files


def test_a_report_on_weights_alone_says_how_to_score_them(dsm):
    assert f"run: dsm evaluate {BIDDER}" in dsm("report", BIDDER).err


@pytest.mark.parametrize(("initial", "share_on"), [(-1, 0.018), (0, 0.5), (0.5, 0.881)])
def test_the_initial_action_weighs_discrete_choices(initial, share_on):
    config = load_config("tcl_real_time", {"initial_action": initial, "copies": 1})
    model = Learners(config).models[0]
    seen = torch.zeros((1, *model.observation_space.shape))
    chances = model.policy.get_distribution(seen).distribution.probs
    assert chances[0, 1].item() == pytest.approx(share_on, abs=0.005)
