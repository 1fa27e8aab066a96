from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import gymnasium
import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs.core.actions import play_round
from dsm_envs.core.policy import StatusQuo
from dsm_envs.tcl_game.backward_pass import TooManyPieces
from dsm_envs.tcl_game.shield import follow_wishes
from dsm_envs.tcl_game.state import ThermostatDay

GAME = "dsm/TCLRealTime-v1"
TESTS = Path(__file__).parents[1]
STREET = TESTS.parent / "examples/community/homes.yaml"
SHORT = {"n_slots": 24, "n_households": 4}
every_game = pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cost": "quadratic", "n_tcls": 5, "n_slots": 24},
        {"mode": "heat", "n_slots": 48, "band_width_c": (0.8, 2)},
        {"households": STREET, "n_households": 5, "n_slots": 48},
    ],
    ids=["default", "quadratic", "narrow", "listed"],
)


def opening(copies=1, name=GAME, **settings):
    game = dsm_envs.make_mechanism(name, **settings)
    return game, game.draw(np.random.default_rng(0), copies)


def random_wishes(state):
    """From nearly always off to nearly always on, by copy."""
    chances = np.linspace(0.02, 0.98, len(state))[:, None, None]
    return np.random.default_rng(1).random(state.schedules.shape) < chances


def played(game, state, wishes):
    """The state after these wishes, and each household's rewards added up."""
    total = 0.0
    for wish in np.moveaxis(wishes, -1, 0):
        step = play_round(game, state, np.where(wish, 1.0, -1.0)[..., None])
        state, total = step.state, total + step.rewards
    return state, total


def with_other_future(state):
    is_future = np.arange(state.load_kwh.shape[1]) >= state.slot[:, None, None]
    hidden = is_future & ~state.gives_load[..., None]
    data = state.communities
    noise = np.random.default_rng(2).uniform(0.1, 2, data.base_kwh.shape)
    data = replace(data, base_kwh=data.base_kwh + hidden * noise)
    day = ThermostatDay.of(data, state.thermostat.schedules)
    return replace(state, communities=data, thermostat=day)


@every_game
def test_no_wishes_break_a_band_and_the_day_is_the_whole_day_games(settings):
    game, start = opening(60, **settings)
    wishes, data = random_wishes(start), start.communities
    end, rewards = played(game, start, wishes)
    rooms_c = data.temperatures_c(end.schedules)
    assert ((rooms_c >= data.low_c - 1e-9) & (rooms_c <= data.high_c + 1e-9)).all()

    whole, day = opening(60, "dsm/TCLGame-v1", moves="simultaneous", **settings)
    step = play_round(whole, day, np.where(wishes, 1.0, -1.0))
    assert np.array_equal(end.schedules, step.state.schedules)
    np.testing.assert_allclose(rewards, step.rewards, atol=1e-10)
    for name, figure in game.system_figures(end).items():
        np.testing.assert_allclose(figure, whole.system_figures(step.state)[name], atol=1e-10)


def test_the_shield_knows_the_gaps_between_safe_temperatures():
    game, start = opening(150, n_slots=24, band_width_c=(1, 4))
    wishes = random_wishes(start)
    copies, homes = np.nonzero(start.safe.has_gaps)
    expected, _ = follow_wishes(start.communities, copies, homes, wishes[copies, homes])
    assert np.array_equal(played(game, start, wishes)[0].schedules[copies, homes], expected)
    blind = replace(start, safe=replace(start.safe, has_gaps=start.safe.has_gaps & False))
    assert not np.array_equal(played(game, blind, wishes)[0].schedules[copies, homes], expected)


def test_a_community_that_exports_all_day_saves_what_its_bill_falls_by():
    game, start = opening(5, households=[{"base_load": -20, "tcl": {}}, {"tcl": {}}], n_slots=24)
    end, rewards = played(game, start, random_wishes(start))
    assert (end.peak_kwh < 0).all()
    assert rewards.sum(axis=1) == pytest.approx(game.system_figures(end)["saving"])


@pytest.mark.parametrize("slots", [0, 13, 40])
@pytest.mark.parametrize("settings", [{}, {"households": STREET, "day_ahead_plan": True}], ids=len)
def test_only_hindsight_depends_on_a_load_to_come(slots, settings):
    game, start = opening(3, **{**SHORT, "n_slots": 48}, **settings)
    state, _ = played(game, start, random_wishes(start)[..., :slots])
    for other in (with_other_future(state), game.redraw_future(np.random.default_rng(7), state)):
        assert not np.array_equal(other.thermostat.shares, state.thermostat.shares)
        assert np.array_equal(game.observe(other), game.observe(state))
        assert np.array_equal(game.global_view(other), game.global_view(state))
        assert game.describe(other) == game.describe(state)
    seats, rows = game.movers(state), baselines_of(game).baselines("self_play")
    for name in rows.keys() - {"central"}:
        assert np.array_equal(*(rows[name].policy.act(s, seats, None) for s in (state, other)))


def test_the_observation_says_what_its_names_say():
    game, start = opening(4, **SHORT)
    state, _ = played(game, start, random_wishes(start)[..., :9])
    seen, data = game.observation_layout.unpack(game.observe(state)), state.communities
    load_kw = data.load_kwh(state.schedules)[:, None, :9]
    ahead = [9, 10, 11, 13]
    expected = {
        "time": 2 * 9 / 24 - 1,
        "peak": load_kw.max(axis=2, keepdims=True) / 4 - 1,
        "load": load_kw[..., [8, 7, 6, 5]] / 4 - 1,
        "forecast": state.forecast_kwh[:, None, ahead] / 4 - 1,
        "price": 2 * (data.tariff.price[:, None, ahead] / 0.16 - 1),
        "outdoor": (data.outdoor_c[:, None, ahead] - 22) / 20,
        "ran": 2 * state.schedules[..., 8:9] - 1,
        "at_home": 2 * (data.high_c[..., ahead] < 100) - 1,
        "turn": 2 * np.eye(4)[(np.arange(4) + 9) % 4] - 1,
        "index": np.array([[-0.75], [-0.25], [0.25], [0.75]]),
        "power": data.on_kwh[..., None] / 2.5 - 1,
        "on_step": (data.on_step_c[..., None] / 2).clip(-4, 4),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(seen[name], values + 0 * seen[name], atol=1e-6, err_msg=name)
    for name, wish, most in (("can_rest", False, 8), ("can_run", True, 4)):
        wishes = np.full((4, 4, most), wish)
        followed = played(game, state, wishes)[0].schedules[..., 9 : 9 + most] == wish
        slots = np.logical_and.accumulate(followed, axis=2).sum(axis=2)
        plain = ~state.safe.has_gaps
        assert ((seen[name][..., 0] + 1) / 2 * most)[plain] == pytest.approx(slots[plain])
    assert opening(n_households=40)[0].observation_layout.size == game.observation_layout.size


def test_the_forecast_is_the_training_days_mean_and_an_instances_is_exact():
    _, training = opening(400, **SHORT)
    mean_kwh = training.communities.base_kwh.sum(axis=1).mean(axis=0)
    for split in ("validation", "test"):
        assert np.array_equal(
            opening(split=split, **SHORT)[1].forecast_kwh, training.forecast_kwh[:1]
        )
    assert training.forecast_kwh[0] == pytest.approx(mean_kwh, rel=0.15)
    _, exact = opening(instance=TESTS / "cases/tcl_game/three_homes_peak.json")
    assert exact.forecast_kwh == pytest.approx(exact.communities.base_kwh.sum(axis=1))


def test_a_redrawn_future_keeps_a_large_home_large():
    game, start = opening(200, split="test", **SHORT)
    state, _ = played(game, start, random_wishes(start)[..., :12])
    redrawn = game.redraw_future(np.random.default_rng(7), state).communities.base_kwh
    real = state.communities.base_kwh
    assert np.array_equal(redrawn[..., :12], real[..., :12])
    assert (redrawn[..., 12:] != real[..., 12:]).all()
    assert redrawn.mean() == pytest.approx(real.mean(), rel=0.1)
    evenings = np.log([each[..., 12:].sum(axis=2).ravel() for each in (real, redrawn)])
    assert np.corrcoef(evenings)[0, 1] > 0.5


def test_following_the_observed_plan_is_day_ahead():
    game, days = opening(3, day_ahead_plan=True, **SHORT)
    state = days
    for _ in range(24):
        seen = game.observation_layout.unpack(game.observe(state))
        assert not seen["plan_ahead"].any()
        state = play_round(game, state, seen["plan"][..., :1]).state
    plain, same_days = opening(3, **SHORT)
    policy = dsm_baselines.make_policy(plain, "day_ahead")
    expected = play_episodes(plain, same_days, policy, None).final_state.schedules
    assert np.array_equal(state.schedules, expected)
    assert not np.array_equal(expected, days.thermostat.schedules)


def test_replanning_beats_the_plan_which_beats_the_rule():
    game, days = opening(24, split="validation")
    rows = baselines_of(game).baselines("self_play")
    rule, plan, replanned = (
        play_episodes(game, days, rows[name].policy, None).figures["saving"].mean()
        for name in ("rule", "day_ahead", "replanning")
    )
    assert 0 < rule < plan < replanned


def test_replanning_gives_the_same_wishes_whenever_it_is_first_asked():
    game, state = opening(2, n_households=3)
    policy, seats = dsm_baselines.make_policy(game, "replanning"), game.movers(state)
    for _ in range(50):
        state = play_round(game, state, policy.act(state, seats, None).reshape(2, 3, 1)).state
    newcomer = dsm_baselines.make_policy(game, "replanning")
    assert np.array_equal(newcomer.act(state, seats, None), policy.act(state, seats, None))


@pytest.mark.parametrize("learner", [0, 2])
def test_hindsight_is_a_bound_among_thermostats_only(learner):
    game, days = opening(8, **SHORT)
    toolkit = baselines_of(game)
    rows = toolkit.baselines("solo")
    outcomes = {
        name: play_episodes(game, days, row.policy, StatusQuo(game), toolkit.regret, learner)
        for name, row in rows.items()
    }
    best = outcomes["best_response"].payoffs[:, learner]
    assert best.sum() > 0
    for outcome in outcomes.values():
        assert (outcome.payoffs + outcome.regrets)[:, learner] == pytest.approx(best)
    assert [name for name, row in rows.items() if row.is_bound] == ["best_response"]
    toolkit.given_rivals = rows["rule"].policy
    assert not toolkit.baselines("solo")["best_response"].is_bound


def test_the_planners_schedules_save_what_solve_says():
    case = TESTS / "cases/tcl_game/three_homes_peak.json"
    solved, (game, start) = dsm_baselines.solve(GAME, case), opening(instance=case)
    wishes = np.array([[on or [0] * 10 for on in solved["central"]["schedules"]]])
    assert played(game, start, wishes)[1][0] == pytest.approx(solved["central"]["savings"])


def test_a_day_has_96_steps_and_the_thermostat_saves_nothing():
    env = gymnasium.make(GAME, wrap="discrete")
    env.reset(seed=0)
    assert env.action_space == gymnasium.spaces.Discrete(2)
    steps = [env.step(0) for _ in range(96)]
    assert [step[2] for step in steps] == [False] * 95 + [True]
    assert not any(step[1] for step in steps)


def test_the_toll_charges_only_running_and_its_credit_favours_no_policy():
    game, start = opening(6, wrap="congestion_toll", n_tcls=3, **SHORT)
    credits = []
    for wishes in (random_wishes(start), random_wishes(start)[::-1]):
        state, credit = start, 0.0
        for wish in np.moveaxis(wishes, -1, 0):
            step = play_round(game, state, np.where(wish, 1.0, -1.0)[..., None])
            state, credit = step.state, credit + step.reward_parts["stored"]
            for part in ("energy", "toll"):
                assert np.array_equal(np.sign(step.reward_parts[part]), -1.0 * state.ran)
        credits.append(credit)
    np.testing.assert_allclose(*credits, atol=1e-9)
    assert credits[0].any()


def test_long_turns_adds_a_mark_that_goes_round_and_changes_nothing_else():
    game, state = opening(2, wrap={"long_turns": {"slots": 5}}, **SHORT)
    for slot in range(7):
        seen = game.observe(state)
        np.testing.assert_array_equal(seen[..., :-5], game.unwrapped.observe(state))
        assert (seen[..., -5:].argmax(axis=-1) == (np.arange(4) + slot) % 5).all()
        state = play_round(game, state, np.zeros((2, 4, 1))).state


def test_never_departing_from_the_plan_is_the_rule_and_day_ahead():
    game, start = opening(2, wrap="from_plan", day_ahead_plan=True, **SHORT)
    kept = start
    for _ in range(SHORT["n_slots"]):
        wishes = game.lower(kept, np.ones((2, 4), dtype=bool), -np.ones((8, 1)))
        kept = play_round(game.unwrapped, kept, wishes.reshape(2, 4, 1)).state
    assert (kept.schedules != start.thermostat.schedules).any()
    for name in ("rule", "day_ahead"):
        policy = dsm_baselines.make_policy(game.unwrapped, name, arrangement="self_play")
        final = play_episodes(game.unwrapped, start, policy, None).final_state
        np.testing.assert_array_equal(final.schedules, kept.schedules)
    with pytest.raises(dsm_envs.InputError, match="Set day_ahead_plan"):
        opening(wrap="from_plan")


def test_a_room_too_hard_to_plan_keeps_its_schedule(monkeypatch):
    solver = "dsm_envs.tcl_game.community.Community.best_response"
    monkeypatch.setattr(solver, Mock(side_effect=TooManyPieces))
    _, start = opening(day_ahead_plan=True, **SHORT)
    np.testing.assert_array_equal(start.plan, start.thermostat.schedules)

    monkeypatch.setattr(solver, Mock(side_effect=dsm_envs.InputError("another fault")))
    with pytest.raises(dsm_envs.InputError, match="another fault"):
        opening(day_ahead_plan=True, **SHORT)
