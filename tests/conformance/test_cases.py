"""Instances solved by an independent implementation."""

import json
from pathlib import Path

import numpy as np
import pytest

CASES = sorted(Path(__file__).parents[1].glob("cases/*/*.expected.json"))


def pick(result, path):
    for key in path.split("."):
        result = result[int(key) if isinstance(result, list) else key]
    return np.array(result, dtype=float)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.name[:-14]}")
def test_case(case, dsm):
    expected = json.loads(case.read_text())
    instance = str(case).replace(".expected", "")
    finished = dsm("solve", case.parent.name, "--instance", instance, "--json")
    if "error_mentions" in expected:
        assert finished.code == 2
        assert all(word in finished.err for word in expected["error_mentions"])
        return
    for relation in ("equal", "at_most"):
        for path, wanted in expected.get(relation, {}).items():
            excess = pick(finished.json, path) - wanted
            slack = expected.get("tolerance", 1e-6) * np.maximum(1, np.abs(wanted))
            assert excess.shape == np.shape(wanted), path
            assert np.all((np.abs(excess) if relation == "equal" else excess) <= slack), path
