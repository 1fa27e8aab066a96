"""A score is of the game that was played, and says which."""

import csv
import json

import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate, load_config, load_policy, make_env, train
from dsm_agents.output.files import to_json
from dsm_envs import ByHousehold, InputError
from relay_game import Halves, Relay, RelaySettings

FEW = {"evaluation.episodes": 30}


def truthful(observations):
    return observations[:, :12]


def generous(observations):
    return np.full((len(observations), 1), 0.5)


def scored(game, policy=generous, **overrides):
    return evaluate(game, policy, overrides=FEW | overrides, baselines=[])


def test_an_id_meets_the_rivals_that_gymnasium_gives_it():
    first, second = (scored(f"dsm/PlanAuction-v{version}", truthful) for version in (0, 1))
    assert (first.rivals, second.rivals) == ("no_bid", "truthful")
    assert not any(first["policy"].household_payoffs[1:])
    assert all(second["policy"].household_payoffs[1:])
    assert scored("plan_auction", truthful).policies == second.policies
    assert scored("dsm/PlanAuction-v0", truthful, arrangement="self_play").rivals is None


def test_an_environment_is_scored_with_its_settings_rivals_seat_and_wrappers():
    made = {"n_households": 3, "in_turn": False}
    env = gymnasium.make("test/Relay-v0", rivals=generous, learner=2, wrap="halves", **made)
    result = scored(env, lambda seen: np.tile([0.0, 0.5], (len(seen), 1)), rivals="best_response")
    assert " ".join(str(result).split()).startswith(
        "test/Relay-v0 (n_households=3, in_turn=False), solo as household 2 against best_response. "
        "Wrappers: halves (policy)."
    )
    row = result["policy"]
    assert (row.payoff.mean, row.regret.mean) == pytest.approx(
        (row.household_payoffs[2], row.household_regrets[2])
    )
    assert row.quantity.mean == row.payoff.mean
    assert row.household_regrets[:2] == pytest.approx((0, 0), abs=1e-9)
    assert "NashConv" not in str(result)
    for view in (dsm_envs.parallel_env, dsm_envs.env):
        assert scored(view("relay", **made)).arrangement == "self_play"


class Costlier(Relay):
    def draw(self, rng, copies):
        state = super().draw(rng, copies)
        return type(state)(**{**vars(state), "cost": 2 * state.cost})


class Thirds(Halves):
    def translate(self, state, seats, actions):
        return actions.sum(axis=1, keepdims=True) / 3


def test_a_users_own_rules_and_wrapper_are_the_ones_that_are_scored():
    usual = scored(dsm_envs.parallel_env("relay"))["policy"].payoff.mean
    assert scored(dsm_envs.parallel_env(Costlier(RelaySettings())))["policy"].payoff.mean < usual
    own = scored(dsm_envs.parallel_env("relay", wrap=Thirds), lambda s: np.full((len(s), 2), 0.75))
    assert own["policy"].payoff.mean == pytest.approx(usual)
    with pytest.raises(InputError, match="no Wrapper class that has been imported"):
        load_config({"mechanism": "relay", "wrap": {"this:Zen": None}})


def test_a_policy_for_each_household_is_refused_solo():
    with pytest.raises(InputError, match="arrangement.*self_play"):
        scored({"mechanism": "relay"}, ByHousehold([generous] * 8))


def test_a_baseline_that_reads_sealed_actions_is_no_rival():
    with pytest.raises(InputError, match="no rival can see.*truthful"):
        gymnasium.make("dsm/PayAsBid-v1", rivals="best_response")


def test_make_env_gives_what_a_config_trains_on():
    solo, everyone = make_env("plan_auction", split="test"), make_env("tcl_game")
    assert solo.unwrapped.rivals == "truthful"
    assert scored(solo, truthful).policies == scored("plan_auction", truthful).policies
    assert everyone.mechanism.translates
    assert everyone.mechanism.settings == load_config("tcl_game").settings()


def test_a_model_of_another_game_is_named_with_the_right_call():
    algorithm = pytest.importorskip("stable_baselines3").PPO
    model = algorithm("MlpPolicy", gymnasium.make("dsm/PlanAuction-v0"), n_steps=64)
    *_, warning = scored("dsm/PlanAuction-v1", model).notes
    assert "trained on dsm/PlanAuction-v0, solo against no_bid" in warning
    assert "evaluate(model.get_env(), model)" in warning
    assert not any("trained on" in note for note in scored(model.get_env(), model).notes)
    with pytest.raises(InputError, match=r"evaluate\(model.get_env\(\), model\)"):
        scored("dsm/RebateGame-v1", model)
    model.env = None  # as after `load`
    with pytest.raises(InputError, match=r'evaluate\("dsm/PlanAuction-v1", model\)'):
        scored("dsm/PlanAuction-v1", model, plans=["FLAT_1"])


def test_a_model_never_plays_through_a_wrapper_that_it_has_not_met():
    algorithm = pytest.importorskip("stable_baselines3").PPO
    model = algorithm("MlpPolicy", gymnasium.make("test/Relay-v0"), n_steps=64)
    wrapped = scored({"mechanism": "relay", "wrap": "halves"}, model)
    assert wrapped.wrappers["policy"] == ()
    assert wrapped["policy"] == scored("test/Relay-v0", model)["policy"]


def test_a_run_on_an_id_keeps_its_game_and_its_households(dsm, tmp_path):
    pytest.importorskip("stable_baselines3")
    homes = tmp_path / "homes.json"
    homes.write_text(json.dumps([{"values": [value, 2 * value]} for value in (10, 20, 30)]))
    tiny = {"plans": ["FLAT_0.25", "FLAT_0.5"], "steps": 64, "copies": 2, "evaluations": 0}
    tiny |= {"households": homes, "evaluation.baselines": [], **FEW}
    run, result = train("dsm/PlanAuction-v1", overrides=tiny, out=tmp_path / "run")
    homes.unlink()
    moved = run.path.rename(tmp_path / "moved")
    assert (result.game, result.n_households) == ("dsm/PlanAuction-v1", 3)
    assert "households=3 listed" in result.heading
    assert dsm("evaluate", moved, "--json").json == json.loads(to_json(result.to_dict()))
    other = scored(
        "dsm/PayAsBid-v1",
        load_policy(moved),
        plans=tiny["plans"],
        households=[{"values": [1, 2]}] * 3,
    )
    assert "evaluate(RUN_FOLDER)" in " ".join(other.notes)


def test_results_by_episode_and_the_instance_of_a_bad_day(dsm, price_file, tmp_path):
    prices = price_file(np.random.default_rng(0).uniform(0, 200, (24, 24)))
    game = ["dsm/ParallelAuctions-v1", "--prices", prices, "--set=history_days=3"]
    table = tmp_path / "days.csv"
    result = dsm("evaluate", *game, "--baseline=hindsight", "--csv", table, "--json").json
    rows = [r for r in csv.DictReader(table.read_text().splitlines()) if r["policy"] == "hindsight"]
    assert [row["date"] for row in rows] == [f"2024-01-{day}" for day in range(13, 25)]
    mean = np.mean([float(row["cost"]) for row in rows])
    assert mean == pytest.approx(result["policies"]["hindsight"]["cost"])
    by_number = dsm(
        "solve", *game, "--episode=2", "--write-instance", tmp_path / "i.json", "--json"
    )
    assert dsm("solve", *game, "--date=2024-01-15", "--json").json == by_number.json
    assert json.loads((tmp_path / "i.json").read_text()) == by_number.json["instance"]
    assert "Choose from 0 to 11" in dsm("solve", *game, "--episode=12").err
    assert "split to 'train'" in dsm("solve", *game, "--date=2024-01-05").err


def test_validation_days_are_neither_trained_nor_tested_on(price_file):
    prices = price_file(np.random.default_rng(0).uniform(0, 200, (40, 24)))

    def days(game, split):
        overrides = {"prices": prices, "history_days": 3}
        result = evaluate(game, overrides=overrides, baselines=[], split=split)
        return set(result.to_frame()["date"])

    training, validation, test = (
        days("dsm/ParallelAuctions-v1", s) for s in ("train", "validation", "test")
    )
    assert max(training) < min(validation) <= max(validation) < min(test)
    assert days("dsm/ParallelAuctions-v0", "test") == test
    assert days("dsm/ParallelAuctions-v0", "train") == training | validation


def test_a_notebook_shows_a_table_in_which_names_stay_text():
    page = scored("test/Relay-v0", {"<b>mine</b>": generous})._repr_html_()
    assert page.count("<tr>") == 4
    assert "<td>&lt;b&gt;mine&lt;/b&gt;</td>" in page
