"""Users' own households, instances and dates."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import dsm_baselines
import dsm_envs
from dsm_baselines.core.lookup import baselines_of
from dsm_envs import InputError
from dsm_envs.plan_auction import PlanSettings, pool

GAME, PLANS = "dsm/PlanAuction-v1", ["FLAT_0.25", "FLAT_0.5"]
CASES = Path(__file__).parents[1] / "cases" / "plan_auction"
KETTLE = {"appliances": [[{"value": 0}, {"value": 20, "start": 3, "energy": [1, 1]}]]}
BATTERY = {"capacity": 2, "charge_limit": 1}
INSTANCE = {
    "plans": [[1, 1, 0], [0, 2, 0]],
    "capacity": [1, 2, 1],
    "supplementary_price": [6, 9, 3],
    "storage": BATTERY,
    "households": [
        {"appliances": [[{"value": 0}, {"value": 20, "energy": [2, 1]}]], "storage": BATTERY},
        {"values": [400, -2]},
        {"appliances": [[{"value": 0}, {"value": 25, "start": 1, "energy": [2]}]]},
        {"appliances": []},
    ],
}


def truthful(mechanism, copies=2, seed=0):
    state = mechanism.draw(np.random.default_rng(seed), copies)
    return mechanism.step(state, mechanism.actions_of(state.values))


def test_listed_homes_of_both_kinds_sit_in_order_in_every_split_and_are_valued_once(cache, caplog):
    homes = [KETTLE, {"values": [500, 7]}, {**KETTLE, "storage": BATTERY}]
    for split in ("train", "validation", "test"):
        mechanism = dsm_envs.make_mechanism(GAME, plans=PLANS, households=homes, split=split)
        state = truthful(mechanism).state
        np.testing.assert_allclose(state.values[1], [[3, 6], [500, 7], [12, 12]], atol=0.2)
        assert (state.values < mechanism.bid_ceilings).all()
    assert caplog.text.count("plans (2 × 2)") == 1
    assert np.isnan(mechanism.system_figures(state)["wasted_kwh"]).all()
    assert "nan" not in mechanism.describe(state)


def test_homes_without_a_battery_take_theirs_from_the_settings():
    settings = {"plans": PLANS, "households": [KETTLE] * 2, "household_storage": BATTERY}
    values = pool.household_pool(PlanSettings(**settings, storage_share=0.5)).values
    assert values[:, 0] == pytest.approx([12, 3], abs=0.2)


def test_others_are_redrawn_evenly_and_no_listed_home_sits_twice():
    homes = [{"values": [value, value]} for value in range(5)]
    mechanism = dsm_envs.make_mechanism(GAME, plans=PLANS, households=homes, n_households=3)
    rng = np.random.default_rng(0)
    state = mechanism.draw(rng, 1).take(np.zeros(4000, dtype=int))
    drawn = mechanism.redraw_others(rng, state, 1)
    assert np.array_equal(drawn.values[..., 0], drawn.homes)
    assert (np.diff(np.sort(drawn.homes)) > 0).all()
    expected = np.where(np.arange(5) == state.homes[0, 1], 0, 0.25)
    for seat in (0, 2):
        shares = np.bincount(drawn.homes[:, seat], minlength=5) / 4000
        assert shares == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"households": [KETTLE, {"values": [1]}]}, r"households\[1\].values: 1 entries for 12"),
        ({"households": [{"appliances": [[{"value": 1, "start": 24}]]}]}, r"\[0\].start: 24"),
        ({"households": [KETTLE, {}]}, r"households\[1\]: give either"),
        ({"instance": INSTANCE, "generation": "wind"}, "generation: the instance has its own"),
        ({"instance": INSTANCE, "plans": PLANS}, "plans: the instance sets it"),
        ({"instance": {**INSTANCE, "tie_order": [0, 1, 1, 2]}}, "tie_order: give each"),
    ],
)
def test_a_community_that_cannot_work_is_refused_by_its_place(settings, message):
    with pytest.raises(InputError, match=message):
        dsm_envs.make_mechanism(GAME, **settings)


@pytest.mark.parametrize("case", [None, "one_plan_is_second_price", "values_provider_storage"])
def test_an_instance_pays_what_its_solution_says(case):
    instance = json.loads((CASES / f"{case}.json").read_text()) if case else INSTANCE
    solved = dsm_baselines.solve("plan_auction", instance)
    mechanism = pickle.loads(pickle.dumps(dsm_envs.make_mechanism(GAME, instance=instance)))
    step = truthful(mechanism)
    np.testing.assert_allclose(step.state.values[1], solved["values"])
    np.testing.assert_allclose(step.rewards[1], solved["vcg"]["utilities"], atol=1e-9)
    assert PlanSettings(**mechanism.settings.model_dump(mode="json")) == mechanism.settings
    assert mechanism.dates_of(step.state) is None


def test_an_episode_as_an_instance_is_solved_as_it_was_played_ties_included():
    homes = [{"values": [10.5, 21]}] * 12
    mechanism = dsm_envs.make_mechanism(
        GAME, plans=PLANS, households=homes, mean_capacity_kwh=0.2, provider_storage=BATTERY
    )
    for seed in range(4):
        state = mechanism.draw(np.random.default_rng(seed), 1)
        played = mechanism.auctioneer.clear(state.values, state.capacity, state.tie_order)
        solved = dsm_baselines.solve("plan_auction", baselines_of(mechanism).instance_of(state))
        plans = [-1 if plan is None else plan for plan in solved["vcg"]["allocation"]]
        assert plans == played.allocation[0].tolist()
        assert solved["vcg"]["payments"] == pytest.approx(played.payments("vcg")[0])


def test_a_date_has_its_capacity_and_a_redrawn_future_only_other_output_and_ties():
    mechanism, rng = dsm_envs.make_mechanism(GAME, forecast_error=0.1), np.random.default_rng(0)
    state = mechanism.draw(rng, 20)
    assert np.array_equal(
        mechanism.draw_on(rng, mechanism.dates_of(state)).capacity, state.capacity
    )
    redrawn = mechanism.redraw_future(rng, state)
    assert (redrawn.output != state.output).all()
    assert (redrawn.tie_order != state.tie_order).any()
    ended = truthful(mechanism).state
    assert np.array_equal(mechanism.redraw_future(rng, ended).output, ended.output)
