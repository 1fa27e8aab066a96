"""Nothing that a household sees, or that a rival baseline does, depends on the day being bid for
or on a later one. Each test changes those days in the file, and reads the file again."""

from dataclasses import replace

import numpy as np
import pytest

import dsm_envs
from dsm_baselines.core.lookup import baselines_of

DAYS, HISTORY = 24, 7
PRICES, OTHER_PRICES = np.random.default_rng(0).uniform(-30, 200, (2, DAYS, 24))


def calendar(path, split, **settings):
    mechanism = dsm_envs.make_mechanism(
        "parallel_auctions", prices=path, split=split, history_days=HISTORY, **settings
    )
    return mechanism, mechanism.draw_calendar(np.random.default_rng(0))


def changed_from(day):
    return np.concatenate([PRICES[:day], OTHER_PRICES[day:]])


def without_last_hours(path):
    """Gaps at midnight, which a careless reader would fill from the next day."""
    path.write_text("\n".join(line for line in path.read_text().split("\n") if "T23:" not in line))
    return path


@pytest.mark.parametrize("market", ["price_taker", "price_maker"])
@pytest.mark.parametrize("gaps", [False, True])
def test_no_observation_depends_on_its_day_or_a_later_one(price_file, market, gaps):
    def seen(prices, name):
        path, rows = price_file(prices, name), []
        for split in ("train", "test"):
            mechanism, days = calendar(
                without_last_hours(path) if gaps else path, split, market=market
            )
            ended = mechanism.step(days, mechanism.status_quo(days)).state
            views = mechanism.observe(days), mechanism.observe(ended), mechanism.global_view(days)
            rows.append(np.hstack([view.reshape(len(days), -1) for view in views]))
        return np.vstack(rows)

    original = seen(PRICES, "original.csv")
    assert len(original) == DAYS - HISTORY
    for row, day in enumerate(range(HISTORY, DAYS)):
        altered = seen(changed_from(day), f"from_{day}.csv")
        assert np.array_equal(altered[: row + 1], original[: row + 1])
        # The days after do see the change, so the comparison is able to fail.
        assert (altered[row + 1 :] != original[row + 1 :]).any(axis=1).all()


def test_within_an_episode_a_day_is_seen_only_once_it_has_cleared(price_file):
    def observations(prices, name):
        mechanism, days = calendar(price_file(prices, name), "test", days_per_episode=3)
        state, seen = days.take(np.array([0])), []
        for _ in range(3):
            seen.append(mechanism.observe(state))
            state = mechanism.step(state, mechanism.status_quo(state)).state
        return seen

    pairs = zip(observations(PRICES, "a.csv"), observations(changed_from(13), "b.csv"), strict=True)
    assert [np.array_equal(*pair) for pair in pairs] == [True, True, False]


def test_only_a_bound_acts_on_the_test_days(price_file):
    def actions(prices, name):
        mechanism, days = calendar(price_file(prices, name), "test", n_households=1)
        first, seats = days.take(np.array([0])), np.ones((1, 1), dtype=bool)
        return {
            name: (baseline.policy.act(first, seats, np.zeros((1, 1, 24))), baseline.is_bound)
            for name, baseline in baselines_of(mechanism).baselines("solo").items()
        }

    original, altered = actions(PRICES, "a.csv"), actions(changed_from(DAYS // 2), "b.csv")
    assert {"forecast", "hindsight"} < set(original)
    for name, (action, is_bound) in original.items():
        assert np.array_equal(action, altered[name][0]) != is_bound, name


def test_training_draws_only_earlier_days_than_testing(price_file):
    dates = {}
    for split in ("train", "test"):
        mechanism, _ = calendar(
            price_file(PRICES), split, test_from="2024-01-15", days_per_episode=2
        )
        dates[split] = mechanism.draw(np.random.default_rng(0), 500).future.dates
    boundary = np.datetime64("2024-01-15").astype(int)
    assert dates["train"].max() + 1 == boundary == dates["test"].min()


@pytest.mark.parametrize("market", ["price_taker", "price_maker"])
def test_a_household_sees_neither_drawn_prices_nor_the_others_needs(market):
    mechanism = dsm_envs.make_mechanism("parallel_auctions", market=market)
    state, other = (mechanism.draw(np.random.default_rng(seed), 4) for seed in (0, 1))
    homes = other.households
    homes.slots_needed[:, 0], homes.window[:, 0] = (
        v[:, 0] for v in vars(state.households).values()
    )
    mixed = replace(state, households=homes, future=other.future)
    assert np.array_equal(mechanism.observe(mixed)[:, 0], mechanism.observe(state)[:, 0])
