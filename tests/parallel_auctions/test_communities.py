"""Users' own households and instances."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import evaluate, load_config
from dsm_baselines.core.episodes import play_episodes
from dsm_baselines.core.lookup import baselines_of

TAKERS, MAKERS = "dsm/ParallelAuctions-v1", "dsm/PriceMakers-v1"
CASES = Path(__file__).parents[1] / "cases/parallel_auctions"
SOLVABLE = [p for p in sorted(CASES.glob("*.json")) if not re.search("expected|refused", p.name)]
CAR = {"slots_needed": 3, "earliest": 20, "latest": 5}
HOMES = [CAR, {"latest": 2}, {"slots_needed": 20}, {}]
MARKET = {
    "backup_price": 8,
    "units_per_slot": 1,
    "households": [{"slots_needed": 1}, {"slots_needed": 2, "latest": 1}],
    "prices": {"kind": "scenarios", "days": [[1, 2, 3]]},
    "day_prices": [1, 2, 3],
}


def drawn(copies=200, game=TAKERS, **settings):
    mechanism = dsm_envs.make_mechanism(game, **settings)
    return mechanism, mechanism.draw(np.random.default_rng(0), copies)


def test_listed_households_sit_in_order_and_the_rest_is_drawn():
    homes = drawn(households=HOMES)[1].households
    needed, lengths = homes.slots_needed.T, homes.window.sum(axis=-1).T
    assert (homes.window[:, 0] == np.isin(np.arange(24), [20, 21, 22, 23, *range(6)])).all()
    assert [set(each) for each in needed] == [{3}, {2, 3}, {20}, set(range(2, 9))]
    assert [set(each) for each in lengths] == [{10}, {3}, set(range(20, 25)), set(range(12, 25))]


def test_fewer_seats_than_households_are_drawn_without_repeats():
    listed = [{"slots_needed": needed} for needed in (1, 2, 3)]
    needed = drawn(game=MAKERS, households=listed, n_households=2)[1].households.slots_needed
    assert {*map(tuple, needed)} == {(a, b) for a in (1, 2, 3) for b in (1, 2, 3) if a != b}


def test_a_larger_load_pays_and_regrets_in_proportion():
    mechanism, state = drawn(5, households=[CAR, CAR | {"energy_per_slot_kwh": 7}])
    actions = np.zeros((5, 2, 24))
    day = mechanism.step(state, actions)
    for figure in (day.rewards, baselines_of(mechanism).regret(state, actions, day)):
        np.testing.assert_allclose(figure[:, 1], 7 * figure[:, 0])
    np.testing.assert_allclose(day.state.ledger.bought_kwh, 8 * day.state.ledger.won[:, 0])


@pytest.mark.parametrize(
    ("game", "settings", "message"),
    [
        (TAKERS, {"households": [{}, {"latest": 24}]}, r"households\[1\].latest: the day has no"),
        (TAKERS, {"households": [CAR | {"slots_needed": 11}]}, r"households\[0\].slots_needed: 11"),
        (TAKERS, {"households": [{"latest": 2}], "slots_needed": 4}, r"\[0\].slots_needed: 4"),
        (MAKERS, {"households": [{"energy_per_slot_kwh": 2}]}, r"\[0\].energy_per_slot_kwh"),
        (TAKERS, {"instance": MARKET}, "Play it in dsm/PriceMakers-v1"),
        (MAKERS, {"instance": CASES / "uniform_day.json"}, "Play it in dsm/ParallelAuctions-v1"),
        (TAKERS, {"prices": "scenarios"}, "days of an instance"),
        (MAKERS, {"instance": MARKET | {"day_prices": None}}, "day_prices: missing"),
        (MAKERS, {"instance": MARKET | {"day_prices": [1]}}, "day_prices: 1 for 3 slots"),
        (MAKERS, {"instance": MARKET | {"households": [{}]}}, r"\[0\].slots_needed: missing"),
        (MAKERS, {"instance": MARKET | {"tie_order": [[1, 2, 3]]}}, "give 2 lists of 3"),
        (MAKERS, {"instance": MARKET | {"tie_order": [[1, 2, 3], [0, 2, 0]]}}, "in slot 1"),
    ],
)
def test_what_cannot_work_is_refused_by_its_place(game, settings, message):
    with pytest.raises(dsm_envs.InputError, match=message):
        dsm_envs.make_mechanism(game, **settings)


def test_households_survive_a_stored_config_and_pickling():
    config = load_config(MAKERS, {"households": HOMES})
    stored = load_config(json.loads(json.dumps(config.resolved()))).settings()
    assert stored == config.settings() == pickle.loads(pickle.dumps(stored))


@pytest.mark.parametrize("path", SOLVABLE, ids=lambda path: path.stem)
def test_an_instance_costs_what_solve_says(path):
    solved, names = dsm_baselines.solve(TAKERS, path), ["optimal", "uniform", "cheapest_slots"]
    result = evaluate(
        TAKERS, overrides={"instance": path, "evaluation.episodes": 2}, baselines=names
    )
    for name in names:
        excess = solved[name]["cost"] - solved["optimal"]["cost"]
        assert result[name].quantity.mean == pytest.approx(solved[name]["cost"], rel=1e-5)
        assert result[name].regret.mean == pytest.approx(excess, abs=1e-5 * solved[name]["cost"])


def test_price_makers_are_solved_as_by_hand():
    # Both want slot 0, and the first listed wins it at the other's bid of 8.
    solved = dsm_baselines.solve(MAKERS, MARKET | {"bids": [0, 0, 4]})
    assert solved["cheapest_slots"] == {
        "total_cost": 8 + 2 + 8,
        "payments": 8 + 2,
        "backup_kwh": 1,
        "clearing_prices": [8, 2, 3],
    }
    assert solved["least_backup"] == {"backup_kwh": 0}
    assert solved["households"][0]["hindsight"] == {"cost_on_the_day": 3}
    assert (solved["cost_of_bids"], solved["regret_of_bids"]) == (3, 0)


def costs(mechanism, state, name):
    """Each household's. Among price makers, only the first is given hindsight."""
    toolkit = baselines_of(mechanism)
    rivals = toolkit.solo_rivals() if mechanism.settings.market == "price_maker" else None
    policy = toolkit.baselines("solo")[name].policy
    return -play_episodes(mechanism, state, policy, rivals).payoffs[0]


@pytest.mark.parametrize(
    ("game", "settings"),
    [
        (TAKERS, {"households": [CAR | {"energy_per_slot_kwh": 7}, {}]}),
        (TAKERS, {"prices": "uniform", "n_households": 2, "reward": "expected"}),
        (TAKERS, {"prices": "synthetic", "history_days": 4, "energy_per_slot_kwh": 1000}),
        (MAKERS, {"households": HOMES}),
    ],
)
def test_an_episode_its_solution_and_the_game_of_its_instance_agree(game, settings):
    mechanism, state = drawn(1, game, **settings)
    instance = json.loads(json.dumps(baselines_of(mechanism).instance_of(state)))
    solved, again = dsm_baselines.solve(game, instance), drawn(1, game, instance=instance)
    key = "cost" if mechanism.settings.reward == "expected" else "cost_on_the_day"
    names = {"cheapest_slots", "optimal", "uniform", "hindsight"} & set(solved["households"][0])
    assert len(names) >= 2
    for name in names:
        compared = 1 if (game, name) == (MAKERS, "hindsight") else None
        expected = [home[name][key] for home in solved["households"]][:compared]
        assert costs(mechanism, state, name)[:compared] == pytest.approx(expected, rel=1e-5)
        assert costs(*again, name)[:compared] == pytest.approx(expected, rel=1e-5)
        if game == TAKERS:
            assert solved[name][key] == pytest.approx(sum(expected))
