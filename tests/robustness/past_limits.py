"""Tries an input past each limit under a memory cap. Prints each one's error and CPU time.

Run by test_limits.py in a process of its own, since a cap cannot be lifted again.
"""

import gzip
import io
import json
import resource
import sys
import time
import zipfile
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet

import dsm_envs
from dsm_agents import evaluate
from dsm_baselines import solve
from dsm_envs import InputError
from dsm_envs.data import read_series
from dsm_envs.support.documents import read_json, read_yaml

SPARE_BYTES = 2 * 2**30
FILE = Path(sys.argv[1], "input")
load = partial(read_series, kind="load")


def reading(content, read=load):
    """The content is made late, so that only one is in memory at a time."""

    def attempt():
        made = content()
        if isinstance(made, int):
            with FILE.open("wb") as file:
                file.truncate(made)
        else:
            FILE.write_bytes(made.encode() if isinstance(made, str) else made)
        del made
        read(FILE)

    return attempt


def workbook(rows, prologue=""):
    openpyxl.Workbook().save(empty := io.BytesIO())
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'{prologue}<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(saved := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    return saved.getvalue()


def parquet():
    block = pyarrow.table({f"c{index}": pyarrow.nulls(10**6) for index in range(10)})
    with pyarrow.parquet.ParquetWriter(saved := io.BytesIO(), block.schema) as writer:
        for _ in range(21):
            writer.write_table(block)
    return saved.getvalue()


def room_with_too_many_pieces():
    """Every slot's heat is worth the same at the end of the day, so no schedule beats another."""
    prices = (1 - 1 / 240) ** (288 - np.arange(288))
    room = {"mode": "heat", "power": 3, "efficiency": 3, "resistance": 5, "capacitance": 4}
    room |= {"initial": 20, "low": [0] * 287 + [20], "high": [40] * 288}
    return {
        "slot_hours": 1 / 12,
        "outdoor": [0] * 288,
        "cost": {"kind": "peak", "energy_price": prices.tolist(), "peak_charge": 0},
        "households": [{"base_load": [1] * 288, "tcl": room}],
    }


def making(name, **settings):
    return partial(dsm_envs.parallel_env, name, **settings)


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
EVENT = {"price": 1, "scheme": {}, "consumption": [1]}
SCENARIOS = {"kind": "scenarios", "days": [[1] * 100] * 1001}

# By words that the error must have.
ATTEMPTS = {
    # First, because pyarrow keeps a gigabyte of address space once it has been used.
    "20,000,000 pieces": lambda: solve("tcl_game", room_with_too_many_pieces()),
    "larger than 1,024 MB": reading(lambda: 2**30 + 1),
    "unpacks to over 200": reading(lambda: gzip.compress(b"0\n" * 2**22) * 200),
    "200 times its size": reading(lambda: workbook(" " * 65 * 2**20)),
    "over 20,000,000 cells": reading(
        lambda: workbook("".join(f'<row><c r="XFD{n + 1}"/></row>' for n in range(5000)))
    ),
    "1,048,576 rows": reading(lambda: workbook('<row r="999999999999"/>')),
    "damaged workbook": reading(
        lambda: workbook("&e10;", f'<!DOCTYPE worksheet [<!ENTITY e0 "0000">{ENTITIES}]>')
    ),
    "210,000,000 cells": reading(parquet),
    "20,001 columns": reading(lambda: "1," * 20_000 + "1\n"),
    "200,000,000 cells": reading(lambda: "1;" * 999 + "1\n" + "1;1\n" * 200_000),
    "2,000,000 characters": reading(lambda: "time,kW\n" + "," * 2_000_001),
    "adds 105,": reading(
        lambda: "time,kW\n1950-01-13 00:00,1\n1950-01-13 00:01,1\n2150-01-13 00:00,1",
        partial(load, fill="hold"),
    ),
    "larger than 256 MB": reading(lambda: 2**28 + 1, read_json),
    "20,000,000 values": reading(lambda: "[" + "[]," * 10**7 + "[]]", read_json),
    "nested too deeply. Check": reading(lambda: "[" * 10**6, read_json),
    "larger than 1 MB": reading(lambda: 2**20 + 1, read_yaml),
    "past 50 levels": reading(lambda: "[" * 10**6, read_yaml),
    "200,000 values": reading(lambda: ALIASES, read_yaml),
    "baseline[0]": lambda: solve("rebate_game", {**EVENT, "baseline": [-1] * 10**6}),
    "at most 1000000 items": lambda: solve("rebate_game", {**EVENT, "baseline": [1] * 2 * 10**6}),
    "100,000 prices": lambda: solve(
        "parallel_auctions", {"backup_price": 1, "slots_needed": 1, "prices": SCENARIOS}
    ),
    "equal to 1000000": making("parallel_auctions", n_households=10**9),
    "equal to 10000,": making("flex_auction", n_households=10**6),
    "equal to 2000": making("plan_auction", n_households=10**6),
    "equal to 1440": making("parallel_auctions", n_slots=10**9),
    "equal to 288": making("tcl_game", n_slots=10**9),
    "at most 2000 items": making("plan_auction", plans=["FLAT_1"] * 2001),
    "1,000,000 valuations": making("plan_auction", pool_size=10**9),
    "days_per_episode is over": making("rebate_game", n_households=10**6),
    "n_households × n_slots: one": making("tcl_game", n_households=10**6, n_slots=288),
    "× days_per_episode: one": making("parallel_auctions", n_households=10**6, n_slots=1440),
    "num_envs: 10,000,000": lambda: gymnasium.make_vec("dsm/TCLGame-v0", 10**7),
    "evaluation.episodes: 1,000,000": lambda: evaluate(
        {"mechanism": "tcl_game", "evaluation": {"episodes": 10**6}}
    ),
}

if __name__ == "__main__":
    # Libraries reserve address space as they load, so the cap is counted from here.
    for spec in dsm_envs.mechanisms():
        spec.rules_type()
    solve("tcl_game", Path(__file__).parents[1] / "cases/tcl_game/one_home_peak_heat.json")
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES,) * 2)
    results = {}
    for words, attempt in ATTEMPTS.items():
        began, error = time.process_time(), "accepted"
        try:
            attempt()
        except InputError as refusal:
            error = str(refusal)
        except MemoryError:
            error = "out of memory"
        results[words] = (error, time.process_time() - began)
    print(json.dumps(results))
