"""An instance costs in the environment what `dsm solve` says, in every mechanism."""

from functools import cache, reduce
from pathlib import Path

import pytest

import dsm_baselines
import dsm_envs
from dsm_agents import evaluate
from dsm_envs.core.registry import find_mechanism
from dsm_envs.support.documents import read_yaml

TESTS = Path(__file__).parents[1]
ENTRIES = [
    entry for path in sorted(TESTS.glob("*/instance_costs.yaml")) for entry in read_yaml(path)
]


def case_file(name):
    (path,) = TESTS.glob(f"cases/*/{name}.json")
    return path


@cache
def solved(name):
    return dsm_baselines.solve(case_file(name).parent.name, case_file(name))


def test_every_mechanism_with_a_game_has_such_a_test():
    covered = {find_mechanism(entry["game"]).name for entry in ENTRIES}
    assert covered == {spec.name for spec in dsm_envs.mechanisms() if spec.games}


@pytest.mark.parametrize(
    "entry", ENTRIES, ids=lambda e: f"{find_mechanism(e['game']).name}-{e['case']}-{e['policy']}"
)
def test_a_baseline_gets_what_solve_says(entry):
    overrides = {"instance": case_file(entry["case"]), "arrangement": entry["arrangement"]}
    overrides["evaluation.episodes"] = 2
    result = evaluate(
        entry["game"], overrides=overrides, baselines=[entry["policy"]], exploitability=False
    )
    row = result[entry["policy"]]
    played = row.quantity.mean if entry["figure"] == "quantity" else row.system[entry["figure"]]
    expected = reduce(
        lambda part, key: part[int(key) if isinstance(part, list) else key],
        entry["solved"].split("."),
        solved(entry["case"]),
    )
    assert played == pytest.approx(expected, rel=1e-5)
