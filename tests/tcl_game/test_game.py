from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_agents import evaluate, load_config, reproduce, train
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.tcl_game import Community
from dsm_baselines.tcl_game.paper import PAPER_COMMUNITY
from dsm_baselines.tcl_game.policies import _RULE_WEIGHTS, BestResponse
from dsm_envs import InputError
from dsm_envs.core.actions import play_round
from dsm_envs.core.policy import as_state_policy
from dsm_envs.tcl_game.wrappers import _warn_of_repeated_pay

every_game = pytest.mark.parametrize(
    "settings", [{}, {"cost": "quadratic", "n_tcls": 5}, {"mode": "heat", "n_slots": 48}], ids=str
)


def opening(copies=1, seed=0, **settings):
    game = dsm_envs.make_mechanism("tcl_game", **settings)
    return game, game.draw(np.random.default_rng(seed), copies)


@every_game
def test_no_action_sequence_breaks_a_comfort_band(settings):
    game, state = opening(40, moves="simultaneous", **settings)
    rng, homes = np.random.default_rng(1), state.communities
    for bias in (-2, 2, 0, -0.8, 0.8):
        state = play_round(game, state, bias + rng.uniform(-1, 1, homes.low_c.shape)).state
        rooms_c = homes.temperatures_c(state.schedules)
        assert (rooms_c >= homes.low_c - 1e-9).all()
        assert (rooms_c <= homes.high_c + 1e-9).all()
        np.testing.assert_allclose(state.load_kwh, homes.load_kwh(state.schedules))


@every_game
def test_best_responses_in_turn_never_raise_the_cost_and_end_in_an_equilibrium(settings):
    env = dsm_envs.parallel_env("tcl_game", **settings)
    policy = make_policy(env, "best_response")
    for seed in range(4):
        env.reset(seed=seed)
        community, savings = Community.of(opening(seed=seed, **settings)[1]), []
        while env.agents:
            _, rewards, terminated, _, infos = env.step(env.actions_of(policy))
            savings.append(list(rewards.values()))
            assert not any(info["shielded"] for info in infos.values())
        assert np.min(savings) >= 0
        assert all(terminated.values())

        found, day = community.equilibrium(), community.thermostat
        assert not community.regrets(found.schedules).any()
        assert (np.diff(found.costs) <= 1e-12).all()
        assert len(savings) == found.rounds * env.mechanism.settings.tcl_count
        saved = day.shares[0] * (day.cost[0] - found.costs[-1])
        np.testing.assert_allclose(np.sum(savings, axis=0), saved, atol=1e-9)
        for bill in ("bill", "bill_by_energy"):
            assert sum(info[bill] for info in infos.values()) == pytest.approx(found.costs[-1])
        extra_kwh = community.load_kwh(found.schedules).sum() - day.load_kwh.sum()
        assert sum(info["payback_kwh"] for info in infos.values()) == pytest.approx(extra_kwh)


def test_the_zero_action_is_the_thermostat_and_ends_the_game_after_one_round():
    env, turns = dsm_envs.parallel_env("tcl_game", n_tcls=3), []
    env.reset(seed=0)
    while env.agents:
        turns += env.movers()
        _, rewards, terminated, _, _ = env.step({turns[-1]: np.zeros(96)})
        assert not any(rewards.values())
    assert turns == ["household_0", "household_1", "household_2"]
    assert all(terminated.values())


def test_simultaneous_best_responses_herd_and_do_not_settle():
    costs = {}
    for moves in ("in_turn", "simultaneous"):
        game, days = opening(6, moves=moves, max_rounds=12, cost="quadratic")
        costs[moves] = play_episodes(game, days, BestResponse(), None).figures
    assert (costs["simultaneous"]["rounds"] == 12).all()
    assert costs["in_turn"]["cost"].mean() < days.cost.mean() < costs["simultaneous"]["cost"].mean()


def test_a_household_sees_of_the_others_only_their_total_load():
    game, state = opening()
    others = np.r_[0, np.roll(np.arange(1, 8), 1)]
    homes = state.communities
    private = ("on_kwh", "retention", "on_step_c", "initial_c", "low_c", "high_c", "base_kwh")
    swapped = replace(homes, **{name: getattr(homes, name)[:, others] for name in private})
    shuffled = replace(state, communities=swapped, schedules=state.schedules[:, others])
    assert np.array_equal(game.observe(shuffled)[0, 0], game.observe(state)[0, 0])
    assert not np.array_equal(game.observe(shuffled)[0, 1], game.observe(state)[0, 1])


@pytest.mark.parametrize(("mode", "deeper"), [("cool", -1), ("heat", 1)])
def test_precooling_is_the_thermostat_at_zero_and_goes_deeper_from_there(mode, deeper):
    game, state = opening(20, mode=mode, moves="simultaneous", wrap="precooling", away_chance=0)
    days = [
        game.step(state, np.full((20, 8, 24), depth)).state.schedules for depth in (-1, 0, 0.5, 1)
    ]
    assert np.array_equal(days[0], state.schedules)
    assert np.array_equal(days[1], state.schedules)
    means_c = [state.communities.temperatures_c(day).mean() for day in days[1:]]
    assert (deeper * np.diff(means_c) > 0.1).all()
    seen, plain = (m.observation_layout.unpack(m.observe(state)) for m in (game, game.unwrapped))
    assert np.array_equal(seen["peak_rise"], plain["peak_rise"].reshape(20, 8, 24, 4).max(axis=-1))
    assert np.array_equal(seen["power"], plain["power"])


def test_the_difference_reward_is_the_movers_own_effect_on_the_whole_bill():
    game, state = opening(moves="simultaneous", wrap="difference_reward")
    actions = np.random.default_rng(0).uniform(-1, 0.1, (1, 8, 96))
    together = game.step(state, actions)
    for home in range(8):
        without = game.step(state, actions * (np.arange(8) != home)[:, None])
        assert together.rewards[0, home] == pytest.approx(
            without.state.cost[0] - together.state.cost[0]
        )


def test_the_evaluation_states_the_planners_gap_and_the_price_of_anarchy():
    overrides = {"evaluation.episodes": 4, "max_rounds": 30, "n_households": 4}
    result = evaluate("tcl_game", overrides=overrides, baselines=["best_response"])
    assert result["central"].quantity.mean <= result["best_response"].quantity.mean
    assert result["best_response"].nash_conv.mean == 0 < result["thermostat"].nash_conv.mean
    assert "which is proven" in result.notes[0]
    assert result.notes[1].startswith("Price of anarchy of best_response: 1.")


def test_real_loads_weather_and_prices_give_different_days_to_the_splits(
    shared_data, german_prices
):
    files = {
        "load": {"path": shared_data / "lcl_household_days_2013.csv", "unit": "kwh"},
        "prices": german_prices,
    }
    texas = {"path": shared_data / "citylearn_travis_county_weather.csv", "unit": "c"}
    texas |= {"column": "outdoor_dry_bulb_temperature", "start": "2018-01-01", "step_minutes": 60}
    munich = shared_data / "open_meteo_munich_2023_2024.csv"
    for weather in ({"temperature": texas}, {"temperature": munich, "mode": "heat"}):
        early, late = (
            opening(30, split=split, **files, **weather)[1] for split in ("train", "test")
        )
        for name in ("outdoor_c", "base_kwh"):
            days = [getattr(state.communities, name).reshape(-1, 96) for state in (early, late)]
            seen, unseen = ({day.tobytes() for day in rows if day.any()} for rows in days)
            assert seen
            assert not seen & unseen
        assert ((early.communities.outdoor_c.mean(axis=1) > 24) == ("mode" not in weather)).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_slots": 8}, "a slot of 3 h is too long for a thermal time constant"),
        ({"power_kw": 0.05, "outdoor_c": 45}, r"household_0: none of .* fails in slot \d+"),
        ({"n_tcls": 9}, "n_tcls: 9 is more than"),
        ({"energy_price": [1, 2]}, "energy_price: 2 values for 96 slots"),
        ({"quadratic_a": 1}, "need cost 'quadratic'"),
        ({"season_threshold_c": 50}, "above season_threshold_c"),
        ({"outdoor_c": 30, "temperature": "weather.csv"}, "Set outdoor_c to null"),
        ({"wrap": {"precooling": {"knots": 7}}}, "does not divide"),
    ],
)
def test_a_wrong_setting_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        opening(**settings)


def test_the_paper_is_reproduced_and_its_configs_are_its_community():
    result = reproduce("marques", {"quick": True})
    assert result.claims[0].holds
    for case in result.data.values():
        assert case["bound"] <= case["central"]["cost"] <= case["equilibrium"]["cost"]
        assert (len(case["changes"]), case["changes"][-1]) == (case["rounds"], 0)
    by_slots = result.tables["By the length of a slot, beside its Table 6"]
    assert [row["rounds"] for row in by_slots[2::3]] == [c["rounds"] for c in result.data.values()]
    for cost in result.data:
        assert load_config(f"tcl_game_paper_{cost}").env.items() >= PAPER_COMMUNITY.items()


def test_a_short_run_beats_the_thermostat(tmp_path):
    pytest.importorskip("stable_baselines3")
    overrides = {
        "steps": 40_000,
        "n_slots": 48,
        "wrap.precooling.knots": 24,
        "evaluation.episodes": 12,
    }
    _, result = train("tcl_game", overrides=overrides, out=tmp_path)
    assert result["learned"].score.low > 0


@pytest.mark.parametrize("moves", ["in_turn", "simultaneous"])
@pytest.mark.parametrize("softness_kw", [0, 1])
def test_the_potential_reward_pays_for_the_last_schedules_and_not_for_the_way(moves, softness_kw):
    wrap = {"potential_reward": {"peak_softness_kw": softness_kw}}
    game, start = opening(5, moves=moves, n_households=3, n_slots=24, wrap=wrap)
    rounds = np.random.default_rng(0).uniform(-1, 0.3, (4, 5, 3, 24))

    def paid(rounds):
        state, total = start, 0.0
        for actions in rounds.repeat(3 if moves == "in_turn" else 1, axis=0):
            step = play_round(game, state, actions)
            state, total = step.state, total + step.rewards
        return total, start.cost - state.cost

    total, saving = paid(rounds)
    assert total == pytest.approx(paid(rounds[-1:])[0], abs=1e-9)
    assert total.any(axis=1).all()
    if moves == "in_turn" and not softness_kw:
        assert total[:, 1] == pytest.approx(saving)


def test_the_difference_reward_warns_where_it_can_pay_twice(caplog):
    _warn_of_repeated_pay.cache_clear()
    for max_rounds, warnings in ((1, 0), (3, 1), (3, 1)):
        game, state = opening(wrap="difference_reward", max_rounds=max_rounds)
        game.step(state, game.status_quo(state))
        assert caplog.text.count("use the wrapper potential_reward") == warnings


@pytest.mark.parametrize("cost", ["peak", "quadratic"])
def test_the_rule_is_a_function_of_the_observation_and_beats_the_thermostat(cost):
    game, days = opening(10, cost=cost, max_rounds=2, n_slots=48, wrap="preferences")
    peak, margin, price = _RULE_WEIGHTS[cost]

    def by_hand(observations):
        seen = game.observation_layout.unpack(observations)
        return -peak * np.maximum(seen["peak_rise"] + margin, 0) - price * seen["marginal_price"]

    rule, learner = (
        play_episodes(game.unwrapped, days, policy, None).figures["saving"]
        for policy in (make_policy(game, "rule"), as_state_policy(game, by_hand))
    )
    assert np.array_equal(rule, learner)
    assert rule.mean() > 0
