"""Clocks, standards, headers, sheets and tables in memory."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import dsm_envs
from dsm_envs import InputError, Source
from dsm_envs.data import read_series

HOUR = pd.Timedelta(hours=1)
HOURS = pd.date_range("2024-01-15", periods=72, freq="h")
USE = np.random.default_rng(0).uniform(0.2, 9.5, 72).round(2)
COUNTED = {"start": "2024-01-15", "step_minutes": 60}


def assert_use(readings, first="2024-01-15T00:00"):
    np.testing.assert_allclose(readings.values, USE)
    assert (readings.summary()["first"], set(np.diff(readings.start_seconds))) == (first, {3600})


@pytest.fixture
def read(read_rows):
    return lambda lines, kind="load", **options: read_rows("\n".join(lines), kind=kind, **options)


def rows(form):
    return [form.format(t=t, end=t + HOUR, v=v) for t, v in zip(HOURS, USE, strict=True)]


@pytest.mark.parametrize(
    ("header", "row", "first_hour"),
    [
        ("time,kW", "{end:%FT%T}+01:00,{v}", 1),
        ("time,kW", "{end:%F %R} CET,{v}", 1),
        ("utc,here,kW", "{t},{end},{v}", 1),
        ("date UTC,time UTC,date,time,kW", "{t:%F},{t:%R},{end:%F},{end:%R},{v}", 1),
        ("end time,kW", "{end:%FT%T}+01:00,{v}", 0),
        ("time,kW", "{end:%FT%T}+02:00,{v}", 0),
        ("local time,exported,kW", "{end},2024-02-01 00:00,{v}", 0),
    ],
)
def test_whole_days_on_another_clock_are_not_ends(read, header, row, first_hour):
    assert_use(read([header, *rows(row)]), f"2024-01-15T0{first_hour}:00")
    assert_use(read([header, *rows(row)], stamps="end"))


def test_a_series_after_tz_convert():
    series = pd.Series(USE, HOURS.tz_localize("UTC"), name="kW").tz_convert("Europe/Paris")
    assert_use(read_series(series, "load"), "2024-01-15T01:00")
    assert_use(read_series(series, "load", timezone="UTC"))


@pytest.mark.parametrize(
    "footer", ["Totals,,{sum}", "Összesen,,{sum}", ",,{sum}", ",,4.5", "\nSumme,,{sum}\nMax,,9.5"]
)
def test_a_totals_row_is_no_reading(read, footer):
    lines = ["day,hour,kW", *rows("{t.day},{t.hour},{v}"), footer.format(sum=USE.sum().round(1))]
    assert_use(read(lines, **COUNTED))


def test_totals_above_and_between_the_readings(read):
    body = rows("{t.day},{t.hour},{v}")
    assert_use(read(["day,hour,kW", "Total,,350", *body], **COUNTED))
    assert_use(read(["day,hour,kW", *body[:24], "Daily total,,99", *body[24:]], **COUNTED))
    assert_use(read(["kW", *rows("{v}"), f"{USE.sum():.2f}"], **COUNTED))
    assert_use(read(["time,kW", *rows("{t},{v}")[:24], "Total,99", *rows("{t},{v}")[24:]]))


def test_blocks_may_repeat_their_title_but_not_change_it(read):
    def blocks(*units):
        body = rows("{t},{v}")
        return [
            line
            for day, unit in enumerate(units)
            for line in ("-----", f"Day {day} in {unit}", "time,use", *body[24 * day :][:24])
        ]

    assert_use(read(blocks("kW", "kW", "kW"), unit="kw"))
    with pytest.raises(InputError, match="line 56: 'Day 2 in W'"):
        read(blocks("kW", "kW", "W"), unit="kw")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time kW", "{t:%F %R} {v}"),
        ("Date Time Power (kW)", "{t:%d.%m.%Y %T} {v}"),
        ("Station 7, made up\nLocal time     Mean power kW", "{t:%m/%d/%Y %I:%M %p}  {v:8}"),
        ("#YY  MM DD hh kW", "{t:%Y %m %d %H} {v}"),
        ("# time kW flag", "{t:%FT%T} {v} 0"),
    ],
)
def test_spaces_between_the_columns(read, header, row):
    assert_use(read([header, *rows(row)]))


def test_a_cell_that_is_left_blank_between_spaces_is_refused(read):
    lines = ["time kW volts", *rows("{t:%FT%T} {v:5} 230")]
    lines[9] = f"{HOURS[8]:%FT%T}       230"
    with pytest.raises(InputError, match="line 10: this row has 2 cells"):
        read(lines)


@pytest.mark.parametrize(
    "header",
    [
        ",Roof,Roof,House\n,Yield,Power,Power\n,Analog,Analog,Analog\ntime,[Wh],[kW],[kW]",
        ",Roof,,House\ntime,Energy (Wh),Power (kW),Power (kW)",
    ],
)
def test_stacked_headers(read, header):
    lines = [header, *rows("{t},5,0.5,{v}")]
    for column in ("House", "column 4"):
        assert_use(read(lines, column=column))
    with pytest.raises(InputError, match="Roof.*House.*--column"):
        read(lines)


def test_names_above_a_row_of_units(read):
    lines = [",Yield,Power", ",Counter,Analog", "time,kWh,kW", *rows("{t},5,{v}")]
    for column in ("Power", "kW"):
        assert_use(read(lines, column=column))


def test_a_space_between_thousands_is_no_separator(read):
    watts = [f"{round(1000 * v):,}".replace(",", " ") for v in USE]
    assert_use(read(["Power W", *watts], **COUNTED))


def typical_year(years, ends):
    hours = pd.date_range("2001-01-01", "2001-12-31 23:00", freq="h")
    hours = hours[hours.month <= len(years)]
    dates = np.array(years, dtype=str)[hours.month - 1] + np.array(hours.strftime("-%m-%d"), str)
    return pd.DatetimeIndex(dates) + pd.to_timedelta(hours.hour + ends, unit="h")


@pytest.mark.parametrize("ends", [0, 1])
def test_a_typical_year_is_one_year(ends):
    times = typical_year(
        [1988, 1999, 1985, 1985, 2003, 1991, 1992, 1990, 1987, 2000, 1989, 1994], ends
    )
    readings = read_series(pd.Series(np.arange(8760) / 1000, times, name="°C"), "temperature")
    summary = readings.summary()
    assert (summary["first"], summary["last"]) == ("1989-01-01T00:00", "1989-12-31T23:00")
    assert (summary["whole_days"], (np.diff(readings.values) > 0).all()) == (365, True)


def test_twelve_real_months_keep_their_years():
    series = pd.Series(5.0, typical_year([2023] * 6 + [2022] * 6, 0), name="°C")
    for part in (series, series[series.index.month < 12]):
        assert read_series(part, "temperature").summary()["first"] == "2022-07-01T00:00"


def test_a_watt_is_not_found_in_a_split_or_garbled_word(read, tmp_path):
    assert_use(read(["time,Power In K W", *rows("{t},{v}")]))
    lines = ["Output in kW", "time,ジ", *rows("{t},{v}")]
    (tmp_path / "a.csv").write_text("\n".join(lines), "cp932")
    assert_use(read_series(tmp_path / "a.csv", "load"))


def test_energyplus_weather_in_half_hours_of_two_years(read):
    lines = ["LOCATION,Town,-,XXX,made up,0,40.0,-75.0,-5.0,10", "DATA PERIODS,1,2,Data,Sunday"]
    times = [(1995, 1, 31), (1983, 2, 1)]
    times = [(*day, hour, minute) for day in times for hour in range(1, 25) for minute in (30, 60)]
    celsius = [*np.arange(95) / 10, 99.9]
    lines += [f"{','.join(map(str, t))},?9,{c},-3" for t, c in zip(times, celsius, strict=True)]
    readings = read(lines, "temperature")
    np.testing.assert_allclose(readings.values, celsius[:-1])
    assert readings.summary()["last"] == "1995-02-01T23:00"
    assert read(lines, "temperature", timezone="UTC").summary()["first"] == "1995-01-31T05:00"
    with pytest.raises(InputError, match="EnergyPlus.*no generation"):
        read(lines, "generation")


def nem12(meter, channel, unit, kilowatts):
    halves = (kilowatts.repeat(2) / 2).reshape(3, 48)
    days = [f"300,202401{15 + d},{','.join(map(str, halves[d]))},A,,,2024," for d in range(3)]
    return [f"200,{meter},E1E2B1Q1,1,{channel},N1,7,{unit},30,", *days]


def test_nem12_adds_what_is_drawn_and_keeps_the_rest_apart(read):
    lines = ["100,NEM12,202402010000,FROM,TO"]
    for meter in ("NMI1", "NMI2"):
        lines += nem12(meter, "E1", "kWh", USE) + nem12(meter, "E2", "kWh", 2 * USE)
        lines += nem12(meter, "B1", "kWh", 5 * USE) + nem12(meter, "Q1", "kVArh", USE)
    for options, times, homes in [
        ({}, 3, 2),
        ({"kind": "generation"}, 5, 2),
        ({"select": "Channel=E2"}, 2, 2),
        ({"select": "NMI=NMI2"}, 3, 1),
    ]:
        found = read([*lines, "900"], **options).values
        np.testing.assert_allclose(found, np.tile(times * USE.repeat(2), homes))
    one = nem12("NMI1", "E1", "kWh", USE)
    assert len(read([*one[:2], "400,3,6,N,,", *one[2:]]).values) == 144 - 4
    with pytest.raises(InputError, match="line 5: a 300 record"):
        read([*one, "300,20240118,0.5,0.5,A,,,"])


def test_the_sheet_that_holds_a_series(tmp_path):
    pytest.importorskip("openpyxl")

    def read(sheets, **options):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name)
        return read_series(tmp_path / "book.xlsx", "load", **options)

    use = pd.Series(USE, HOURS, name="kW")
    assert_use(read({"Terms": pd.Series(["Some words"] * 160), "Use": use}))
    two = {"Import 2024": use, "Export 2024": use / 2}
    with pytest.raises(InputError, match="'Import 2024', 'Export 2024'.*--sheet"):
        read(two)
    assert_use(read(two, sheet="import"))
    with pytest.raises(InputError, match="no sheet matches 'Gas'"):
        read(two, sheet="Gas")
    with pytest.raises(InputError, match="no workbook"):
        read_series(use, "load", sheet="Use")


def saved(write):
    write(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'[\n {"t": "2024-01-15", "v": 1},\n {"t": "2024-01-16", "v": 2}\n]', "JSON.*read_json"),
        ('{"v": 1}\n{"v": 2}\n'.encode("utf-16"), "JSON"),
        (b'<?xml version="1.0"?>\n<feed><value>5</value></feed>', "XML.*read_xml"),
        (b"<html><table><tr><td>5</td></tr></table></html>", "HTML.*read_html"),
        (b"\x89HDF\r\n\x1a\n\0", "NetCDF"),
        (b"\xd0\xcf\x11\xe0\0", "old Excel.*read_excel"),
        (saved(lambda file: np.save(file, USE)), "NumPy.*numpy.load"),
    ],
    ids=range(7),
)
def test_what_is_not_read_is_named(content, message, tmp_path):
    (tmp_path / "export.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_series(tmp_path / "export.csv", "load")


def test_a_table_may_begin_like_json(read):
    assert_use(read(['{"made": "up"}', "time,kW", *rows("{t},{v}")]))
    assert_use(read(["[time],[kW]", *rows("{t},{v}")]))


def test_arrays_with_a_start_and_a_step():
    assert_use(read_series(USE, "load", unit="kw", **COUNTED))
    assert_use(read_series(USE.reshape(3, 24), "prices", unit="per_kwh", **COUNTED))
    start = np.datetime64("2024-01-15")
    homes = read_series(np.c_[USE, 2 * USE], "load", unit="kw", start=start, step_minutes=60)
    np.testing.assert_allclose(homes.values, [*USE, *2 * USE])
    for array, options, message in [
        (USE, {}, "'start' and 'step_minutes'"),
        (USE.reshape(3, 24), COUNTED, "homes or the slots"),
        (USE.reshape(3, 4, 6), COUNTED, "shape"),
    ]:
        with pytest.raises(InputError, match=f"the array: .*{message}"):
            read_series(array, "load", unit="kw", **options)


def test_options_beside_a_table_reach_a_mechanism():
    def first_observation(load):
        env = dsm_envs.parallel_env("tcl_game", n_households=1, n_slots=24, load=load)
        return next(iter(env.reset(seed=0)[0].values()))

    total = pd.Series(np.append(0, USE.cumsum()), pd.date_range(HOURS[0], periods=73, freq="h"))
    expected = first_observation(pd.Series(USE, HOURS, name="kW"))
    for load in (
        {"table": total, "unit": "kwh", "cumulative": True},
        {"path": total, "unit": "kwh", "cumulative": True},
        {"table": 1000 * USE, "unit": "w", **COUNTED},
    ):
        np.testing.assert_allclose(first_observation(load), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("option", "value", "flags", "answer"),
    [
        ("cumulative", True, ["--load-cumulative"], "takes a total of energy"),
        ("sheet", 2024, ["--load-sheet", "2024"], "no workbook"),
        ("fill", "mean", ["--load-fill", "mean"], "'zero' or 'hold'"),
    ],
)
def test_an_option_is_a_flag_and_a_key_of_a_config(option, value, flags, answer, dsm, tmp_path):
    pd.Series(USE, HOURS, name="kW").to_csv(path := tmp_path / "meter.csv")
    config = {"mechanism": "tcl_game", "env": {"load": {"path": str(path), option: value}}}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    assert answer in dsm("evaluate", tmp_path / "config.yaml").err
    assert answer in dsm("evaluate", "tcl_game", "--load", path, *flags).err


def test_a_pickled_source_gets_the_options_that_it_lacks():
    source = Source(table=pd.Series(USE, HOURS), unit="kw")
    del source.__dict__["fill"]
    assert_use(read_series(pickle.loads(pickle.dumps(source)), "load"))


def test_the_command_says_how_many_days_a_mechanism_gets(dsm, tmp_path):
    def summary(lines, *flags):
        (tmp_path / "a.csv").write_text("\n".join(["time,kW", *lines]))
        return dsm("data", tmp_path / "a.csv", "--kind", "load", *flags, "--json").json

    lines = rows("{t},{v}")
    found = summary(lines[:30] + lines[33:])
    assert (found["whole_days"], found["days_left_out"], found["notes"]) == (2, 1, [])
    by_day = [line for line, time in zip(lines, HOURS, strict=True) if time.hour > 6]
    found = summary(by_day)
    assert (found["whole_days"], found["days_left_out"]) == (0, 3)
    assert found["notes"][-1].startswith("Warning: no day")
    assert summary(by_day, "--fill", "zero")["whole_days"] == 3
