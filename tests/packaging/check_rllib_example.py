"""Run by `.ci/environment wheel`, because RLlib pins an older gymnasium than `make test` has."""

import re
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "rllib_self_play.py"


def test_rllib_learns_through_the_pettingzoo_api(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # RLlib keeps its logs there
    command = [sys.executable, EXAMPLE, "4"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stderr
    # A row has the quantity and then the score, each as "mean [low, high]".
    rows = re.findall(r"^(\w+) .*?\] +\S+ \[(\S+), (\S+)\]", finished.stdout, re.M)
    intervals = {name: (float(low), float(high)) for name, low, high in rows}
    assert intervals["rllib"][0] > intervals["untrained"][1], finished.stdout
