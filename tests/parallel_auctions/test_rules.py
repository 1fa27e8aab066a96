from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_envs import InputError
from dsm_envs.core.actions import play_round
from dsm_envs.parallel_auctions.clearing import clearing_prices, winners
from dsm_envs.parallel_auctions.state import Households


def auctions(**settings):
    return dsm_envs.make_mechanism("parallel_auctions", **settings)


def one_day(prices, bids, needed, window=None, **settings):
    bids = np.array([bids], dtype=float)
    homes, slots = bids.shape[1:]
    mechanism = auctions(n_households=homes, n_slots=slots, backup_price=8, **settings)
    state = mechanism.draw(np.random.default_rng(0), 1)
    window = np.ones(bids.shape, dtype=bool) if window is None else np.array([window], dtype=bool)
    state = replace(
        state,
        households=Households(np.array([needed]), window),
        future=replace(state.future, prices=np.array([[prices]], dtype=float)),
    )
    return play_round(mechanism, state, bids / 4 - 1)


def test_a_price_taker_by_hand():
    # Won: a negative price with a zero bid, and a price equal to the bid. 9 is above the backup.
    day = one_day([-2, 3, 5, 9], [[0, 3, 4, 8]], [3], energy_per_slot_kwh=10)
    assert day.reward_parts["market"] == -10 * (-2 + 3)
    assert day.reward_parts["backup"] == -10 * 8
    assert (day.details["slots_won"], day.details["backup_kwh"]) == (2, 10)
    assert day.terminated
    assert not day.shielded


def test_a_surplus_is_paid_for_and_thrown_away():
    day = one_day([1, 2, 3], [[8, 8, 8]], [1])
    assert (day.rewards, day.details["surplus_kwh"]) == (-6, 2)


def test_nothing_is_won_outside_the_window_and_the_shield_says_so():
    day = one_day([-1, 1, 2], [[0, 8, 8], [0, 0, 8]], [1, 1], window=[[0, 0, 1], [0, 0, 1]])
    assert day.rewards.tolist() == [[-2, -2]]
    assert day.shielded.tolist() == [[True, False]]


def test_price_makers_by_hand():
    # Slot 0 is set by the losing bid of 3, slot 1 by its reserve of 4, and slot 2 sells nothing.
    bids = [[7, 6, 4], [5, 2, 4], [3, 1, 4]]
    day = one_day([1, 4, 5], bids, [2, 2, 1], market="price_maker", units_per_slot=2)
    assert day.state.ledger.clearing_prices.tolist() == [[3, 4, 5]]
    assert day.rewards.tolist() == [[-3 - 4, -3 - 8, -8]]


@pytest.mark.parametrize("units", [1, 2, 5, 6])
def test_clearing_equals_a_plain_sort_when_bids_tie(units):
    rng = np.random.default_rng(units)
    bids = rng.choice([-np.inf, 0.0, 1.0, 2.0], (40, 5, 3))
    reserve, ties = rng.choice([-1.0, 0.0, 1.0, 1.5], (40, 3)), rng.random(bids.shape)
    won, prices = winners(bids, reserve, units, ties), clearing_prices(bids, reserve, units)
    for copy, slot in np.ndindex(reserve.shape):
        offers = zip(bids[copy, :, slot], ties[copy, :, slot], range(5), strict=True)
        ranked = sorted(
            (offer for offer in offers if offer[0] >= reserve[copy, slot]), reverse=True
        )
        assert set(np.flatnonzero(won[copy, :, slot])) == {home for *_, home in ranked[:units]}
        assert prices[copy, slot] == (ranked[units][0] if ranked[units:] else reserve[copy, slot])


def test_ties_favour_nobody():
    mechanism = auctions(market="price_maker", n_households=4, window_slots=24, history_days=1)
    state = mechanism.draw(np.random.default_rng(0), 300)
    wins = mechanism.step(state, np.ones((300, 4, 24))).details["slots_won"]
    np.testing.assert_allclose(wins.mean(axis=0), 24 / 4, atol=0.4)


@pytest.mark.parametrize("prices", ["uniform", "truncated_normal"])
def test_the_expected_reward_is_the_mean_of_the_sampled_one(prices):
    rng, days = np.random.default_rng(0), 40_000
    sampled, expected = (
        auctions(n_households=1, n_slots=8, slots_needed=[1, 4], prices=prices, reward=reward)
        for reward in ("sampled", "expected")
    )
    state, actions = sampled.draw(rng, days), rng.uniform(-1, 1, (days, 1, 8))
    first, second = sampled.step(state, actions), expected.step(state, actions)
    for part in ("market", "backup"):
        errors = first.reward_parts[part] - second.reward_parts[part]
        assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(days)


def test_households_and_days_vary_within_their_ranges():
    state = auctions().draw(np.random.default_rng(0), 500)
    lengths = state.households.window.sum(axis=-1)
    assert set(state.households.slots_needed.ravel()) == set(range(2, 9))
    assert set(lengths.ravel()) == set(range(12, 25))
    assert (
        0.1 <= state.outlook.normal_std.min() < 0.11 < 0.49 < state.outlook.normal_std.max() <= 0.5
    )
    tight = auctions(slots_needed=[1, 20], window_slots=[1, 20]).draw(np.random.default_rng(0), 200)
    assert (tight.households.window.sum(axis=-1) >= tight.households.slots_needed).all()


def test_price_makers_observe_the_prices_that_they_set():
    env = dsm_envs.parallel_env(
        "parallel_auctions",
        market="price_maker",
        days_per_episode=2,
        reserve_price=0,
        window_slots=24,
    )
    env.reset(seed=0)
    bids = np.linspace(-1, 1, 24)
    observations, *_ = env.step(dict.fromkeys(env.agents, bids))
    seen = env.observation_layout.unpack(observations["household_3"])["last_day_price"]
    np.testing.assert_allclose(seen, bids, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slots_needed": 25}, "slots_needed: 25 is more than"),
        ({"slots_needed": 0}, r"slots_needed\[0\]: must be greater than or equal to 1, not 0$"),
        ({"slots_needed": [5, 2]}, "slots_needed: .* runs downwards"),
        ({"slots_needed": True}, "must be a number"),
        ({"window_slots": 30}, "window_slots: 30"),
        ({"backup_price": float("nan")}, "backup_price: must be a finite number"),
        ({"relative_std": -1}, "relative_std"),
        ({"prices": "unifrom"}, "Did you mean 'uniform'"),
        ({"prices": "absent.csv"}, "absent.csv: there is no such file"),
        ({"prices": {"path": "a.csv", "colunm": "x"}}, "Did you mean 'column'"),
        ({"prices": "synthetic", "reward": "expected"}, "Set reward to 'sampled'"),
        ({"units_per_slot": 2}, "only for price makers"),
        ({"market": "monopoly"}, "market: must be 'price_taker' or 'price_maker'"),
        ({"prices": "synthetic", "test_from": "2021-01-05"}, "leaves no train episode"),
    ],
)
def test_a_wrong_setting_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        auctions(**settings)
