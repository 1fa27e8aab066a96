"""Users' households and instances, chosen dates, and the forecast."""

import json
import pickle
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import yaml

import dsm_envs
from dsm_agents import evaluate, load_config
from dsm_baselines import make_policy, solve
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError
from dsm_envs.rebate_game.settings import SLOT_HOURS
from rebate_game.playing import GAME, MIXED, everyone, meters, opened

CASES = Path(__file__).parents[1] / "cases" / "rebate_game"
WHOLE = {"consumption": 3, "baseline": 3, "flexible": 2, "discomfort": 0.01}


def totals(game, state):
    def total(row):
        if row.quantity:
            return row.quantity(state)[0]
        return play_episodes(game, state, row.policy, None).figures["total_reward"][0]

    return {name: total(row) for name, row in baselines_of(game).baselines("self_play").items()}


def test_what_a_household_leaves_out_comes_from_the_settings():
    game, state = opened(households=MIXED, flexible_share=0.25, discomfort=0.01)
    events, usual = state.events, opened(n_households=4)[1].events
    assert (events.discomfort[..., 0] == 0.03).all()
    assert np.allclose(events.discomfort[..., 2], 0.3)
    assert set(events.discomfort[..., 3].round(9).ravel()) == {0.01, 0.3}
    assert np.array_equal(events.use_kwh[..., [0, 1, 3]], usual.use_kwh[..., [0, 1, 3]])
    assert (events.baseline_kwh[..., 1] == 1.5).all()
    assert np.array_equal(events.flexible_kwh[..., 1], np.minimum(0.5, events.use_kwh[..., 1]))
    assert (events.use_kwh[..., 2] == [2, 4, 3, 5, 1]).all()
    assert (events.baseline_kwh[..., 2] == 3).all()
    assert np.array_equal(events.flexible_kwh[..., 2], events.use_kwh[..., 2] / 4)
    in_event_kwh = SLOT_HOURS * state.group_load_kw[..., 34:42].sum(axis=2)
    np.testing.assert_allclose(in_event_kwh, events.use_kwh.sum(axis=2))

    step, event = game.step(state, everyone(state, -1, 1)), state.event
    expected = np.zeros_like(event.use_kwh)
    expected[:, 0] = np.minimum(event.use_kwh[:, 0], 1)
    expected[:, 1] = np.clip(event.use_kwh[:, 1] - 1.5, 0, 2.2)
    np.testing.assert_allclose(step.details["discharged_kwh"], expected)
    lost_kwh = expected * [1 / 4, 1 / 9, 0, 0]
    np.testing.assert_allclose(step.reward_parts["battery_losses"], -0.25 * lost_kwh)


def test_fewer_seats_than_households_are_drawn_with_their_batteries():
    homes = [{"consumption": k, "battery": {"capacity_kwh": k / 10}} for k in range(1, 7)]
    game, state = opened(40, households=homes, n_households=2)
    use_kwh = state.event.use_kwh
    assert set(use_kwh.ravel()) == set(range(1, 7))
    assert (use_kwh[:, 0] != use_kwh[:, 1]).all()
    given_kwh = game.step(state, everyone(state, -1, 1)).details["discharged_kwh"]
    np.testing.assert_allclose(given_kwh, use_kwh / 10)


@pytest.mark.parametrize(
    "settings",
    [
        {"n_households": 5},
        {"households": MIXED, "levels": 4, "community_battery": {"credit": "player"}},
        {
            "n_households": 3,
            "bound_kw": 1.2,
            "event_hours": 1.5,
            "price": [0.2, 0.3, 0.5],
            "home_battery": {"control": "overuse"},
            "community_battery": {"capacity_kwh": 1, "credit": "shares", "shares_held": [0, 4, 1]},
        },
    ],
)
def test_an_episode_its_solution_and_its_replay_agree(settings):
    game, state = opened(1, **settings)
    instance = json.loads(json.dumps(baselines_of(game).instance_of(state)))
    solution, played = solve("rebate_game", instance), totals(game, state)
    each = play_episodes(game, state, make_policy(game, "full_effort"), None).payoffs[0]
    assert [home["full_effort"] for home in solution["household_rewards"]] == pytest.approx(each)
    solved = solution["total_reward"]
    assert solved["better_equilibrium"] != solved["passive"]
    assert solved == pytest.approx({name: played[name] for name in solved})
    replayed = totals(*opened(1, instance=instance))
    assert solved == pytest.approx({name: replayed[name] for name in solved})


def test_an_instance_costs_what_solve_says():
    listed = yaml.safe_load(Path(__file__).with_name("instance_costs.yaml").read_text())
    path = CASES / "game.json"
    env = dsm_envs.parallel_env(GAME, instance=path)
    result = evaluate(
        env, overrides={"evaluation.episodes": 2}, baselines=[e["policy"] for e in listed]
    )
    rows, solved = result.to_frame().groupby("policy").first(), solve("rebate_game", path)
    for entry in listed:
        column = "total_reward" if entry["figure"] == "quantity" else entry["figure"]
        expected = reduce(dict.get, entry["solved"].split("."), solved)
        assert rows.loc[entry["policy"], column] == pytest.approx(expected)
    env.reset(seed=0)
    efforts = json.loads(path.read_text())["game"]["efforts"]
    rewards = env.step({a: [0.4 * k - 1] for a, k in zip(env.agents, efforts, strict=True)})[1]
    assert list(rewards.values()) == pytest.approx(solved["game"]["utilities"])


@pytest.mark.parametrize("own", [{"households": MIXED}, {"instance": str(CASES / "game.json")}])
def test_own_settings_survive_a_config_and_a_pickle(own):
    config = load_config(GAME, own)
    settings = config.settings()
    assert load_config(json.loads(json.dumps(config.resolved()))).settings() == settings
    assert hash(pickle.loads(pickle.dumps(settings))) == hash(settings)


def instance_with(**changes):
    return {"instance": {"price": 0.25, "scheme": {}, "households": [WHOLE], **changes}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"households": [{}, {"consumption": 1, "flexible": 2}]},
            r"households\[1\].flexible: 2 is",
        ),
        ({"households": [{"baseline": [1, 2]}]}, r"households\[0\].baseline: 2 entries for 5"),
        ({"households": [{}, {"discomfort": -1}]}, r"households\[1\].discomfort"),
        ({"households": [{"battery": {"kwh": 1}}]}, r"households\[0\].battery: unknown key"),
        ({"households": [{"consumption": 1}], "bound_kw": 1}, r"\[0\].consumption: under bound_kw"),
        ({"instance": CASES / "linear.json"}, "nobody has a choice to make. Add 'game'"),
        (instance_with(households=[{"consumption": 1}]), r"households\[0\].baseline: missing"),
        (instance_with(households=[{**WHOLE, "busy_chance": 1}]), "leaves nothing to chance"),
        (instance_with(price=[1, 2], fee_days=[1, 1, 1]), "fee_days: 3 entries for 2"),
        (instance_with(baseline=[1]), "baseline: the households say it all"),
        ({**instance_with(), "home_battery": {}}, "home_battery: the instance sets it"),
    ],
)
def test_what_cannot_work_is_refused_by_its_place(settings, message):
    with pytest.raises(InputError, match=message):
        dsm_envs.make_mechanism(GAME, **settings)


def test_a_chosen_date_of_a_file_plays_that_days_readings():
    kw = 100 * np.arange(3)[:, None, None] + np.arange(1.0, 21)[:, None] + np.zeros(24)
    sizes = {"n_households": 3, "baseline_days": 2, "days_per_episode": 2, "event_hours": 1}
    env = dsm_envs.parallel_env(GAME, load=meters(kw), split="test", **sizes)
    env.reset(seed=0, options={"date": "2024-01-15"})
    for day in (15, 16):
        assert str(env.date) == f"2024-01-{day}"
        assert sorted(env.episode().event.use_kwh[0]) == [day, day + 100, day + 200]
        env.step(env.actions_of())


def test_any_date_of_the_weather_can_be_simulated_and_always_gives_the_same_days():
    game, _ = opened()
    dates = game.playable_dates[[5, 6, 190]]
    state = game.draw_on(np.random.default_rng(0), dates)
    assert np.array_equal(game.dates_of(state), dates)
    january, next_day, july = state.events.use_kwh.sum(axis=(1, 2))
    assert july < 0.9 * january != 0.9 * next_day
    alone = game.draw_on(np.random.default_rng(0), dates[:1])
    assert np.array_equal(alone.events.use_kwh[0], state.events.use_kwh[0])


def test_the_forecast_is_unbiased_with_the_stated_error_and_changes_no_day():
    game, state = opened(2000, forecast_error=0.2)
    exact_game, exact = opened(2000)
    assert np.array_equal(state.events.discomfort, exact.events.discomfort)
    seen, true = (
        game.observation_layout.unpack(each.observe(days)[:, 0])
        for each, days in ((game, state), (exact_game, exact))
    )
    assert {name for name in seen if (seen[name] != true[name]).any()} == {
        "group_cut",
        "group_flexible",
    }
    ratio = (seen["group_flexible"] + 1) / (true["group_flexible"] + 1)
    assert (ratio.mean(), ratio.std()) == pytest.approx((1, 0.2), abs=0.015)
    assert (seen["group_cut"] - true["group_cut"]).mean() == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("credit", ["even", "player"])
def test_nothing_but_the_forecast_tells_of_the_others_load(credit):
    game, state = opened(forecast_error=0.1, community_battery={"credit": credit})
    events, scale = state.events, np.append(1.0, np.full(7, 1.5))
    use_kwh, flexible_kwh = events.use_kwh * scale, events.flexible_kwh * scale
    before, after = (
        np.stack([flexible.sum(axis=2), (use - flexible).sum(axis=2)], axis=-1)
        for use, flexible in ((events.use_kwh, events.flexible_kwh), (use_kwh, flexible_kwh))
    )
    more = replace(events, use_kwh=use_kwh, flexible_kwh=flexible_kwh, community_kwh=after[..., 1])
    other = replace(state, events=more, forecast_factors=state.forecast_factors * before / after)
    np.testing.assert_allclose(game.observe(other)[:, 0], game.observe(state)[:, 0], atol=1e-6)
