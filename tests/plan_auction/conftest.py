import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache folder."""
    monkeypatch.setenv("DSM_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def no_fast_path(monkeypatch):
    """Makes every auction count as too large for the dynamic programme."""
    monkeypatch.setattr("dsm_envs.plan_auction.load_graph._MAX_CANDIDATES", 0)
