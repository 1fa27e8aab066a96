"""Signals, winners, payments, limits and ends, and what a household may know."""

from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_baselines import make_policy
from dsm_baselines.core.episodes import play_episodes
from dsm_envs import InputError
from dsm_envs.flex_auction import FlexSettings
from dsm_envs.flex_auction.clearing import scores, signals_for, winners
from dsm_envs.flex_auction.devices import ABSENT, HEAT_PUMP
from dsm_envs.flex_auction.mechanism import distance
from dsm_envs.flex_auction.planning import assess
from dsm_envs.flex_auction.thesis import thesis_round

MANY_DEVICES = {
    "shiftables": (0, 2),
    "heat_pumps": (0, 2),
    "vehicles": (0, 2),
    "vehicle_rates_kw": (2.3, 7.4),
    "battery_discharge_rates_kw": (1.0, 3.0),
    "charge_efficiency": 0.9,
    "self_discharge_per_hour": 0.01,
    "comfort_band_c": 0.4,
}


def opened(copies=20, **settings):
    auction = dsm_envs.make_mechanism("flex_auction", **{"n_slots": 24, **settings})
    return auction, auction.draw(np.random.default_rng(0), copies)


def actions_of(auction, state, name):
    seats, none = auction.movers(state), auction.status_quo(state)
    return make_policy(auction, name).act(state, seats, none).reshape(none.shape)


def test_signals_have_a_dead_band_and_mark_large_gaps():
    gaps = np.array([-3.1, -3.0, -1.1, -1.0, 0.0, 1.0, 1.1, 3.0, 3.1])
    assert signals_for(FlexSettings(), gaps).tolist() == [-1, -1, -1, 0, 0, 0, 1, 1, 1]
    five = signals_for(FlexSettings(signal_levels=5), gaps)
    assert five.tolist() == [-2, -1, -1, 0, 0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("rule", "least", "winner"),
    [("best_profile", 0, 0), ("net_value", 0, 1), ("lowest_ask", 0, 2), ("lowest_ask", 2, 1)],
)
def test_each_rule_has_its_winner(rule, least, winner):
    settings = FlexSettings(winner_rule=rule, budget=20, min_reward_kwh=least)
    score = scores(settings, np.array([[10.0, 8, 2, 0]]), np.array([[18.0, 9, 1, 0]]))
    assert np.flatnonzero(winners(settings, score, np.zeros((1, 4)))).tolist() == [winner]


def test_ties_all_win_or_are_drawn_evenly():
    _, state = opened(600, n_households=3)
    score = np.tile([1.0, 0.5, 1.0], (600, 1))
    assert (winners(FlexSettings(), score, state.tie_order) == [True, False, True]).all()
    drawn = winners(FlexSettings(ties="draw"), score, state.tie_order)
    assert (drawn.sum(axis=1) == 1).all()
    assert drawn.mean(axis=0) == pytest.approx([0.5, 0, 0.5], abs=0.07)


def test_the_zero_action_keeps_the_plan_and_ends_the_auction():
    auction, state = opened()
    moved = auction.step(state, actions_of(auction, state, "selfish")).state
    still = auction.step(moved, auction.status_quo(moved))
    assert still.terminated.all()
    assert not still.rewards.any()
    assert not still.shielded.any()
    assert np.array_equal(still.state.grid.load_kwh, moved.grid.load_kwh)


@pytest.mark.parametrize("slots", [2, 7, 96])
@pytest.mark.parametrize("settings", [{}, MANY_DEVICES])
def test_no_action_breaks_a_limit(slots, settings):
    auction, state = opened(n_slots=slots, **settings)
    homes, rng = state.homes, np.random.default_rng(1)
    stores, shape = homes.stores[..., None], auction.status_quo(state).shape
    for bias in (0, 1, -1, 0.5, -0.5):
        plans = auction.bids(state, np.clip(bias + rng.normal(0, 0.7, shape), -1, 1)).plans
        assert (plans.starts >= homes.shiftables["earliest"]).all()
        assert (plans.starts <= homes.shiftables["latest"]).all()
        assert ((plans.levels >= 0) & (plans.levels <= stores["top"])).all()
        kwh = np.take_along_axis(homes.level_kwh, plans.levels, axis=-1)
        away = (np.arange(slots) - stores["first_slot"]) % slots >= stores["open_slots"]
        assert not kwh[away].any()

        usual = np.take_along_axis(homes.level_kwh, homes.original_levels, axis=-1)
        gains = np.where(kwh < 0, stores["loss_per_kwh_out"], stores["gain_per_kwh_in"])
        extra, path = (kwh - usual) * gains, homes.original_states.copy()
        for slot in range(slots):
            path[..., slot:] += extra[..., slot, None] * stores["keep"] ** np.arange(slots - slot)
        is_pump, present = stores["kind"] == HEAT_PUMP, homes.stores["kind"] != ABSENT
        assert (
            path >= np.where(is_pump, np.minimum(stores["low"], homes.original_states), 0) - 2e-9
        ).all()
        assert (
            path <= np.where(is_pump, np.maximum(stores["high"], homes.original_states), 1) + 2e-9
        ).all()
        floor = np.minimum(homes.stores["final_low"], homes.original_states[..., -1])
        assert (path[..., -1] >= floor - 2e-9)[present].all()
        # The next wishes start from these plans, as after a win.
        state = replace(state, standing=replace(state.standing, plans=plans))


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("name", ["random", "weighted", "estimating"])
def test_payoffs_add_up_to_payments_less_final_discomfort_and_fines(name, noise):
    auction, state = opened(12, delivery_noise_kwh=noise)
    outcome = play_episodes(auction, state, make_policy(auction, name), None)
    standing = outcome.final_state.standing
    load, discomfort = assess(state.homes, standing.plans)
    fines = standing.has_won * state.future.fines
    assert outcome.figures["rounds"].max() > 1
    assert fines.any() == bool(noise)
    np.testing.assert_allclose(outcome.payoffs, standing.payments - discomfort - fines, atol=1e-9)
    moved = outcome.final_state.grid.load_kwh - state.grid.load_kwh
    np.testing.assert_allclose(moved, (load - state.standing.load_kwh).sum(axis=1), atol=1e-9)


def test_the_fine_is_on_deviations_beyond_the_tolerance():
    _, state = opened(n_households=1, delivery_noise_kwh=0.5, fine_per_kwh=3)
    beyond = np.clip(np.abs(state.future.noise_kwh) - 0.1, 0, None).sum(axis=1)
    assert state.future.fines[:, 0] == pytest.approx(3 * beyond)


def test_an_award_that_does_not_help_is_paid_and_ends_the_auction():
    auction, state = opened(60, n_households=4, max_rounds=2)
    first = auction.step(state, actions_of(auction, state, "weighted"))
    grid = first.state.grid
    worse = distance(grid, grid.load_kwh) >= distance(grid, grid.original_kwh)
    assert 0 < worse.sum() < len(worse)
    assert np.array_equal(first.terminated, worse)
    assert (first.reward_parts["payment"].sum(axis=1) > 0).all()
    assert not first.truncated.any()
    second = auction.step(first.state, actions_of(auction, first.state, "weighted"))
    assert second.ended.all()
    assert second.truncated.any()

    before, after = (grid.target_kwh - load for load in (grid.original_kwh, grid.load_kwh))
    figures = auction.system_figures(first.state)
    assert figures["overshoot_kwh"] == pytest.approx((np.abs(after) * (before * after < 0)).sum(1))
    assert figures["cost_per_net_kwh"] * np.abs(after - before).sum(1) == pytest.approx(
        figures["payments"]
    )
    assert np.array_equal(figures["progress"] <= 0, worse)


@pytest.mark.parametrize("ties", ["all", "draw"])
def test_harmful_payments_are_those_of_rounds_that_add_distance(ties):
    auction, opening = opened(30, n_households=4, ties=ties, diagnostics=True)
    harmful, paid, rng = np.zeros(30), np.zeros(30), np.random.default_rng(2)
    state, running, reported = opening, np.arange(30), np.zeros((2, 30))
    while len(running):
        actions = actions_of(auction, state, "selfish")
        actions[rng.random(len(state)) < 0.3, :, -1] = 1  # they all tie
        step = auction.step(state, actions)
        before, after = (distance(each.grid, each.grid.load_kwh) for each in (state, step.state))
        paid[running] += (payments := step.reward_parts["payment"].sum(axis=1))
        harmful[running] += payments * (after > before + 1e-9)
        figures = auction.system_figures(step.state)
        reported[:, running] = figures["harmful_payments"], figures["harmful_payment_share"]
        state, running = step.state.take(np.flatnonzero(~step.ended)), running[~step.ended]
    assert 0 < harmful.sum() < paid.sum()
    np.testing.assert_allclose(reported, [harmful, harmful / paid])


def test_info_says_why_a_bid_was_not_eligible():
    washer = {"profile": [1.0], "start": 1, "earliest": 0, "latest": 4, "weight": 0.1}
    instance = {"signals": [-1, 0, 0, 1, 2], "households": [{"shiftables": [washer]}] * 5}
    auction, state = opened(1, n_slots=5, instance=instance, min_reward_kwh=1, diagnostics=True)
    actions = auction.status_quo(state)
    actions[0, :, 0] = (np.arange(5) - 1) / 4
    details = auction.step(state, actions).details
    assert details["ineligible_reason"].tolist() == [[2, 1, 2, 3, 0]]
    assert np.array_equal(details["eligible"], details["ineligible_reason"] == 0)


def test_the_highest_ask_is_the_budget_or_the_bids_whole_value():
    for settings in ({"winner_rule": "best_profile", "budget": 500}, {"value": 3}):
        auction, state = opened(**settings)
        actions = actions_of(auction, state, "selfish")
        actions[..., -1] = 1
        step = auction.step(state, actions)
        won, reward = step.details["won"], step.details["bid_reward_kwh"]
        assert won.any()
        assert step.reward_parts["payment"][won] == pytest.approx(
            settings.get("budget", 3 * reward[won])
        )


@pytest.mark.parametrize("wrap", [None, "per_entry", "frontier"])
def test_a_household_sees_neither_the_target_nor_the_others(wrap):
    auction, state = opened(4, n_households=3, delivery_noise_kwh=0.3, wrap=wrap)
    other = auction.draw(np.random.default_rng(9), 4)
    first = (np.arange(4), np.zeros(4, int))
    changed = replace(
        other,
        homes=other.homes.put(first, state.homes.take(first)),
        standing=other.standing.put(first, state.standing.take(first)),
        notice=state.notice,
    )
    assert np.array_equal(auction.observe(state)[:, 0], auction.observe(changed)[:, 0])
    assert not np.array_equal(auction.observe(state)[:, 1], auction.observe(changed)[:, 1])
    if wrap is None:
        for name in ("selfish", "weighted", "estimating", "rule"):
            own, twin = (actions_of(auction, s, name)[:, 0] for s in (state, changed))
            assert np.array_equal(own, twin)


def test_the_thesis_opens_with_its_signals():
    _, state = opened(2, households="thesis", n_households=4, n_slots=96)
    assert (state.notice.signals == thesis_round().signal_array).all()


def test_a_given_target_is_in_kilowatts():
    _, state = opened(1, n_slots=4, target_kw=[1, 2, 3, 4])
    assert state.grid.target_kwh.tolist() == [[6, 12, 18, 24]]


def test_files_set_the_load_the_generation_and_the_weather(tmp_path):
    stamps = np.datetime64("2024-01-01T00:00") + np.arange(96) * np.timedelta64(1, "h")
    files = {}
    for kind, unit, value in (
        ("load", "kW", 2),
        ("generation", "kW", 900),
        ("temperature", "°C", 30),
    ):
        files[kind] = tmp_path / f"{kind}.csv"
        rows = [f"time,{kind} ({unit})", *(f"{stamp},{value}" for stamp in stamps)]
        files[kind].write_text("\n".join(rows), encoding="utf-8")
    auction, state = opened(n_households=3, generation_peak_kw=0.5, **files)
    base = state.grid.load_kwh - state.standing.load_kwh.sum(axis=1)
    np.testing.assert_allclose(base, 3 * (2 - 0.5))
    assert not state.homes.original_levels[:, :, 0].any()
    assert {note.split(":")[0] for note in auction.notes} == {"Load", "Generation", "Temperature"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"winner_rule": "best_profile"}, "budget: under best_profile"),
        ({"value": 0.5}, "value: must be greater"),
        ({"large_gap_kwh": 0.5}, "large_gap_kwh"),
        ({"target_kw": [1, 2]}, "target_kw: 2 values for 96 slots"),
        ({"batteries": [0, 99]}, "batteries"),
        ({"households": "thesis"}, "Set n_households to 4"),
        ({"households": "thesis", "n_households": 4, "vehicles": 2}, "vehicles: the thesis fixes"),
        ({"wrap": ["frontier", "per_entry"]}, "per_entry"),
    ],
)
def test_bad_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        dsm_envs.make_mechanism("flex_auction", **settings)
