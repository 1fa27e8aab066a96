import subprocess
import sys
from importlib import metadata

import pytest


def test_list(dsm):
    catalogue = dsm("list", "--json").json
    assert catalogue["environments"][0]["id"] == "dsm/ParallelAuctions-v0"
    assert "parallel_auctions" in catalogue["configs"]
    assert "hindsight" in dsm("list").out


@pytest.mark.parametrize("command", ["list", "--help"])
def test_starting_imports_nothing_slow(command):
    program = f"""
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from dsm_agents.cli import main
main(["{command}"])
"""
    finished = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    imported = set(finished.stderr.split())
    assert "dsm_envs" in imported
    assert not imported & {"torch", "numba", "pandas", "scipy", "matplotlib", "pulp"}


def test_evaluate_prints_the_table_or_json(dsm):
    command = [
        "evaluate",
        "parallel_auctions_price_maker",
        "--episodes",
        10,
        "--baseline",
        "random",
    ]
    policies = dsm(*command, "--json").json["policies"]
    assert policies["least_backup"]["score"] == 1
    assert policies["least_backup"]["nash_conv"] is None
    assert policies["random"]["nash_conv"] > 0
    text = dsm(*command).out
    assert all(words in text for words in ("NashConv", "least_backup (bound)", "Regret: ex post"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve parallel", "unknown mechanism 'parallel'"),
        ("solve parallel_auctions --instance absent.json", "absent.json: there is no such file"),
        ("solve parallel_auctions --solver glpk", "solver: must be 'highs'"),
        ("solve parallel_auctions --seed -1", "seed: must be"),
        ("evaluate parallel_auctions --set slots_needed", "KEY=VALUE"),
        ("evaluate parallel_auctions --set slots_needed=[1,", "not valid YAML"),
        ("evaluate parallel_auctions --episodes 1", "evaluation.episodes"),
        ("evaluate parallel_auctions --prices a.csv --prices-unit eur", "'per_mwh'"),
        ("evaluate .", "not a run folder"),
        ("train parallel_auctions --resume", "needs the run's folder"),
        ("train parallel_auctions --steps 0", "train.steps"),
        ("reproduce sauer", "Did you mean 'saur'"),
        ("data a.csv --kind price", "Did you mean 'prices'"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(dsm, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = dsm(*arguments.split())
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


def test_version_and_the_games_lead(dsm):
    assert dsm("--version").out == f"dsm-envs {metadata.version('dsm-envs')}\n"
    assert dsm("list").out.splitlines()[2].startswith("dsm/ParallelAuctions-v1")
