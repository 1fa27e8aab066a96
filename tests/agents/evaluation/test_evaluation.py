import subprocess
import sys

import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate, load_config
from dsm_agents.evaluation.arena import Arena
from dsm_agents.evaluation.bootstrap import Bootstrap
from dsm_baselines import make_policy
from dsm_envs import InputError

FEW = {"evaluation.episodes": 60}


def test_a_users_copy_of_the_status_quo_scores_exactly_zero():
    layout = dsm_envs.parallel_env("parallel_auctions").observation_layout

    def cheapest(observations):
        parts = layout.unpack(observations)
        return np.where(parts["price_rank"] < parts["slots_needed"], 1.0, -1.0)

    result = evaluate("parallel_auctions", cheapest, overrides=FEW, baselines=[])
    assert list(result.policies) == ["policy", "cheapest_slots", "optimal"]
    assert result["policy"].quantity == result["cheapest_slots"].quantity
    assert (result["policy"].score.low, result["policy"].score.high) == (0, 0)


def test_the_seed_decides_the_days_and_the_other_rows_do_not():
    def cost(seed, baselines):
        overrides = {**FEW, "evaluation.seed": seed}
        return evaluate("parallel_auctions", overrides=overrides, baselines=baselines)["optimal"]

    assert cost(0, []) == cost(0, ["random", "uniform"]) != cost(1, [])


def test_evaluation_days_are_not_those_of_the_same_seed_in_an_environment():
    config = load_config("parallel_auctions", FEW)
    mechanism = config.make_mechanism("train")
    trained_on = mechanism.draw(np.random.default_rng(config.evaluation.seed), 60)
    unseen = Arena(config, "test", config.evaluation.episodes).days
    assert not np.isin(unseen.outlook.normal_mean, trained_on.outlook.normal_mean).any()


def test_the_constant_finds_the_optimum_where_a_constant_is_optimal():
    overrides = {**FEW, "prices": "uniform", "slots_needed": 5, "window_slots": 24}
    result = evaluate("parallel_auctions", overrides=overrides, baselines=["constant"])
    assert result["constant"].score.mean == pytest.approx(1, abs=0.002)


def test_the_constant_is_tuned_on_training_days_only(price_file):
    prices = np.full((60, 24), 140.0)
    prices[:30, 3] = prices[30:, 20] = 10
    settings = {"n_households": 1, "slots_needed": 1, "window_slots": 24, "history_days": 2}
    test_days = dsm_envs.make_mechanism(
        "parallel_auctions", prices=price_file(prices), split="test", **settings
    )
    bids = (make_policy(test_days, "constant").action + 1) * 75
    assert np.flatnonzero(bids >= prices[0]).tolist() == [3]


def test_the_constant_does_not_stall_among_actions_that_equal_the_status_quo():
    # Every depth up to 0 is the thermostat, and cooling ahead of a dear evening pays.
    settings = {"n_households": 2, "n_slots": 24, "max_rounds": 1, "peak_charge": 0}
    settings["energy_price"] = [0.1] * 16 + [1.0] * 8
    config = {"mechanism": "tcl_game", "env": settings, "wrap": {"precooling": {"knots": 12}}}
    assert evaluate(config, overrides=FEW, baselines=["constant"])["constant"].score.low > 0.2


def test_there_is_no_score_where_the_reference_is_the_status_quo():
    overrides = {**FEW, "slots_needed": 24, "window_slots": 24}
    result = evaluate("parallel_auctions", overrides=overrides, baselines=["random"])
    assert result.to_dict()["policies"]["random"]["score"] is None
    assert "hardly differ" in str(result)


def test_a_config_can_choose_its_baselines():
    overrides = {**FEW, "evaluation.baselines": ["random"]}
    assert list(evaluate("parallel_auctions", overrides=overrides).policies)[2:] == ["random"]
    assert "random" not in evaluate("parallel_auctions", overrides=overrides, baselines=[]).policies


def test_names_and_shapes_are_checked():
    with pytest.raises(InputError, match="name of a baseline"):
        evaluate("parallel_auctions", {"optimal": np.sin})
    with pytest.raises(InputError, match="Did you mean 'uniform'"):
        evaluate("parallel_auctions", baselines=["unifrom"])
    with pytest.raises(InputError, match=r"policy of household_0.*Send shape \(50, 24\)"):
        evaluate("parallel_auctions", np.sin, baselines=[])


def test_a_name_that_looks_like_markup_stays_text():
    policies = {"[bold]:smile:[/x]": lambda observations: observations[:, :24]}
    assert "[bold]:smile:[/x]" in str(
        evaluate("parallel_auctions", policies, overrides=FEW, baselines=[])
    )


def test_intervals_cover_the_mean_and_blocks_allow_for_memory():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        estimate = Bootstrap(100, 1, rng).mean(rng.standard_normal(100))
        covered.append(estimate.low <= 0 <= estimate.high)
    assert 88 <= sum(covered) <= 99
    weeks = np.repeat(rng.standard_normal(50), 7)
    by_day, by_week = (Bootstrap(350, block, rng).mean(weeks) for block in (1, 7))
    assert by_week.high - by_week.low > 1.8 * (by_day.high - by_day.low)


def test_scores_are_paired_by_day():
    rng = np.random.default_rng(0)
    status_quo, span = 1000 * rng.random(200), rng.uniform(1, 2, 200)
    score = Bootstrap(200, 1, rng).score(status_quo - 0.3 * span, status_quo, status_quo - span)
    assert (score.low, score.mean, score.high) == pytest.approx((0.3, 0.3, 0.3))


def test_evaluation_needs_no_torch_and_training_names_its_extra(tmp_path):
    program = """
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
from dsm_agents import cli, evaluate
few = {"evaluation.episodes": 4}
evaluate("parallel_auctions", lambda o: o[:, :24], overrides=few, baselines=[])
cli.main(["train", "parallel_auctions"])
"""
    finished = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path
    )
    assert finished.returncode == 2
    assert 'pip install ".[train]"' in finished.stderr
    assert not list(tmp_path.iterdir())
