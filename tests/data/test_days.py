import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError
from dsm_envs.core.sources import Source
from dsm_envs.data import PriceModel, read_days, synthetic_prices
from dsm_envs.data.days import resample


def days_of(series, n_slots=24):
    return read_days(Source(table=series, unit="per_kwh"), "prices", n_slots)


@pytest.mark.parametrize("with_offsets", [False, True])
@pytest.mark.parametrize(
    ("date", "hours", "expected"),
    [("2024-03-31", 23, [0, 1, 1.5, 2, 3]), ("2024-10-27", 25, [0, 1, 2.5, 4, 5])],
)
def test_a_clock_change_day_gets_the_usual_slots(date, hours, expected, with_offsets):
    times = pd.date_range(date, periods=hours, freq="h", tz="Europe/Berlin")
    days = days_of(pd.Series(np.arange(hours), times if with_offsets else times.tz_localize(None)))
    assert days.values.shape == (1, 24)
    assert days.values[0, :5].tolist() == expected


def test_short_gaps_are_filled_and_days_with_long_ones_left_out():
    series = pd.Series(np.arange(72.0), pd.date_range("2024-05-13", periods=72, freq="h"))
    series.iloc[[5, 6, 30, 31, 32]] = np.nan
    days = days_of(series)
    assert days.values.tolist() == [list(range(24)), list(range(48, 72))]
    assert np.diff(days.dates) == 2
    assert [note[-3:] for note in days.notes if "unusual" not in note] == [" 5.", " 2.", " 1."]
    with pytest.raises(InputError, match="no day has readings"):
        days_of(series[:12])


@pytest.mark.parametrize(("steps", "slots"), [(24, 96), (96, 24), (48, 7), (24, 1)])
def test_resampling_conserves_energy(steps, slots):
    kilowatts = np.random.default_rng(0).random((3, steps))
    np.testing.assert_allclose(resample(kilowatts, slots).mean(axis=1), kilowatts.mean(axis=1))
    assert resample(np.array([1.0, 3, 5, 7]), 2).tolist() == [2, 6]


def test_a_changed_file_is_read_again(price_file):
    for price in (10, 2000):
        source = Source(path=price_file(np.full((13, 24), price)))
        assert read_days(source, "prices", 24).values[0, 0] == price / 1000


def test_synthetic_prices_have_the_features_of_real_ones():
    prices = synthetic_prices(1000).values
    by_hour = prices.mean(axis=0)
    assert by_hour[13] < by_hour[8] < by_hour[19]
    assert 0.01 < np.mean(prices < 0) < 0.08
    assert np.corrcoef(prices[:, 3], prices[:, 20])[0, 1] > 0.4
    assert np.array_equal(prices[:10], synthetic_prices(10).values)
    assert not np.array_equal(prices[:10], synthetic_prices(10, seed=1).values)


def test_the_price_model_is_the_fit_to_2023(german_prices):
    days = read_days(Source(**german_prices), "prices", 24)
    assert PriceModel.fit(days.keep(np.arange(len(days.dates)) < 365)) == PriceModel()
