import numpy as np
import pytest

from dsm_envs import Settings
from dsm_envs.core.communities import seated
from dsm_envs.core.settings import SPLITS
from dsm_envs.core.splits import in_split


@pytest.mark.parametrize(("listed", "wanted"), [(5, 4), (30, 3)])
def test_drawn_seats_hold_no_household_twice_and_favour_none(listed, wanted):
    places = seated(np.random.default_rng(0), 6000, listed, wanted)
    assert all(len(set(row)) == wanted for row in places.tolist())
    for seat in places.T:
        assert np.bincount(seat) == pytest.approx(6000 / listed, rel=0.3)


@pytest.mark.parametrize("by_week", [True, False])
def test_the_splits_part_any_dates_and_version_0_keeps_its_training_days(by_week):
    rng = np.random.default_rng(0)
    for _ in range(200):
        dates = np.sort(rng.choice(rng.integers(8, 400), rng.integers(20, 200)))
        boundary = np.unique(dates)[len(np.unique(dates)) // 2]
        held, shared = (
            [
                in_split(
                    dates, boundary, Settings(split=s, hold_out_validation=holds), by_week=by_week
                )
                for s in SPLITS
            ]
            for holds in (True, False)
        )
        assert (np.sum(held, axis=0) == 1).all()
        assert all(part.any() for part in held)
        assert np.array_equal(shared, [dates < boundary, *held[1:]])
