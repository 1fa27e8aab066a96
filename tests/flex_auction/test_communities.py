"""Users' own households and instances, chosen dates, and the three splits."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml

import dsm_baselines
import dsm_envs
from dsm_agents import load_config
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError
from dsm_envs.core.settings import SPLITS
from dsm_envs.flex_auction.devices import ABSENT, BATTERY, HEAT_PUMP, VEHICLE
from dsm_envs.flex_auction.state import FlexState

GAME = "dsm/FlexAuction-v1"
CASES = Path(__file__).parents[1] / "cases" / "flex_auction"

WASHER = {"profile": [1.0, 0.5], "start": 18, "earliest": 8, "latest": 21, "weight": 0.02}
PUMP = {"energy": 2, "initial": 20, "heating": 0.6, "coupling": 0.04, "low": 18, "high": 22}
CAR = {"rates": [3.7], "capacity": 40, "arrival": 18, "departure": 7, "arrival_soc": 0.6}
CELL = {"rates": [2], "capacity": 6, "initial_soc": 0.5, "depth_weight": 1.6, "soc_weight": 1}
CHARGING = [3.7 * (slot in (18, 19)) for slot in range(24)]
HOMES = [
    {"shiftables": [WASHER, {**WASHER, "start": 9}], "generation_peak_kw": 0},
    {"heat_pumps": [{**PUMP, "weight": 0.2}], "batteries": [{**CELL, "power_weight": 0.05}]},
    {"vehicles": [{**CAR, "min_soc": 0.5, "original": CHARGING, "weight": 200}]},
]
ROUND = {"signals": [0] * 24, "outdoor": [5] * 24, "households": HOMES}


def opened(copies=4, game=GAME, **settings):
    auction = dsm_envs.make_mechanism(game, **settings)
    return auction, auction.draw(np.random.default_rng(0), copies)


def first_round(auction, state, name):
    seats, none = auction.movers(state), auction.status_quo(state)
    actions = make_policy(auction, name).act(state, seats, none).reshape(none.shape)
    return auction.step(state, actions).details


def assert_bids_are_the_solved_ones(auction, state, instance):
    solved = dsm_baselines.solve("flex_auction", instance)["households"]
    for name in ("selfish", "weighted"):
        bids = first_round(auction, state, name)
        for played, key in (("bid_reward_kwh", "reward"), ("bid_discomfort_rise", "discomfort")):
            assert bids[played][0] == pytest.approx([home[name][key] for home in solved], abs=1e-7)


def test_listed_households_sit_in_order_with_each_kind_of_device_in_its_place(tmp_path):
    (tmp_path / "homes.yaml").write_text(yaml.safe_dump(HOMES))
    auction, state = opened(households=tmp_path / "homes.yaml")
    kinds = [[ABSENT] * 3, [HEAT_PUMP, ABSENT, BATTERY], [ABSENT, VEHICLE, ABSENT]]
    assert (state.homes.stores["kind"] == kinds).all()
    assert (state.standing.plans.starts == [[18, 9], [0, 0], [0, 0]]).all()
    assert (state.standing.load_kwh[:, 2] == CHARGING).all()
    assert auction.observe(state).shape == (4, 3, auction.observation_layout.size)


def test_households_with_no_more_devices_than_drawn_ones_have_the_same_spaces():
    own, drawn = opened(households=HOMES[1:])[0], opened()[0]
    assert own.observation_layout.slices == drawn.observation_layout.slices
    assert opened(households=HOMES[:1], heat_pumps=0, vehicles=0, batteries=0)[0].action_size == 3


def test_fewer_seats_draw_from_the_whole_list_in_every_split():
    for split in SPLITS:
        _, state = opened(60, households=HOMES, n_households=2, split=split)
        has_car = (state.homes.stores["kind"] == VEHICLE).any(axis=-1)
        assert np.array_equal(has_car, state.origin.rows == 2)
        assert len({tuple(rows) for rows in state.origin.rows}) == 6


def test_a_heat_pump_without_a_plan_follows_the_weather():
    auction, state = opened(80, households=HOMES)
    outdoor = auction.neighbourhoods.outdoor_on(state.origin.dates).mean(axis=1)
    assert np.corrcoef(outdoor, state.homes.original_levels[:, 1, 0].sum(axis=1))[0, 1] < -0.9
    assert np.abs(state.homes.original_states[(outdoor > 0) & (outdoor < 12), 1, 0] - 20).max() < 1


def test_own_base_loads_and_panels_replace_the_drawn_ones():
    own = {"base_load_kwh": [0.5, 1, 2, 4], "generation_peak_kw": 0}
    _, state = opened(households=[own, own], n_slots=4)
    np.testing.assert_allclose(state.grid.load_kwh, [[1, 2, 4, 8]] * 4)
    _, state = opened(households=[own, {"generation_peak_kw": 0}], n_slots=4)
    assert (state.grid.load_kwh > own["base_load_kwh"]).all()
    _, state = opened(instance={"signals": [0, 1, 0, 0], "households": [own, {}, own]})
    np.testing.assert_allclose(state.grid.load_kwh, [[1, 2, 4, 8]] * 4)


@pytest.mark.parametrize("own", [{"households": HOMES}, {"instance": ROUND}])
def test_own_settings_survive_storage(own):
    config = load_config(GAME, own)
    stored = json.loads(json.dumps(config.resolved()))
    assert load_config(stored).settings() == config.settings()
    assert pickle.loads(pickle.dumps(config.settings())) == config.settings()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"households": [{}, {"shiftables": [{**WASHER, "start": 3}]}]},
            r"\[1\].shiftables\[0\].st",
        ),
        ({"households": [{"heat_pumps": [PUMP]}]}, r"households\[0\].heat_pumps\[0\].weight: miss"),
        ({"households": HOMES, "n_slots": 48}, r"\[2\].vehicles\[0\].original: has 24 .* 48 slots"),
        ({"households": [{"base_load_kwh": [1]}]}, r"households\[0\].base_load_kwh"),
        ({"households": HOMES, "heat_pump_kw": 2}, "heat_pump_kw: listed households bring"),
        ({"households": "thesis", "instance": ROUND}, "households: an instance has its own"),
        ({"instance": ROUND, "temperature": "hot"}, "temperature: the instance fixes"),
        ({"instance": ROUND, "max_rounds": 3}, "max_rounds: the instance sets it to 1"),
        ({"instance": {**ROUND, "target_kwh": [1]}}, "target_kwh: has 1 entries"),
        ({"instance": {"signals": [1], "households": [{}]}}, "one slot is no game"),
        ({"instance": {**ROUND, "households": [{"generation_peak_kw": 3}]}}, "no sun or wind"),
    ],
)
def test_what_cannot_work_is_refused_by_its_place(settings, words):
    with pytest.raises(InputError, match=words):
        dsm_envs.make_mechanism(GAME, **settings)


@pytest.mark.parametrize("name", ["all_devices", "break_even_binds", "batteries", "vehicles"])
def test_an_instance_is_one_round_with_the_bids_that_solve_gives(name):
    case = CASES / f"small_{name}.json"
    auction, state = opened(2, instance=case)
    assert_bids_are_the_solved_ones(auction, state, case)
    assert auction.step(state, auction.status_quo(state) + 1).terminated.all()
    assert auction.playable_dates is auction.dates_of(state) is None


@pytest.mark.parametrize(
    "settings",
    [
        {"n_households": 6, "dead_band_kwh": 1},
        {"households": HOMES, "n_households": 2, "dead_band_kwh": 0.5},
        {"n_slots": 3, "vehicles": 1, "shiftables": (0, 2), "vehicle_rates_kw": (0.5, 1)},
        {
            "n_households": 4,
            "n_slots": 8,
            "batteries": 1,
            "battery_rates_kw": [0.4],
            "battery_discharge_rates_kw": [0.3, 0.6],
            "charge_efficiency": 0.9,
            "discharge_efficiency": 0.8,
        },
    ],
)
def test_a_written_episode_solves_as_it_was_bid_and_replays_to_its_end(settings):
    auction, state = opened(1, **settings)
    instance = json.loads(json.dumps(baselines_of(auction).instance_of(state)))
    assert_bids_are_the_solved_ones(auction, state, instance)
    replay, again = opened(1, instance=instance, dead_band_kwh=auction.settings.dead_band_kwh)
    played, replayed = (
        play_episodes(rules, opening, make_policy(rules, "selfish"), None)
        for rules, opening in ((auction, state), (replay, again))
    )
    assert played.payoffs.any()
    np.testing.assert_allclose(replayed.payoffs, played.payoffs, atol=1e-6)
    assert replayed.figures["distance_kwh"] == pytest.approx(played.figures["distance_kwh"])


def test_a_chosen_date_brings_its_weather():
    auction = dsm_envs.make_mechanism(GAME, households=HOMES)
    dates = auction.playable_dates[[5, 150, 5]]
    state = auction.draw_on(np.random.default_rng(0), dates)
    paths = state.homes.original_states[:, 1, 0]
    assert np.array_equal(auction.dates_of(state), dates)
    assert np.array_equal(paths[0], paths[2])
    assert not np.allclose(paths[0], paths[1])


def test_one_seed_gives_other_homes_in_each_split_and_the_test_homes_of_version_0():
    train, validation, test = (opened(split=split)[1] for split in SPLITS)
    weights = [state.homes.shiftables["weight"] for state in (train, validation, test)]
    assert len(np.unique(weights)) == np.size(weights)
    _, old = opened(game="dsm/FlexAuction-v0", n_households=16, n_slots=24, split="test")
    assert np.array_equal(old.homes.stores, test.homes.stores)
    assert np.array_equal(old.grid.load_kwh, test.grid.load_kwh)


def test_a_redrawn_future_has_other_ties_and_fines():
    auction, state = opened(delivery_noise_kwh=0.3)
    redrawn = auction.redraw_future(np.random.default_rng(1), state)
    assert (redrawn.tie_order != state.tie_order).all()
    assert (redrawn.future.fines != state.future.fines).all()
    assert redrawn.grid is state.grid


def test_a_state_of_the_first_release_plays_on_without_a_date():
    auction, state = opened()
    stored = object.__new__(FlexState)
    vars(stored).update({name: part for name, part in vars(state).items() if name != "origin"})
    loaded = pickle.loads(pickle.dumps(stored)).put(np.array([0]), state.take(np.array([1])))
    assert auction.dates_of(loaded) is None
    assert auction.dates_of(loaded.take(np.array([0]))) == state.origin.dates[1]
