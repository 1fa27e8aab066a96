"""One clean table, saved in many ways, must read as the same values or be refused by cause."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError
from dsm_envs.data import read_series
from dsm_envs.data.days import to_days
from dsm_envs.data.picture import plot_readings

HOUR = timedelta(hours=1)
TIMES = [datetime(2024, 3, 1) + hour * HOUR for hour in range(72)]
PRICES = np.random.default_rng(0).uniform(-50, 1500, 72).round(2)
PRICE = "price (EUR/MWh)"


def table(
    stamp="{t:%Y-%m-%d %H:%M}", number="{:.2f}".format, separator=",", header=("time", PRICE)
):
    rows = [
        [*stamp.format(t=time, end=time + HOUR).split("¦"), number(price)]
        for time, price in zip(TIMES, PRICES, strict=True)
    ]
    return [separator.join(row) for row in [header, *rows]]


def german(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def read(content, kind="prices", **options):
        path = tmp_path / "export.csv"
        text = content if isinstance(content, bytes) else "\n".join(content).encode()
        path.write_bytes(text)
        return read_series(path, kind, **options)

    return read


def assert_clean(readings, values=PRICES / 1000):
    assert readings.step_minutes == 60
    assert readings.start_seconds.astype("datetime64[s]").tolist() == TIMES
    np.testing.assert_allclose(readings.values, values)


CLEAN = table()
SAME = {
    "clean": CLEAN,
    "utf-16": "\r\n".join(CLEAN).encode("utf-16"),
    "code page": "\r".join(table(header=("Zeit", "Dänemark [€/MWh]"))).encode("cp1252"),
    "gzip": gzip.compress("\n".join(CLEAN).encode("utf-8-sig")),
    "german": table("{t:%d.%m.%Y %H:%M}", german, ";"),
    "quoted commas": table(number=lambda price: f'"{german(price)}"'),
    "thousands": table(number="{:,.2f}".format, separator="\t"),
    "padded": table(number=" {:.2f} ".format, separator=" ; "),
    "minus sign": table(number=lambda price: f"{price:.2f}".replace("-", "−")),
    "month first": table("{t:%m/%d/%Y %I:%M %p}"),
    "month names": table("{t:%d-%b-%y %H:%M}"),
    "two-digit year": table("{t:%d.%m.%y %H:%M}"),
    "offset": table("{t:%Y-%m-%dT%H:%M:%S}+01:00"),
    "compact": table("{t:%Y%m%d%H%M}"),
    "range": table("{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"),
    "short range": table("{t:%Y-%m-%d %H:%M}-{end:%H:%M}"),
    "date and time": table("{t:%Y-%m-%d}¦{t:%H:%M}", header=("date", "time", PRICE)),
    "date and hour": table("{t:%Y-%m-%d}¦{t.hour}", header=("date", "Hour", PRICE)),
    "ends": table("{end:%Y-%m-%d %H:%M}"),
    "ends on the same date": table("{t:%Y-%m-%d}¦{end:%H:%M}", header=("date", "time", PRICE)),
    "end before start": table("{end:%F %R}¦{t:%F %R}", header=("end", "start", PRICE)),
    "title": ["Day-ahead prices, exported", "Created,2025-01-01", "", *CLEAN],
    "unit row": ["time,price", ",EUR/MWh", *CLEAN[1:]],
    "empty rows": [row for line in CLEAN for row in (line, "", ",")],
    "footer": [*CLEAN, "Total,12345"],
    "two files joined": [*CLEAN[:30], CLEAN[0], *CLEAN[30:]],
    "newest first": [CLEAN[0], *CLEAN[:0:-1]],
    "exact repeats": CLEAN + CLEAN[5:9],
    "upper case": [line.upper() for line in CLEAN],
    "other columns": table("{t:%F %R}¦FI¦7.5", header=("time", "zone", "volume (MWh)", PRICE)),
    "line break in a cell": [f"{CLEAN[0]},remark", f'{CLEAN[1]},"two\nlines"', *CLEAN[2:]],
    "line break in the header": ['time,"price\n(EUR/MWh)"', *CLEAN[1:]],
    "short rows": [f"{CLEAN[0]},remark", *CLEAN[1:]],
    "cents": table(number=lambda price: f"{price / 10:.3f}", header=("time", "ct/kWh")),
    "row per day": [
        "Prices in EUR/MWh",
        ",".join(["date", *(f"{hour}:00" for hour in range(24))]),
        *(
            ",".join([f"2024-03-0{d + 1}", *map(str, row)])
            for d, row in enumerate(PRICES.reshape(3, 24))
        ),
    ],
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_prices_however_they_were_saved(read, name):
    assert_clean(read(SAME[name]))


def with_line(number, text):
    return [*CLEAN[: number - 1], text, *CLEAN[number:]]


TWO_PRICES = table("{t:%F %R}¦1.5", header=("time", "Belgium [€/MWh]", "France [€/MWh]"))
REFUSED = {
    "Belgium.*France.*--column": TWO_PRICES,
    "names no unit.*--unit": table(header=("time", "price")),
    "'price per kWh' names no unit": table(header=("time", "price per kWh")),
    "more than one order.*--date-order": table("{t:%d/%m/%Y %H:%M}")[:25],
    "can be 1.234 or 1234.*--decimal": table(number=lambda price: "1.234", separator=";"),
    "line 9: 'oops' .* is not a finite number": with_line(9, "2024-03-01 07:00,oops"),
    "line 9: 'inf' .* is not a finite number": with_line(9, "2024-03-01 07:00,inf"),
    "line 9: '2024-02-30 07:00' is not a date": with_line(9, "2024-02-30 07:00,1"),
    "line 9: 'noon' .* is not a date": with_line(9, "noon,1"),
    "line 2: 'noon' .* is not a date": with_line(2, "noon,1"),
    "line 9: .* is off the 60-minute grid": with_line(9, "2024-03-01 07:20,1"),
    "lines 8 and 9 give different values for 2024-03-01T06:00": with_line(9, "2024-03-01 06:00,1"),
    "line 2: this row has more cells": table(number=lambda price: f"{price:.2f}".replace(".", ",")),
    "1440 minutes apart": [CLEAN[0], *CLEAN[1::24]],
    "no rows of numbers": CLEAN[:1],
    "--start.*--step-minutes": [PRICE, *map(str, PRICES)],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_open_or_damaged_is_refused_with_its_cause(read, message):
    with pytest.raises(InputError, match=f"export.csv.*{message}"):
        read(REFUSED[message])


def test_options_settle_what_is_open(read):
    assert_clean(read(TWO_PRICES, column="fran"))
    assert_clean(read(CLEAN[1:], unit="per_mwh"))
    assert_clean(read([PRICE, *map(str, PRICES)], start="2024-03-01", step_minutes=60))
    assert_clean(read([PRICE, *map(german, PRICES)], start="2024-03-01", step_minutes=60))
    one_day = table("{t:%d/%m/%Y %H:%M}")[:25]
    assert read(one_day, date_order="month_first").summary()["first"] == "2024-01-03T00:00"
    assert read(SAME["ends"], stamps="start").summary()["first"] == "2024-03-01T01:00"
    assert read(REFUSED["can be 1.234 or 1234.*--decimal"], decimal="comma").values[0] == 1.234


def test_inferences_are_noted(read):
    assert "consecutive days" in read(SAME["german"]).notes[0]
    assert "ends of intervals" in read(SAME["ends"]).notes[0]
    assert read(SAME["exact repeats"]).notes == ("Exact repeats dropped: 4.",)
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize("marker", ["", "-", "?", "Null", "n/e", "#N/A"])
def test_missing_values(read, marker):
    readings = read(with_line(2, f"2024-03-01 00:00,{marker}"))
    np.testing.assert_allclose(readings.values, PRICES[1:] / 1000)


@pytest.mark.parametrize(
    ("kind", "header", "inside"),
    [
        ("load", "Power [W]", 0.05),
        ("load", "consumption_kwh", 100),
        ("generation", "PV (Wh)", 0.1),
        ("temperature", "Temp (°F)", 10),
        ("temperature", "temp_c", 50),
        ("prices", "p/kWh", 0.5),
        ("prices", "$/kWh", 50),
    ],
)
def test_units_come_from_the_header(read, kind, header, inside):
    lines = [f"time,{header}", *(f"2024-03-13 00:{minute},50" for minute in ("00", "30"))]
    assert read(lines, kind).values == pytest.approx([inside, inside])


def test_implausible_values_are_refused(read):
    with pytest.raises(InputError, match="no outdoor temperature"):
        read(table(header=("time", "°C")), "temperature")
    totals = iter(np.cumsum(np.abs(PRICES)))
    with pytest.raises(InputError, match="running total"):
        read(table(number=lambda _: f"{next(totals):.2f}", header=("time", "kWh")), "load")


def test_homes_in_columns_or_in_rows_are_the_same(read):
    loads = {"h1": PRICES, "h2": PRICES[::-1]}
    wide = ["time,h1,h2", *(f"{t},{a},{b}" for t, a, b in zip(TIMES, *loads.values(), strict=True))]
    rows = [f"{home},{t},{v}" for home in loads for t, v in zip(TIMES, loads[home], strict=True)]
    shuffled = ["meter_id,time,load", *np.random.default_rng(0).permutation(rows)]
    for content in (wide, shuffled):
        readings = read(content, "load", unit="kw")
        assert readings.names == ("h1", "h2")
        np.testing.assert_allclose(readings.values, np.concatenate(list(loads.values())))

    circuits = ["circuit,time,kW", *rows]
    with pytest.raises(InputError, match="circuit=h1.*--select.*--id-column"):
        read(circuits, "load")
    assert_clean(read(circuits, "load", select="circuit=h1,h2"), PRICES + PRICES[::-1])
    assert read(circuits, "load", id_column="circuit").names == ("h1", "h2")


def test_pandas_objects_workbooks_and_parquet(tmp_path):
    series = pd.Series(PRICES, pd.DatetimeIndex(TIMES), name=PRICE)
    assert_clean(read_series(series, "prices"))
    assert_clean(read_series(series.tz_localize("Europe/Berlin").reset_index(), "prices"))
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyarrow")
    series.rename_axis("time").to_excel(tmp_path / "a.xlsx", startrow=2)
    series.to_frame().to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        assert_clean(read_series(tmp_path / name, "prices"))
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-200])
        with pytest.raises(InputError, match="damaged"):
            read_series(tmp_path / name, "prices")


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("minutes", [(60, 15), (15, 60), (30, 15)])
def test_a_step_that_changes_within_the_file(read, minutes, ends):
    lines, start = ["time,kWh"], pd.Timestamp("2025-09-29")
    for step, kilowatts in zip(minutes, (2, 3), strict=True):
        for index in range(2 * 1440 // step):
            end = start + pd.Timedelta(minutes=step)
            lines.append(f"{end if ends else start},{(kilowatts + index % 2) * step / 60}")
            start = end
    readings = read(lines, "load")
    assert (readings.step_minutes, len(readings.values)) == (15, len(lines) - 1)
    days = to_days(readings, 12)
    assert days.dates.astype("datetime64[D]")[0] == np.datetime64("2025-09-29")
    np.testing.assert_allclose(days.values, np.repeat([2.5, 2.5, 3.5, 3.5], 12).reshape(4, 12))


def test_numbers_that_stand_for_missing_values(read):
    def rows(header, marker):
        return [f"time,{header}", *(f"{t},{marker if t.hour == 5 else t.hour % 7}" for t in TIMES)]

    assert len(read(rows("°C", -999), "temperature").values) == 69
    assert len(read(rows("°C", 999.9), "temperature").values) == 69
    assert len(read(rows("kW", -9999), "load").values) == 69
    assert len(read(rows("°C", "-99.0"), "temperature", missing=-99).values) == 69
    assert len(read(rows("°C", "M"), "temperature", missing="m|-99").values) == 69
    floor = read(rows("$/MWh", -999))
    assert (len(floor.values), "--missing" in floor.notes[0]) == (72, True)


def test_dates_that_a_spreadsheet_has_swapped_are_refused(read):
    def written(t):
        return f"{t:%m/%d/%Y %R}" if t.day <= 12 else f"{t:%d/%m/%Y %R}"

    times = pd.date_range("2024-01-01", "2024-02-20 23:00", freq="h")
    with pytest.raises(InputError, match="line 26: day and month look swapped"):
        read([CLEAN[0], *(f"{written(t)},50" for t in times)])


def test_only_a_clock_change_shifts_the_periods_of_a_short_day(read):
    lines = table("{t:%Y-%m-%d}¦{t.hour}", header=("date", "Hour", PRICE))
    readings = read(lines[:24] + lines[25:])
    assert readings.start_seconds.astype("datetime64[s]").tolist() == TIMES[:23] + TIMES[24:]


def test_slots_in_falling_order_that_end_on_midnight(read):
    header = ["date", *(f"{hour % 24}:00" for hour in range(1, 25))]
    days = [[f"2024-03-0{d + 1}", *map(str, row)] for d, row in enumerate(PRICES.reshape(3, 24))]
    assert_clean(read([",".join(row[::-1]) for row in [header, *days]], unit="per_mwh"))


def test_homes_may_each_have_their_own_clock(read):
    rows = [f"{home},{t:%FT%R}{zone},1" for home, zone in ("aZ", ("b", "-08:00")) for t in TIMES]
    assert read(["home,time,kW", *rows], "load").summary()["last"] == "2024-03-03T23:00"


def test_two_joined_exports_must_be_alike(read):
    with pytest.raises(InputError, match="line 31: a second header has 'price .ct/kWh.'"):
        read([*CLEAN[:30], "time,price (ct/kWh)", *CLEAN[30:]])


def test_rows_that_are_counted_off_from_a_start(read):
    counted = {"start": "2024-03-01", "step_minutes": 60}
    by_home = ["home,kW", *(f"{home},{value}" for home in "ab" for value in PRICES)]
    assert read(by_home, "load", **counted).summary()["last"] == "2024-03-03T23:00"
    days = [",".join(map(str, day)) for day in PRICES.reshape(3, 24)]
    header = ",".join(f"{hour}:00" for hour in range(24))
    assert_clean(read([header, *days], unit="per_mwh", **counted))
    late = pd.Series([np.nan, 1.0, np.nan, 2.0], name=PRICE)
    assert read_series(late, "prices", **counted).summary()["first"] == "2024-03-01T01:00"
    with pytest.raises(InputError, match="start: write it as"):
        read(by_home, "load", start="20240301", step_minutes=60)


def test_the_time_column_can_be_named(read):
    lines = table("{end:%F %R}¦{t:%F %R}", header=("logged", "valid", PRICE))
    assert_clean(read(lines, time_column="valid"))
    lines = table("{t:%F}¦{t.hour}", header=("date", "óra", PRICE))
    assert_clean(read(lines, time_column="óra"))


def test_a_spreadsheets_24_00_closes_the_day(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["date", *(TIMES[hour].time() for hour in range(1, 24)), 24 * HOUR])
    for day, prices in enumerate(PRICES.reshape(3, 24)):
        book.active.append([TIMES[24 * day], *prices])
    book.save(tmp_path / "days.xlsx")
    assert_clean(read_series(tmp_path / "days.xlsx", "prices", unit="per_mwh"))


def test_doubts_about_the_values_are_noted(read):
    assert "unusual" in read(CLEAN, unit="per_kwh").notes[-1]
    climbing = ["time,kWh", *(f"{t},{1 + t.hour / 10}" for t in TIMES)]
    assert "running total" in read(climbing, "load").notes[0]
    assert "--scale -1" in read(["time,kW", *(f"{t},-1" for t in TIMES)], "generation").notes[0]


def test_the_plot_shows_the_readings(tmp_path, dsm):
    path, picture = tmp_path / "$a^$ 価格.csv", tmp_path / "plot.png"
    path.write_text("\n".join(CLEAN[:25] + CLEAN[49:]))
    assert dsm("data", path, "--kind", "prices", "--plot", picture, "--json").json["n_values"] == 48
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert dsm("data", path, "--kind", "prices", "--plot", path).code == 2
    drawn = plot_readings(read_series(path, "prices")).axes[2].collections[0].get_array().T
    np.testing.assert_allclose(drawn[::2], PRICES.reshape(3, 24)[::2] / 1000)
    assert drawn.mask[1].all()
