from functools import partial
from itertools import product

import numpy as np
import pytest

from dsm_baselines import make_policy
from dsm_baselines.core import blind
from dsm_envs import InputError, make_mechanism
from dsm_envs.views.loops.self_play import SelfPlay
from dsm_envs.views.loops.solo import SoloPlay


def drawn(name, wrap, copies=6, **settings):
    mechanism = make_mechanism(name, wrap=wrap, **settings)
    rng = np.random.default_rng(0)
    state = mechanism.draw(rng, copies)
    shape = (copies, mechanism.n_households, mechanism.action_size)
    return mechanism, state, rng.uniform(-1, 1, shape)


def test_ranking_bids_for_the_highest_slots_that_the_window_and_the_need_allow():
    mechanism, state, actions = drawn("parallel_auctions", "ranking")
    bids = mechanism.step(state, actions).state.ledger.bids
    homes, wanted = state.households, bids == mechanism.settings.backup_price
    assert np.array_equal(wanted.sum(axis=-1), homes.slots_needed)
    passed_over = np.where(homes.window & ~wanted, actions, -np.inf).max(axis=-1)
    assert (np.where(wanted, actions, np.inf).min(axis=-1) > passed_over).all()
    assert (bids[homes.window & ~wanted] == 0).all()


def test_price_shapes_show_earlier_days_and_nothing_of_the_coming_one():
    mechanism, state, _ = drawn("parallel_auctions", "price_shapes", prices="synthetic")
    seen = mechanism.observe(state)
    yesterday = np.clip(state.outlook.history[:, -1] / mechanism.settings.backup_price, -1, 1)
    shape = mechanism.observation_layout.unpack(seen)["last_day_shape"][:, 0]
    expected = 4 * (yesterday - yesterday.mean(axis=1, keepdims=True))
    assert shape == pytest.approx(expected.clip(-3, 3), abs=1e-6)
    state.future.prices[:] = np.nan
    assert np.array_equal(mechanism.observe(state), seen)
    with pytest.raises(InputError, match="Set prices to a file"):
        make_mechanism("parallel_auctions", wrap="price_shapes")


@pytest.mark.parametrize(("homes", "units"), [(8, 2), (5, 3), (2, 4), (1, 1)])
def test_slot_turns_deal_out_each_slots_units_evenly(homes, units):
    settings = {"n_households": homes, "units_per_slot": units}
    mechanism, state, _ = drawn("dsm/PriceMakers-v1", "slot_turns", **settings)
    seen, plain = mechanism.observe(state), mechanism.inner.observe(state)
    assert np.array_equal(seen[..., : plain.shape[-1]], plain)
    parts = mechanism.observation_layout.unpack(seen)
    has_turn = parts["has_turn"] > 0
    assert (has_turn.sum(axis=1) == min(units, homes)).all()
    assert np.ptp(has_turn.sum(axis=2)) <= 1
    assert np.array_equal(has_turn, parts["place"].argsort(axis=1).argsort(axis=1) < units)
    with pytest.raises(InputError, match="Play dsm/PriceMakers-v1"):
        make_mechanism("dsm/ParallelAuctions-v1", wrap="slot_turns")


SMALL_DAY = {"n_households": 1, "n_slots": 10, "capacitance_kwh_per_c": (8, 12), "outdoor_c": 30}


def test_preferences_give_the_lightest_comfortable_schedule_by_brute_force():
    mechanism, state, actions = drawn("tcl_game", "preferences", **SMALL_DAY)
    transition = mechanism.step(state, actions)
    assert not transition.shielded.any()
    every = np.array(list(product([False, True], repeat=10)))[:, None]
    for copy in range(len(state)):
        rooms = state.communities.take(np.full(len(every), copy))
        path = rooms.temperatures_c(every)
        comfortable = ((rooms.low_c <= path) & (path <= rooms.high_c)).all(axis=(1, 2))
        weights = np.rint(100 * np.exp(-3 * actions[copy, 0]))
        least = (every[comfortable, 0] @ weights).min()
        assert transition.state.schedules[copy, 0] @ weights == pytest.approx(least)
    assert transition.state.schedules.any()


@pytest.mark.parametrize("level", [-0.8, 0.0, 0.8])
def test_preferences_take_a_smooth_slope(level):
    mechanism, state, _ = drawn("tcl_game", "preferences", copies=4, moves="simultaneous")
    slopes = np.array([0.15, 0.3, 0.6, 1.0])[:, None, None]
    actions = level + slopes * np.linspace(0.5, -0.5, 96) * np.ones((8, 1))
    transition = mechanism.step(state, actions.clip(-1, 1))
    assert transition.state.schedules.any(axis=-1).sum() > 16
    assert not transition.shielded.any()


def test_preferences_know_neither_the_tariff_nor_the_others():
    mechanism, state, actions = drawn("tcl_game", "preferences", n_households=2)
    schedules = mechanism.step(state, actions).state.schedules
    state.communities.tariff.price[:] = state.communities.tariff.price[:, ::-1].copy()
    state.load_kwh[:] = state.load_kwh[:, ::-1].copy()
    assert np.array_equal(mechanism.step(state, actions).state.schedules, schedules)


def test_a_soft_peak_tends_to_the_true_one():
    def rewards(softness_kw):
        wrap = {"difference_reward": {"peak_softness_kw": softness_kw}}
        mechanism, state, actions = drawn("tcl_game", wrap, n_households=3)
        return mechanism.step(state, actions).rewards

    assert rewards(1e-6) == pytest.approx(rewards(0), abs=1e-5)
    assert rewards(1.0) != pytest.approx(rewards(0), abs=1e-2)


@pytest.mark.parametrize("play", [SelfPlay, partial(SoloPlay, rivals=None, learner=0)])
def test_an_action_that_a_wrapper_clips_counts_as_shielded(play):
    rows = play(make_mechanism("tcl_game", wrap="preferences", **SMALL_DAY))
    rows.reset(np.random.default_rng(0), 2)
    assert rows.step(np.repeat([[1.0], [1.5]], 10, axis=1)).info["shielded"].tolist() == [0, 1]


def test_the_best_constant_is_sought_among_the_corners_of_a_short_action(monkeypatch):
    monkeypatch.setattr(blind, "_GENERATIONS", 4)
    monkeypatch.setattr(blind, "_POPULATION", 4)
    mechanism = make_mechanism("flex_auction", wrap="frontier", n_slots=24)
    point, ask = make_policy(mechanism, "constant").action
    assert point > 0.7
    assert ask < 0.2
