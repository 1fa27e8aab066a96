import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError, Settings
from dsm_envs.core.sources import Source
from dsm_envs.data import (
    DayPool,
    synthetic_load,
    synthetic_solar,
    synthetic_temperature,
    synthetic_wind,
)


def pool(days=10, homes=3, where=None, **settings):
    """Every value is 100 times its day plus its home."""
    times = pd.date_range("2023-06-13", periods=24 * days, freq="h")
    frame = pd.DataFrame(
        {f"h{i}": 100 * (np.arange(24 * days) // 24) + i for i in range(homes)}, times
    )
    return DayPool(Source(table=frame, unit="kw"), "load", 4, Settings(**settings), where)


def day(text):
    return np.array([np.datetime64(text).astype(int)])


def test_no_day_serves_both_splits():
    assert (len(pool().dates), len(pool(test_from="2023-06-15").dates)) == (5, 2)
    assert pool(test_from="1999-01-01").dates.tolist() == pool().dates.tolist()
    assert pool().dates[-1] + 1 == pool(split="test").dates[0]
    with pytest.raises(InputError, match="each need a whole day"):
        pool(where=lambda values: values[:, 0] < 50)


def test_another_series_dates_match_by_date_and_then_by_time_of_year():
    for date, expected in (("2023-06-15", 201), ("2013-06-14", 101), ("2024-06-22", 401)):
        assert pool().on(day(date)).tolist() == [pytest.approx([expected] * 4)]


def test_a_season_that_a_file_lacks_is_spread_over_its_days():
    summer = pool(days=120)  # 13 June to 11 August are for training
    autumn = day("2023-08-21") + np.arange(30)
    assert (summer.on(autumn)[:, 0] // 100).tolist() == list(range(49, 19, -1))


def test_homes_come_from_the_day_and_then_from_its_neighbours():
    def drawn(homes, copies=1):
        dates = day("2023-06-15").repeat(copies)
        return pool().homes_on(np.random.default_rng(0), dates, homes)[..., 0].round()

    assert set(drawn(2, 50).ravel()) == {200, 201, 202}
    assert sorted(drawn(9)[0]) == [100, 101, 102, 200, 201, 202, 300, 301, 302]
    assert len(set(drawn(20)[0])) == 15


def test_synthetic_series_have_the_features_of_real_ones():
    load = synthetic_load(365).values
    assert load.mean() == pytest.approx(0.367, rel=0.08)
    assert 18 <= load.mean(axis=0).argmax() / 2 <= 21
    assert np.median(load.max(axis=1) / load.mean(axis=1)) == pytest.approx(3.7, rel=0.2)
    assert synthetic_temperature().values.mean() == pytest.approx(10.7, abs=1)
    assert synthetic_temperature(climate="hot").values[190:220].mean() > 27
    solar, wind = synthetic_solar().values, synthetic_wind().values
    assert solar[:, :3].max() == 0
    assert solar[150:190].mean() > 4 * solar[:20].mean()
    assert (solar.mean(), wind.mean()) == pytest.approx((0.124, 0.43), abs=0.04)
    assert max(solar.max(), wind.max()) <= 1
