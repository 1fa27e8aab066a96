"""Running totals, registers, other meters in the same file, and blanks that mean something."""

import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError
from dsm_envs.data import read_series
from dsm_envs.data.days import to_days

HOURS = pd.date_range("2024-01-15", periods=96, freq="h")
USE = np.random.default_rng(0).uniform(0.2, 1.5, 96).round(3)
BY_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)
WASHES = np.where(np.isin(np.arange(96), [9, 10, 38, 66, 67, 90]), USE, 0)
SUN = np.where((HOURS.hour >= 9) & (HOURS.hour < 15), USE, 0)
SPRING, AUTUMN = "2024-03-30", "2024-10-26"


def total_of(energy, level=4000):
    return (level + np.append(0, energy.cumsum())[:-1]).round(3)


def daily_total_of(energy, restart_hour=0):
    """Like a total, it has at each stamp what was used before it."""
    days = (np.arange(len(energy)) - restart_hour + 1) // 24
    return np.append(0, pd.Series(energy).groupby(days).cumsum())[:-1].round(3)


def blank_where(blank, values):
    return np.where(blank, "", values.astype(str))


def assert_holds(readings, times, kilowatts):
    readings = readings.in_single_steps()
    expected = sorted(zip(times.tz_localize(None).as_unit("s").asi8, kilowatts, strict=True))
    found = sorted(zip(readings.start_seconds, readings.values, strict=True))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("energy", [USE, WASHES, SUN], ids=["home", "washing", "sun"])
@pytest.mark.parametrize("restart_hour", [None, 0, 1, 23])
def test_a_total_is_refused_until_its_differences_are_asked_for(read_rows, energy, restart_hour):
    total = total_of(energy) if restart_hour is None else daily_total_of(energy, restart_hour)
    with pytest.raises(InputError, match="running total.*--cumulative"):
        read_rows("time,kWh", HOURS, total)
    assert_holds(read_rows("time,kWh", HOURS, total, cumulative=True), HOURS[:-1], energy[:-1])
    assert_holds(read_rows("time,kWh", HOURS, total, cumulative=False), HOURS, total)


@pytest.mark.parametrize(
    "energy",
    [
        WASHES,
        SUN,
        np.where(BY_DAY, 0, 3.0),
        np.where(HOURS.hour > 17, 1.0, 0.2),
        np.where(np.arange(96) > 93, HOURS.hour, 0),
        np.arange(96) // 24 + 1,
        np.full(96, 0.5),
        np.append(1.5, np.where(BY_DAY, 0, 3.0)[1:]),
    ],
)
def test_even_energy_is_no_total(read_rows, energy):
    assert_holds(read_rows("time,kWh", HOURS, energy), HOURS, energy)


@pytest.mark.parametrize(("rows", "glitch"), [([30], 0), ([48], 0), ([30, 31], 0), ([30], 88888)])
def test_a_glitch_in_a_total_adds_no_energy(read_rows, rows, glitch):
    total = total_of(USE)
    total[rows] = glitch
    with pytest.raises(InputError, match="running total"):
        read_rows("time,kWh", HOURS, total)
    expected, around = USE[:-1].copy(), slice(rows[0] - 1, rows[-1] + 1)
    expected[around] = expected[around].mean()
    assert_holds(read_rows("time,kWh", HOURS, total, cumulative=True), HOURS[:-1], expected)


def test_energy_that_a_total_does_not_show_is_missing(read_rows):
    def assert_lacks(total, lost):
        known = np.delete(np.arange(95), lost)
        assert_holds(read_rows("time,kWh", HOURS, total, cumulative=True), HOURS[known], USE[known])

    new_meter = total_of(USE)
    new_meter[40:] -= new_meter[40] - 2
    assert_lacks(new_meter, [39])
    assert_lacks(np.append(0, total_of(USE)[1:]), [0])
    assert_lacks(blank_where(np.isin(np.arange(96), range(30, 40)), total_of(USE)), range(29, 40))
    assert_lacks(np.concatenate([total_of(day, 0) for day in USE.reshape(4, 24)]), [23, 47, 71])


def test_a_total_that_is_short_or_rises_once_is_refused(read_rows):
    for total in (total_of(USE[:24]), np.where(np.arange(96) < 40, 1.2, 1.9)):
        with pytest.raises(InputError, match="running total"):
            read_rows("time,kWh", HOURS[: len(total)], total)


def test_totals_of_two_registers_and_of_two_homes(read_rows):
    day, night = total_of(USE * BY_DAY), total_of(USE * ~BY_DAY, 70)
    both = read_rows("time,T1 kWh,T2 kWh", HOURS, day, night, column="T1+T2", cumulative=True)
    assert_holds(both, HOURS[:-1], USE[:-1])
    long = ("time,meter_id,kWh", [*HOURS] * 2, np.repeat(["a", "b"], 96), [*day, *night])
    homes = read_rows(*long, cumulative=True)
    np.testing.assert_allclose(homes.values.reshape(2, 95).sum(axis=0), USE[:-1])
    assert_holds(read_rows(*long, select="meter_id=a,b", cumulative=True), HOURS[:-1], USE[:-1])


def test_a_total_that_is_written_only_when_it_changes(read_rows):
    total = total_of(SUN)
    written = (np.diff(total, prepend=total[0]) > 0) | (np.arange(96) == 9)
    table = ("time,kWh", HOURS[written], total[written])
    assert_holds(read_rows(*table, cumulative=True, fill="zero"), HOURS, SUN)
    assert_holds(read_rows(*table, cumulative=True, fill="hold"), HOURS[9:], SUN[9:])


def test_what_is_no_total_is_refused_as_one(read_rows):
    with pytest.raises(InputError, match="fall .* times.*--cumulative"):
        read_rows("time,kWh", HOURS, USE, cumulative=True)
    with pytest.raises(InputError, match="total of energy"):
        read_rows("time,kW", HOURS, total_of(USE), cumulative=True)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("clock", ["offsets", "local", "utc"])
def test_totals_and_omitted_rows_across_a_clock_change(read_rows, first, clock):
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=3), freq="15min")
    times = pd.date_range(times[0], times[-2], freq="15min", tz="Europe/Berlin")
    energy = np.random.default_rng(0).uniform(0.1, 0.4, len(times)).round(3)
    stamps = {"offsets": times, "local": times.tz_localize(None), "utc": times.tz_convert("UTC")}
    stamps, options = stamps[clock], {"timezone": "Europe/Berlin"} if clock == "utc" else {}
    readings = read_rows("time,kWh", stamps, total_of(energy), cumulative=True, **options)
    assert_holds(readings, times[:-1], 4 * energy[:-1])
    assert_holds(read_rows("time,kWh", stamps, energy, fill="zero", **options), times, 4 * energy)
    if clock != "local":
        lit = (times.hour > 6) & (times.hour < 18)
        readings = read_rows("time,kWh", stamps[lit], energy[lit], fill="zero", **options)
        assert_holds(readings, times, 4 * energy * lit)


@pytest.mark.parametrize("seed", range(10))
def test_filling_gives_back_what_was_omitted(read_rows, seed):
    rng = np.random.default_rng(seed)
    written = rng.random(96) < rng.uniform(0.2, 0.9)
    written[[5, 80, 81]] = True
    in_file = written | (rng.random(96) < rng.choice([0, 0.5, 1]))
    columns = HOURS[in_file], blank_where(~written, USE)[in_file]
    options = {"stamps": "start"}
    assert_holds(read_rows("time,kWh", *columns, fill="zero", **options), HOURS, USE * written)
    held = pd.Series(USE, HOURS).where(written).ffill().dropna()
    assert_holds(read_rows("time,kW", *columns, fill="hold", **options), held.index, held)


def test_a_tariff_that_lists_only_its_changes(read_rows):
    changes = np.diff(BY_DAY, prepend=True)
    prices = np.where(BY_DAY, 0.3, 0.1)
    readings = read_rows("time,€/kWh", HOURS[changes], prices[changes], kind="prices", fill="hold")
    assert_holds(readings, HOURS, prices)


@pytest.mark.parametrize("names", [("Usage 1", "Usage 2"), ("HT", "NT"), ("A+ day", "A+ night")])
@pytest.mark.parametrize("idle", ["0", ""])
def test_tariff_registers_in_two_columns(read_rows, names, idle):
    columns = [np.where(on, USE.astype(str), idle) for on in (BY_DAY, ~BY_DAY)]
    table, both = (",".join(["time", *names]), HOURS, *columns), "+".join(names)
    with pytest.raises(InputError, match="count in turn") as refusal:
        read_rows(*table, unit="kwh")
    assert f"--column '{both}'" in str(refusal.value)
    assert_holds(read_rows(*table, unit="kwh", column=both), HOURS, USE)
    assert f"--column '{both}'" in read_rows(*table, unit="kwh", column=names[0]).notes[0]
    with pytest.raises(InputError, match="a column and itself"):
        read_rows(*table, unit="kwh", column=f"{names[0]}+{names[0]}")


def test_no_hint_leads_to_half_of_the_load(read_rows):
    tariffs = np.where(BY_DAY, "peak", "off-peak")
    registers = [f"{way} {tariff}" for way in ("Export", "Import") for tariff in tariffs]
    table = ("time,register,kWh", [*HOURS] * 2, registers, [*SUN, *USE])
    with pytest.raises(InputError, match="such as 'register=Import off-peak,Import peak'"):
        read_rows(*table)
    assert_holds(read_rows(*table, select="register=Import off-peak,Import peak"), HOURS, USE)
    half = read_rows(*table, select="register=Import peak", fill="zero")
    assert "'register=Import peak,Import off-peak' adds" in half.notes[1]

    zeros = [*(USE * ~BY_DAY), *(USE * BY_DAY), *(SUN * 0.5)]
    table = ("time,obis,kWh", [*HOURS] * 3, np.repeat(["1.8.1", "1.8.2", "2.8.1"], 96), zeros)
    with pytest.raises(InputError, match="such as 'obis=1.8.1,1.8.2',"):
        read_rows(*table)
    assert "'obis=1.8.2,1.8.1' adds" in read_rows(*table, select="obis=1.8.2").notes[1]

    blanks = [*blank_where(BY_DAY, USE), *blank_where(~BY_DAY, USE)]
    table = ("time,register,kWh", [*HOURS] * 2, np.repeat(["1", "2"], 96), blanks)
    with pytest.raises(InputError, match="--fill"):
        read_rows(*table, select="register=1,2")
    assert_holds(read_rows(*table, select="register=1,2", fill="zero"), HOURS, USE)


def two_meters(read_rows, name, labels, **options):
    columns = [*HOURS] * 2, np.repeat([71, 72], 96), np.repeat(labels, 96), [*SUN, *USE]
    return read_rows(f"time,meter_id,{name},kWh", *columns, **options)


@pytest.mark.parametrize(
    "labels",
    [
        ("Natural gas usage", "Electric usage"),
        ("Gaz", "Électricité"),
        ("Wasser", "Strom"),
        ("G", "E"),
        ("Production", "Consumption"),
    ],
)
def test_another_meter_is_no_home(read_rows, labels):
    with pytest.raises(InputError, match=f"'kind={labels[1]}'.*--select"):
        two_meters(read_rows, "kind", labels)
    assert_holds(two_meters(read_rows, "kind", labels, select=f"kind={labels[1]}"), HOURS, USE)
    assert len(two_meters(read_rows, "kind", labels, id_column="meter_id").names) == 2


@pytest.mark.parametrize(
    ("name", "labels"),
    [("heating", ("gas", "electric")), ("town", ("Eau Claire", "Ely")), ("tariff", ("Std", "ToU"))],
)
def test_homes_may_differ(read_rows, name, labels):
    assert two_meters(read_rows, name, labels).names == ("71", "72")


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("fill", [None, "zero", "hold"])
def test_hourly_energy_on_a_finer_grid(read_rows, ends, fill):
    quarters = pd.date_range(HOURS[0], periods=384, freq="15min") + pd.Timedelta(minutes=15 * ends)
    cells = blank_where(quarters.minute > 0, USE.repeat(4))
    assert_holds(read_rows("time,kWh", quarters, cells, fill=fill), HOURS, USE)
    counted = {"start": HOURS[0], "step_minutes": 15, "fill": fill}
    if not ends:
        assert_holds(read_rows("kWh,flag", cells, ["ok"] * 384, **counted), HOURS, USE)
    # The meter is changed for one with quarter hours.
    cells[192:] = (USE.repeat(4) / 4)[192:].round(5)
    days = to_days(read_rows("time,kWh", quarters, cells, fill=fill), 24)
    np.testing.assert_allclose(days.values.ravel(), USE)


def test_energy_of_longer_times_is_not_taken_for_that_of_a_row(read_rows):
    hours = pd.date_range(HOURS[0], periods=240, freq="h")
    with pytest.raises(InputError, match="1440 minutes apart"):
        read_rows("time,kWh", hours, blank_where(hours.hour > 0, USE[:10].repeat(24)))
    quarters = pd.date_range(HOURS[0], periods=384, freq="15min")
    assert "--scale 0.25" in read_rows("time,kWh", quarters, USE.repeat(4)).notes[0]


@pytest.mark.parametrize("seed", range(3))
def test_uneven_stamps_keep_the_energy(read_rows, seed):
    rng = np.random.default_rng(seed)
    seconds = np.unique([0, *rng.integers(86_400, size=500)])
    watts = rng.integers(100, 3000, len(seconds))
    stamps = HOURS[0] + pd.to_timedelta(seconds, unit="s")
    each_second = watts.repeat(np.diff(seconds, append=86_400)) / 1000
    hourly = each_second.reshape(24, -1).mean(axis=1)
    assert_holds(read_rows("time,W", stamps, watts, step_minutes=60), HOURS[:24], hourly)
    assert to_days(read_rows("time,W", stamps, watts), 24).values[0, :-1] == pytest.approx(
        hourly[:-1]
    )
    total = 900 + np.append(0, each_second.cumsum())[seconds] / 3600
    readings = read_rows("time,kWh", stamps, total, cumulative=True, step_minutes=60)
    assert readings.values[:-1] == pytest.approx(hourly[:-1])
    with pytest.raises(InputError, match="uneven.*--cumulative"):
        read_rows("time,kWh", stamps, total)
    for name in ("entity_id", "sensor"):
        sensors = rng.choice(["house_power", "grid_voltage"], len(seconds))
        with pytest.raises(InputError, match="several things.*--select"):
            read_rows(f"{name},time,W", sensors, stamps, watts)


def test_a_sensor_that_is_silent_at_night(read_rows):
    rng = np.random.default_rng(0)
    day = np.unique([0, 8 * 3600, *rng.integers(8 * 3600, 16 * 3600, 100), 16 * 3600])
    stamps = HOURS[0] + pd.to_timedelta([*day, *(86_400 + day[1:])], unit="s")
    table = ("time,kW", stamps, 2 * ((stamps.hour >= 8) & (stamps.hour < 16)))
    summary = read_rows(*table).summary()
    assert (summary["whole_days"], "--fill hold" in summary["notes"][0]) == (0, True)
    lit = (HOURS.hour[:48] >= 8) & (HOURS.hour[:48] < 16)
    for fill in ("hold", "zero"):
        assert_holds(read_rows(*table, fill=fill, step_minutes=60), HOURS[:48], 2 * lit)


@pytest.mark.parametrize("late_minutes", [0, 25])
def test_a_logger_that_is_a_little_early_or_late(late_minutes):
    times = HOURS + pd.Timedelta(minutes=late_minutes)
    stamps = times + pd.to_timedelta(np.random.default_rng(0).integers(-20, 20, 96), unit="s")
    assert_holds(read_series(pd.Series(USE, stamps), "load", unit="kwh"), times, USE)
