import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache folder."""
    monkeypatch.setenv("DSM_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def no_graph(monkeypatch):
    """Makes every auction count as too large for the graph of all loads."""
    monkeypatch.setattr("dsm_envs.plan_auction.load_graph._MAX_CANDIDATES", 0)


@pytest.fixture
def no_fast_path(no_graph, monkeypatch):
    """Leaves every auction to a MILP."""
    monkeypatch.setattr("dsm_envs.plan_auction.departures._MAX_COLUMNS", 0)
