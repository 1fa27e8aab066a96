"""Seeded files with any mix of quirks, whole and damaged."""

import gzip
import io
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError
from dsm_envs.data import read_series
from dsm_envs.data.days import to_days

DATES = ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%d-%b-%Y", "%d %B %Y")
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p")
COUNTED = {"start": "2021-01-01", "step_minutes": 60}
UNITS = {"kW": 1, "W": 1000, "kWh": 1, "Wh": 1000}


class Drawn:
    """Two days of load, and one of the many files that hold it."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)

        def any_of(*choices):
            return choices[rng.integers(len(choices))]

        step, first = timedelta(minutes=any_of(30, 60)), datetime(2024, any_of(1, 6), any_of(4, 20))
        times = [first + index * step for index in range(timedelta(days=2) // step)]
        shape, homes = any_of(("long", 2), ("wide", 2), ("wide", 1), ("days", 2))
        kilowatts = rng.integers(1, 400, (homes, len(times))) / 100
        self.truth = {
            (home, int((time - datetime(1970, 1, 1)).total_seconds())): kilowatts[home, index]
            for home in range(homes)
            for index, time in enumerate(times)
        }
        unit, separator, shift = any_of(*UNITS), any_of(",", ";", "\t"), any_of(0, 1) * step
        factor = UNITS[unit] * (step / timedelta(hours=1) if "h" in unit else 1)
        marks = str.maketrans(*any_of((",.", ",."), (",.", ".,")))
        number = any_of("{:.4f}", "{:,.4f}")
        cells = [[number.format(v * factor).translate(marks) for v in row] for row in kilowatts]
        date, clock, split = any_of(*DATES), any_of(*CLOCKS), any_of(False, True)
        time_names = ["date", "time"] if split else ["timestamp"]
        stamps = [[f"{time + shift:{date}}", f"{time + shift:{clock}}"] for time in times]
        stamps = stamps if split else [[" ".join(stamp)] for stamp in stamps]
        title = any_of([], [["Meter export"], []], [["Created", "2025-02-13"]])
        if shape == "long":
            header = ["meter_id", *time_names, f"use ({unit})"]
            rows = [
                [f"m{home}", *stamp, cell]
                for home in range(homes)
                for stamp, cell in zip(stamps, cells[home], strict=True)
            ]
        elif shape == "wide":
            header = [*time_names, *(f"home {home} [{unit}]" for home in range(homes))]
            rows = [[*stamp, *row] for stamp, *row in zip(stamps, *cells, strict=True)]
        else:
            slots, title = len(times) // 2, [[f"Readings in {unit}"]]
            header = ["customer", "date", *(f"{t + shift:{clock}}" for t in times[:slots])]
            rows = [
                [f"m{home}", f"{times[at]:{date}}", *cells[home][at : at + slots]]
                for home in range(homes)
                for at in (0, slots)
            ]
        rows = any_of(rows, rows[::-1], [rows[i] for i in rng.permutation(len(rows))])
        self.first_data_line = len(title) + 1
        self.lines = [
            any_of(str, str.upper)(
                separator.join(f'"{cell}"' if separator in cell else cell for cell in row)
            )
            for row in [*title, header, *rows]
        ]
        self.line_end = any_of("\n", "\r\n", "\r", "\n\n")
        self.encoding = any_of("utf-8", "utf-8-sig", "utf-16", "cp1252")
        self.pack = any_of(bytes, bytes, gzip.compress)

    def content(self, lines=None):
        return self.pack(self.line_end.join(lines or self.lines).encode(self.encoding))


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "load").write_bytes(content)
        return read_series(tmp_path / "load", "load")

    return read


def as_dictionary(readings):
    keys = zip(readings.series.tolist(), readings.start_seconds.tolist(), strict=True)
    return dict(zip(keys, readings.values, strict=True))


def test_any_mix_of_quirks_gives_the_same_load(read):
    for seed in range(80):
        drawn = Drawn(seed)
        assert as_dictionary(read(drawn.content())) == pytest.approx(drawn.truth), seed


def test_damage_to_one_row_is_refused_or_leaves_the_others_right(read):
    outcomes = set()
    for seed in range(100):
        drawn = Drawn(seed)
        rng, lines = drawn.rng, list(drawn.lines)
        row = rng.integers(drawn.first_data_line, len(lines))
        at = rng.integers(len(lines[row]))
        junk = rng.choice([*'",;\t-:./9e é', "", "1e999", "\n"])
        lines[row] = lines[row][:at] + junk + lines[row][at + rng.integers(3) :]
        try:
            readings = read(drawn.content(lines))
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        found = {(seconds, round(kw, 6)) for (_, seconds), kw in as_dictionary(readings).items()}
        wrong = sum((seconds, kw) not in found for (_, seconds), kw in drawn.truth.items())
        assert wrong <= len(drawn.truth) / (len(lines) - drawn.first_data_line), seed
    assert outcomes == {"read", "refused"}


def originals():
    yield from (Drawn(seed).content() for seed in range(40))
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"time": pd.date_range("2024-01-13", periods=48, freq="h"), "kW": 1.5})
    for write in (frame.to_excel, frame.to_parquet):
        write(saved := io.BytesIO())
        yield from [saved.getvalue()] * 8


def test_damaged_bytes_give_finite_days_or_our_own_error(read):
    rng = np.random.default_rng(0)
    for original in originals():
        for _ in range(4):
            content = bytearray(original[: rng.integers(1, 3 * len(original))])
            for at in rng.integers(len(content), size=rng.integers(1, 4)):
                content[at : at + rng.integers(3)] = rng.bytes(1)
            try:
                assert np.isfinite(to_days(read(bytes(content)), 24).values).all()
            except InputError:
                continue


def test_damaged_layouts_with_any_option_give_finite_days_or_our_own_error(tmp_path):
    rng, folder = np.random.default_rng(0), Path(__file__).with_name("layouts")
    samples = {
        "nem12.csv": ("load", {}),
        "energyplus_weather.epw": ("temperature", {}),
        "home_assistant_history.csv": ("load", {"unit": "w"}),
        "daily_counter.csv": ("load", {"cumulative": True}),
        "green_button_blocks.csv": ("load", {}),
        "dwd_try_spaces.dat": ("temperature", {"column": "t", "unit": "c", **COUNTED}),
    }
    outcomes = set()
    for name, (kind, options) in [*samples.items()] * 12:
        lines = (folder / name).read_text().splitlines()
        lines = lines[: rng.integers(1, 2 * len(lines))]
        for row in rng.integers(len(lines), size=rng.integers(3)):
            at = rng.integers(len(lines[row]) + 1)
            junk = rng.choice([*'",-:09 N', "", "\n"])
            lines[row] = lines[row][:at] + junk + lines[row][at + rng.choice([0, 1, 999]) :]
        (tmp_path / name).write_text("\n".join(lines))
        fill = rng.choice([None, "zero", "hold"])
        try:
            readings = read_series(tmp_path / name, kind, fill=fill, **options)
            assert np.isfinite(to_days(readings, 24).values).all()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
