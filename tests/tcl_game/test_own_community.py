"""Users' own households and instances, chosen dates, and the three splits."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import load_config
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_baselines.tcl_game import Community
from dsm_baselines.tcl_game.policies import BestResponse
from dsm_envs import InputError
from dsm_envs.core.actions import play_round
from dsm_envs.core.settings import SPLITS

GAME = "dsm/TCLGame-v1"
TESTS = Path(__file__).parents[1]
CASES = TESTS / "cases/tcl_game"
STREET = TESTS.parent / "examples/community"
COOLER = {"mode": "cool", "power": 2, "efficiency": 3, "resistance": 6, "capacitance": 2}
COOLER |= {"initial": 22, "low": 20, "high": 24}


def opening(copies=1, **settings):
    game = dsm_envs.make_mechanism(GAME, **settings)
    return game, game.draw(np.random.default_rng(0), copies)


def test_the_splits_share_no_weather_and_no_home_and_the_test_days_are_version_0s():
    drawn = [opening(200, split=split, n_slots=24)[1].communities for split in SPLITS]
    for name in ("outdoor_c", "base_kwh"):
        days = [{day.tobytes() for day in getattr(d, name).reshape(-1, 24)} for d in drawn]
        assert len(set.union(*days)) == sum(map(len, days))
    old = dsm_envs.make_mechanism("tcl_game", split="test", n_slots=24)
    assert pickle.dumps(old.draw(np.random.default_rng(0), 200).communities) == pickle.dumps(
        drawn[2]
    )


def test_a_chosen_date_is_played_with_its_weather():
    game, state = opening(5)
    again = game.draw_on(np.random.default_rng(9), game.dates_of(state))
    assert np.array_equal(again.communities.outdoor_c, state.communities.outdoor_c)
    assert np.array_equal(game.dates_of(again), game.dates_of(state))
    assert len(set(game.dates_of(state))) > 1


def test_what_a_household_gives_is_kept_and_the_rest_is_drawn():
    away = {"away": [{"leaves": 0, "returns": 6}]}
    homes = [{}, {"base_load": 0.4, "tcl": COOLER}, {"tcl": {"low": 25, "high": 27, **away}}]
    game, state = opening(30, households=homes)
    data = state.communities
    assert (data.on_kwh[:, :2] == [0, 0.5]).all()
    assert (data.base_kwh[:, 1] == 0.1).all()
    assert (data.high_c[:, 1] == 24).all()
    assert (data.high_c[:, 2] == np.where(np.arange(96) < 24, 100, 27)).all()
    assert ((data.initial_c[:, 2] > 25) & (data.initial_c[:, 2] < 27)).all()
    for drawn in (data.base_kwh[:, 0, 0], data.on_kwh[:, 2], data.initial_c[:, 2]):
        assert len(set(drawn)) > 25
    seen = game.observation_layout.unpack(game.observe(state))
    assert (seen["high"][:, 2] == (27 - 22) / 4).all()


@pytest.mark.parametrize("moves", ["in_turn", "simultaneous"])
def test_only_households_with_a_load_move_whichever_are_seated(moves):
    homes = [{}, {"tcl": COOLER}, {}, {}, {"tcl": {**COOLER, "power": 1.8}}, {}]
    game, state = opening(40, households=homes, n_households=3, n_slots=24, moves=moves)
    has_load, rng = state.communities.on_kwh > 0, np.random.default_rng(0)
    assert set(has_load.sum(axis=1)) == {1, 2}
    turns = np.zeros_like(has_load, dtype=int)
    for _ in range(2):
        turns += game.movers(state) & (state.rounds == 0)[:, None]
        state = play_round(game, state, rng.uniform(-1, 1, (40, 3, 24))).state
        np.testing.assert_allclose(state.load_kwh, state.communities.load_kwh(state.schedules))
    assert np.array_equal(turns, has_load)


def test_listed_heaters_get_cold_days_and_precooling_warms_them():
    homes = [{"tcl": {"mode": "heat", "low": 20, "high": 24}}]
    game, state = opening(10, households=homes, wrap="precooling")
    assert (state.communities.outdoor_c.mean(axis=1) < 10).all()
    deep = game.step(state, np.ones((10, 1, 24))).state.schedules
    means_c = [state.communities.temperatures_c(on).mean() for on in (state.schedules, deep)]
    assert means_c[1] > means_c[0] + 1


def test_the_few_days_that_a_home_cannot_bear_are_left_out_and_named():
    game, state = opening(300, households=[{"tcl": {**COOLER, "power": 0.6}}], n_slots=24)
    all_days = len(opening(n_slots=24)[0].playable_dates)
    assert game.notes[0].startswith(
        f"Households: {all_days - len(game.playable_dates)} of {all_days} train days are left out"
    )
    assert (state.communities.temperatures_c(state.schedules) <= 24 + 1e-9).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"households": [{}, {"tcl": {**COOLER, "power": 0.05}}]}, r"households\[1\].tcl: .* on 2"),
        ({"households": [{"tcl": {"low": 20}}]}, r"households\[0\].tcl: .* Add 'high'"),
        ({"households": [{"tcl": {"capacitance": 0.01}}]}, r"households\[0\].tcl: slot_hours"),
        ({"households": [{"tcl": {}, "base_load": [1, 2]}]}, r"households\[0\].base_load: 2 val"),
        (
            {"households": [{"tcl": {"away": [{"leaves": 22, "returns": 6}]}}]},
            r"households\[0\].tcl.away\[0\]: .* over midnight",
        ),
        ({"households": [{}]}, "none has a thermal load"),
        ({"households": [{"tcl": {}}], "n_tcls": 1}, "n_tcls: listed households"),
        ({"instance": CASES / "three_homes_peak.json", "peak_charge": 2}, "would do nothing"),
        ({"instance": CASES / "three_homes_peak.json", "n_slots": 96}, "sets it to 10"),
        ({"instance": CASES / "refused_weak_cooler.json"}, "cannot hold its band"),
    ],
)
def test_a_community_that_cannot_work_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        opening(**settings)


def test_an_instance_in_which_nobody_can_move_is_no_game():
    instance = json.loads((CASES / "three_homes_peak.json").read_text())
    with pytest.raises(InputError, match="a game needs a household with a tcl"):
        opening(instance=instance | {"households": instance["households"][-1:]})


@pytest.mark.parametrize("case", ["one_home_peak_heat", "three_homes_quadratic"])
def test_an_instance_costs_what_solve_says(case):
    path = CASES / f"{case}.json"
    solved, (game, days) = dsm_baselines.solve(GAME, path), opening(2, instance=path, max_rounds=30)
    rows = baselines_of(game).baselines("self_play")
    rows["equilibrium"] = rows["best_response"]
    for name in solved.keys() & rows.keys():
        outcome = play_episodes(game, days, rows[name].policy, None)
        assert outcome.figures["cost"] == pytest.approx(solved[name]["cost"])
        assert outcome.payoffs[1] == pytest.approx(solved[name]["savings"], abs=1e-9)


@pytest.mark.parametrize("settings", [{"n_tcls": 3}, {"cost": "quadratic", "mode": "heat"}])
def test_an_episode_written_as_an_instance_is_the_same_day(settings):
    game, day = opening(n_households=4, n_slots=24, max_rounds=30, **settings)
    _, same = opening(instance=baselines_of(game).instance_of(day))
    assert np.array_equal(same.schedules, day.schedules)
    found = Community.of(same).equilibrium()
    played = play_episodes(game, day, BestResponse(), None)
    assert played.figures["cost"] == pytest.approx(found.costs[-1])


def test_the_example_street_survives_being_stored_and_bears_every_day():
    config = load_config(STREET / "config.yaml")
    settings = config.settings()
    assert load_config(json.loads(json.dumps(config.resolved()))).settings() == settings
    assert pickle.loads(pickle.dumps(settings)) == settings
    assert settings.n_households == 12
    assert not any(config.make_mechanism(split).notes for split in SPLITS)
