"""The table of limits is the code's, and input past them is refused quickly and cheaply."""

import json
import pkgutil
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from dsm_envs.core.actions import play_round
from dsm_envs.core.registry import make_mechanism

MB, GB = 2**20, 2**30
CONSTANTS = {
    "A data file, MB": "dsm_envs.support.text:MAX_FILE_BYTES",
    "Unpacked size, times the file's": "dsm_envs.support.text:MAX_UNPACKING_RATIO",
    "Characters in a line": "dsm_envs.data.reading.delimited:MAX_LINE_CHARACTERS",
    "Columns": "dsm_envs.data.reading.table:MAX_COLUMNS",
    "Cells": "dsm_envs.data.reading.table:MAX_CELLS",
    "Cells of a workbook": "dsm_envs.data.reading.workbook:MAX_WORKBOOK_CELLS",
    "Values added between readings": "dsm_envs.data.reading.filling:MAX_ADDED_VALUES",
    "A JSON file, MB": "dsm_envs.support.documents:MAX_JSON_BYTES",
    "Values in a JSON file": "dsm_envs.support.documents:MAX_JSON_VALUES",
    "A YAML file, MB": "dsm_envs.support.documents:MAX_YAML_BYTES",
    "Values in a YAML file": "dsm_envs.support.documents:MAX_YAML_VALUES",
    "Levels of nesting in a YAML file": "dsm_envs.support.documents:MAX_YAML_DEPTH",
    "Trials in a sweep": "dsm_agents.sweep.plan:MAX_TRIALS",
    "Households": "dsm_envs.core.settings:MAX_HOUSEHOLDS",
    "Memory of the episodes played at once, GB": "dsm_envs.core.settings:MAX_MEMORY_BYTES",
    "Memory of the learners, GB": "dsm_envs.core.settings:MAX_MEMORY_BYTES",
    "Parallel auctions: slots": "dsm_envs.parallel_auctions.settings:MAX_SLOTS",
    "Parallel auctions: prices in scenarios": (
        "dsm_baselines.parallel_auctions.instance:MAX_SCENARIO_PRICES"
    ),
    "Thermal games: slots": "dsm_envs.tcl_game.settings:MAX_SLOTS",
    "Thermal games: households in an instance": (
        "dsm_baselines.tcl_game.instance:MAX_INSTANCE_HOUSEHOLDS"
    ),
    "Thermal games: solver states for a room": "dsm_envs.tcl_game.backward_pass:MAX_PIECES",
    "Plan auction: households": "dsm_envs.plan_auction.settings:MAX_BIDDERS",
    "Plan auction: plans": "dsm_envs.plan_auction.settings:MAX_PLANS",
    "Plan auction: plans × homes": "dsm_envs.plan_auction.settings:MAX_VALUATIONS",
    "Plan auction: appliances of a home": "dsm_envs.plan_auction.instance:MAX_APPLIANCES",
    "Plan auction: alternatives of an appliance": "dsm_envs.plan_auction.instance:MAX_ALTERNATIVES",
    "Plan auction: slots in an instance": "dsm_baselines.plan_auction.instance:MAX_SLOTS",
    "Flexibility auction: households": "dsm_envs.flex_auction.settings:MAX_HOUSEHOLDS",
    "Flexibility auction: slots": "dsm_envs.flex_auction.settings:MAX_SLOTS",
    "Flexibility auction: a home's devices of one kind": (
        "dsm_envs.flex_auction.settings:MAX_DEVICES"
    ),
    "Flexibility auction: rates of a device": "dsm_envs.flex_auction.households:MAX_RATES",
    "Flexibility auction: solver states for a heat pump": (
        "dsm_baselines.flex_auction.heat_pump:MAX_PIECES"
    ),
    "Flexibility auction: solver states for a vehicle or battery": (
        "dsm_baselines.flex_auction.storage:MAX_LABELS"
    ),
    "Rebate game: households × days": "dsm_envs.rebate_game.settings:MAX_HOUSEHOLD_DAYS",
    "Rebate game: households in an instance": (
        "dsm_baselines.rebate_game.instance:MAX_GAME_HOUSEHOLDS"
    ),
    "Rebate game: events in an instance or a household's list": (
        "dsm_envs.rebate_game.households:MAX_EVENTS"
    ),
}


def test_the_table_is_true():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text("utf-8").replace("`", "")
    rows = re.findall(r"^\| (.+?) \| ([\d,]+) \|", page.split("\n## ")[0], re.M)
    stated = {
        what: int(limit.replace(",", "")) * {"MB": MB, "GB": GB}.get(what[-2:], 1)
        for what, limit in rows
    }
    in_code = {what: pkgutil.resolve_name(name) for what, name in CONSTANTS.items()}
    households = pkgutil.resolve_name("dsm_envs.flex_auction.households:Round.model_fields")[
        "households"
    ]
    in_code["Flexibility auction: households in an instance"] = households.metadata[-1].max_length
    assert stated == in_code


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_input_past_a_limit_is_refused_in_seconds_under_a_memory_cap(tmp_path):
    pytest.importorskip("openpyxl")
    pytest.importorskip("pyarrow")
    command = [sys.executable, Path(__file__).with_name("past_limits.py"), tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stderr
    results = json.loads(finished.stdout)
    assert len(results) > 30
    assert {words: error for words, (error, _) in results.items() if words not in error} == {}
    # Ten times what the slowest takes.
    assert max(cpu_s for _, cpu_s in results.values()) < 20


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("parallel_auctions", {}),
        (
            "parallel_auctions",
            {"market": "price_maker", "days_per_episode": 30, "n_households": 40},
        ),
        ("tcl_game", {}),
        ("flex_auction", {"heat_pumps": 2, "n_slots": 48}),
        ("plan_auction", {"pool_size": 2, "appliance_share": 0.1}),
        ("rebate_game", {}),
    ],
)
def test_the_estimate_of_an_episodes_memory_is_of_the_right_size(name, settings):
    mechanism, rng = make_mechanism(name, **settings), np.random.default_rng(0)

    def play(copies):
        state = mechanism.draw(rng, copies)
        seen = mechanism.observe(state)
        return seen, mechanism.observe(
            play_round(mechanism, state, mechanism.status_quo(state)).state
        )

    play(1)
    tracemalloc.start()
    try:
        play(20)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.1 < peak_bytes / 20 / mechanism.settings.episode_bytes < 3
