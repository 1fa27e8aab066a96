import os
import shutil
import socket
import warnings

import pytest

from dsm_agents import evaluate

# Before any test file imports these libraries.
SILENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "WANDB_ERROR_REPORTING": "false"}
os.environ.update(SILENT)

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"The opentelemetry\..* is deprecated", DeprecationWarning)
    import wandb


@pytest.fixture
def dead_address():
    """A port of our own at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(autouse=True)
def _no_real_tracker(tmp_path, monkeypatch, dead_address):
    """No test sees the developer's accounts, and even a default address is a port of our own."""
    before = dict(os.environ)
    for name in before:
        if name.startswith(("MLFLOW_", "WANDB_", "DSM_TRACKER_")) and name not in SILENT:
            del os.environ[name]
    for name in ("WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR", "NETRC"):
        os.environ[name] = str(tmp_path / "home" / name.lower())
    os.environ["WANDB_BASE_URL"] = f"http://{dead_address}"
    os.environ["WANDB__DISABLE_STATS"] = "true"
    os.environ["NO_PROXY"] = "127.0.0.1"
    # Far more than anything needs, even on a busy machine.
    os.environ["DSM_TRACKER_WAIT_S"] = "200"
    monkeypatch.chdir(tmp_path)
    yield
    wandb.teardown()
    monkeypatch.undo()
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Made once, since MLflow takes seconds over a new database."""
    import mlflow

    path = tmp_path_factory.mktemp("mlflow") / "empty.db"
    mlflow.MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture
def store(empty_store, tmp_path, _no_real_tracker):
    """A client of the SQLite store that MLFLOW_TRACKING_URI names."""
    import mlflow

    uri = f"sqlite:///{shutil.copy(empty_store, tmp_path / 'store.db')}"
    os.environ["MLFLOW_TRACKING_URI"] = uri
    return mlflow.MlflowClient(uri)


@pytest.fixture(scope="session")
def evaluation():
    return evaluate("parallel_auctions", overrides={"evaluation.episodes": 20}, baselines=[])


@pytest.fixture
def outputs(evaluation, tmp_path):
    """The arguments of `finish`."""
    from matplotlib.figure import Figure

    (tmp_path / "model.zip").write_bytes(b"weights")
    (tmp_path / "rivals").mkdir()
    (tmp_path / "rivals" / "0.zip").write_bytes(b"more weights")
    return evaluation, {"day": Figure((1, 0.5))}, [tmp_path / "model.zip", tmp_path / "rivals"]
