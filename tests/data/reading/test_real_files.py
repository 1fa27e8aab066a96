"""Real exports: what is read from them, and every mechanism on every kind that it can use."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from dsm_envs.core.sources import KINDS

LAYOUTS = Path(__file__).with_name("layouts")
TEXAS, BRITAIN = "citylearn_travis_county_weather.csv", "exports/opsd_time_series_60min_gb.csv"
TEXAS_OPTIONS = {"column": "outdoor_dry_bulb_temperature", "unit": "c"}
TEXAS_OPTIONS |= {"start": "2018-01-01", "step-minutes": 60}
# Four sets of dates and three steps.
FILES = {
    "prices": ("exports/entsoe_day_ahead_fi_2025_15min.csv", {}),
    "load": ("exports/lcl_long_rebuilt.csv", {}),
    "temperature": (TEXAS, TEXAS_OPTIONS),
    "generation": (BRITAIN, {"column": "solar_generation", "unit": "mw"}),
}
RUNS = [
    ("parallel_auctions", ["prices"], {}),
    ("tcl_game", ["prices", "load", "temperature"], {"n_slots": 24, "max_rounds": 2}),
    ("plan_auction", ["generation"], {"pool_size": 4, "plans": ["FLAT_0.5", "U_0_19"]}),
    ("flex_auction", ["load", "temperature", "generation"], {"n_slots": 12, "max_rounds": 1}),
    ("rebate_game", ["load"], {"days_per_episode": 1}),
    ("rebate_game", ["temperature"], {"days_per_episode": 1, "baseline_days": 2}),
]


def flags(options, prefix=""):
    return [part for name, value in options.items() for part in (f"--{prefix}{name}", value)]


def assert_as_expected(dsm, folder, entry):
    finished = dsm(
        "data", folder / entry["file"], "--kind", entry["kind"], *entry["options"], "--json"
    )
    if "error_mentions" in entry:
        assert finished.code == 2
        assert all(word in finished.err for word in entry["error_mentions"]), finished.err
    else:
        assert finished.code == 0, finished.err
        assert {key: finished.json[key] for key in entry["equal"]} == pytest.approx(
            entry["equal"], abs=1e-7
        )
        assert finished.json["first"] == entry["first"]


def test_real_exports(shared_data, dsm):
    for entry in json.loads((shared_data / "expected.json").read_text()):
        assert_as_expected(dsm, shared_data, entry)


@pytest.mark.parametrize(
    "entry", json.loads((LAYOUTS / "expected.json").read_text()), ids=lambda entry: entry["file"]
)
def test_made_up_numbers_in_real_layouts(entry, dsm):
    assert_as_expected(dsm, LAYOUTS, entry)


@pytest.mark.parametrize(
    ("file", "kind", "options", "column", "factor", "first", "left_out"),
    [
        (TEXAS, "temperature", TEXAS_OPTIONS, TEXAS_OPTIONS["column"], 1, "2018-01-01", "start"),
        (
            BRITAIN,
            "prices",
            {"column": "price", "unit": "per_mwh"},
            "GB_GBN_price_day_ahead",
            1e-3,
            "2019-10-01",
            "unit",
        ),
        (
            BRITAIN,
            "generation",
            FILES["generation"][1],
            "GB_GBN_solar_generation_actual",
            1e3,
            "2019-10-01",
            "unit",
        ),
    ],
)
def test_facts_that_a_file_lacks_are_asked_for_and_then_used(
    file, kind, options, column, factor, first, left_out, shared_data, dsm
):
    command = ["data", shared_data / file, "--kind", kind, "--json"]
    refused = dsm(*command, *flags({k: v for k, v in options.items() if k != left_out}))
    assert (refused.code, f"--{left_out}" in refused.err) == (2, True)

    rows = csv.DictReader((shared_data / file).read_text().splitlines())
    values = factor * np.array([float(row[column]) for row in rows if row[column]])
    found = dsm(*command, *flags(options)).json
    assert (found["first"], found["step_minutes"]) == (f"{first}T00:00", 60)
    assert [found[name] for name in ("n_values", "mean", "min", "max")] == pytest.approx(
        [len(values), values.mean(), values.min(), values.max()]
    )


@pytest.mark.parametrize(("name", "kinds", "settings"), RUNS, ids=[run[0] for run in RUNS])
def test_training_and_evaluating(name, kinds, settings, shared_data, dsm, tmp_path):
    pytest.importorskip("stable_baselines3")
    config = {
        "mechanism": name,
        "env": {"n_households": 2, **settings},
        "train": {
            "steps": 16,
            "evaluations": 0,
            "copies": 2,
            "ppo": {"n_steps": 8, "batch_size": 16, "n_epochs": 1},
        },
        "evaluation": {"episodes": 3, "baselines": []},
    }
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    files = []
    for kind in kinds:
        files += [f"--{kind}", shared_data / FILES[kind][0], *flags(FILES[kind][1], f"{kind}-")]
    trained = dsm("train", tmp_path / "config.yaml", *files, "--out", tmp_path / "run", "--json")
    again = dsm("evaluate", tmp_path / "run", "--json").json
    assert again["policies"]["learned"] == trained.json["policies"]["learned"]
    assert np.isfinite(again["policies"]["learned"]["nash_conv"])
    assert sum("est days" in note for note in again["notes"]) == len(kinds)


@pytest.mark.parametrize("mechanism", sorted({name for name, _, _ in RUNS}))
def test_a_kind_is_either_trained_on_or_refused(mechanism, dsm):
    used = {kind for name, kinds, _ in RUNS if name == mechanism for kind in kinds}
    for kind in set(KINDS) - used:
        refused = dsm("train", mechanism, f"--{kind}", "any.csv")
        assert refused.code == 2
        assert f"no use for a series of {kind}" in refused.err
        assert all(usable in refused.err.split("It takes")[1] for usable in used)
