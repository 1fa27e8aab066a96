import json
import os
from pathlib import Path

import numpy as np
import pytest

import relay_game  # noqa: F401  (registers the test mechanism)
from dsm_agents.cli import main

SHARED = Path(__file__).parents[2] / "shared"

# For torch, which is imported later, and for xdist's workers and the commands that tests start.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def _temporary_cache(tmp_path_factory):
    """One for all of xdist's workers, whose own folders lie side by side. Writes are atomic."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DSM_CACHE_DIR", str(folder / "dsm-cache"))
        yield


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data files are not distributed with the project")
    return SHARED / "data"


@pytest.fixture(scope="session")
def german_prices(shared_data):
    return {"path": shared_data / "smard_day_ahead_2023_2024.csv", "column": "Deutschland"}


@pytest.fixture
def price_file(tmp_path):
    """Writes `[days, 24]` prices per MWh as a clean CSV file that begins on Monday 2024-01-01."""

    def write(prices, name="prices.csv"):
        stamps = np.datetime64("2024-01-01T00:00") + np.arange(prices.size) * np.timedelta64(1, "h")
        rows = [f"{stamp},{price:.2f}" for stamp, price in zip(stamps, prices.ravel(), strict=True)]
        path = tmp_path / name
        path.write_text("\n".join(["time,price (EUR/MWh)", *rows]))
        return path

    return write


class Finished:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, " ".join(err.split())

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def dsm(capsys):
    """Runs the command in this process. Any exception but an exit fails the test."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capsys.readouterr())

    return run
