"""The three splits of a price series, and a chosen date."""

import re

import gymnasium
import numpy as np
import pytest

import dsm_envs
from dsm_envs.core.settings import SPLITS

V0, V1 = "dsm/ParallelAuctions-v0", "dsm/ParallelAuctions-v1"
PRICES = np.random.default_rng(0).uniform(-30, 200, (60, 24))


def days_met(env_id, path, split):
    """Those that are played, and those that are played or shown."""
    mechanism = dsm_envs.make_mechanism(
        env_id, prices=path, split=split, history_days=3, days_per_episode=2
    )
    state = mechanism.draw(np.random.default_rng(0), 500)
    played = set(state.future.dates.ravel().tolist())
    return played, played | set(state.outlook.history_dates.ravel().tolist())


def test_validation_days_come_out_of_the_training_days_and_are_never_shown_there(price_file):
    path = price_file(PRICES)
    (train, shown), (validation, _), (test, _) = (days_met(V1, path, split) for split in SPLITS)
    assert max(shown) < min(validation) < max(validation) < min(test)
    assert train | validation == days_met(V0, path, "train")[0]
    assert test == days_met(V0, path, "test")[0]


@pytest.mark.parametrize("env_id", [V0, V1])
@pytest.mark.parametrize(("history", "days"), [(7, 1), (2, 4)])
def test_a_short_series_says_how_many_days_it_needs(price_file, env_id, history, days):
    def make_all(length):
        path = price_file(PRICES[:length], f"{length}.csv")
        for split in SPLITS if env_id == V1 else ("train", "test"):
            dsm_envs.make_mechanism(
                env_id, prices=path, split=split, history_days=history, days_per_episode=days
            )

    with pytest.raises(dsm_envs.InputError) as refusal:
        make_all(5)
    needed = int(re.search(r"needs (\d+) days", str(refusal.value))[1])
    make_all(needed)
    with pytest.raises(dsm_envs.InputError):
        make_all(needed - 1)


def test_a_chosen_date_is_played_at_its_own_prices(price_file):
    env = gymnasium.make(
        V1, prices=price_file(PRICES), split="test", history_days=7, window_slots=24
    )
    env.reset(seed=0, options={"date": "2024-02-10"})
    assert str(env.unwrapped.date) == "2024-02-10"
    reward, day = env.step(np.ones(24, dtype=np.float32))[1], PRICES[40] / 1000
    assert reward == pytest.approx(-day[day <= 0.15].sum(), abs=1e-4)


@pytest.mark.parametrize("prices", ["truncated_normal", "synthetic"])
def test_only_the_days_that_have_not_cleared_are_redrawn(prices):
    mechanism = dsm_envs.make_mechanism("dsm/PriceMakers-v1", prices=prices, days_per_episode=3)
    state = mechanism.draw(np.random.default_rng(0), 400)
    state = mechanism.step(state, mechanism.status_quo(state)).state
    old, new = state.future, mechanism.redraw_future(np.random.default_rng(1), state).future
    for before, after in ((old.prices, new.prices), (old.tie_order, new.tie_order)):
        assert np.array_equal(before[:, 0], after[:, 0])
        assert (before[:, 1:] != after[:, 1:]).all()
        assert after.mean() == pytest.approx(before.mean(), rel=0.05)
        assert after.std() == pytest.approx(before.std(), rel=0.15)


@pytest.mark.parametrize("day", [1, 5, 20])
def test_a_redrawn_series_owes_nothing_to_the_real_future(price_file, day):
    def redrawn(prices, name):
        path = price_file(prices, name)
        mechanism = dsm_envs.make_mechanism(V0, prices=path, history_days=1, days_per_episode=9)
        rng = np.random.default_rng(0)
        state = mechanism.draw_on(rng, mechanism.playable_dates[[day - 1] * 30])
        return mechanism.redraw_future(rng, state).future.prices

    original = redrawn(PRICES, "a.csv")
    assert np.array_equal(original, redrawn(np.vstack([PRICES[:day], 9 + PRICES[day:]]), "b.csv"))
    assert not np.array_equal(original, redrawn(9 + PRICES, "c.csv"))
