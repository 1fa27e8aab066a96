"""The pool of valued homes is reused only when it is whole and current."""

import numpy as np
import pytest

from dsm_envs.plan_auction import PlanSettings, pool
from dsm_envs.plan_auction.plans import allowances

SMALL = {"pool_size": 3, "plans": ["FLAT_1", "U_0_19"]}


@pytest.fixture
def builds(cache, monkeypatch):
    calls, value_plans = [], pool.value_plans
    monkeypatch.setattr(pool, "value_plans", lambda *args: calls.append(1) or value_plans(*args))
    return calls


def gross(**settings):
    return pool.household_pool(PlanSettings(**{**SMALL, **settings})).gross


def test_a_second_run_reads_the_cache(builds):
    assert np.array_equal(gross(), gross(n_households=2, payment_rule="pay_as_bid"))
    assert len(builds) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:250] + bytes([content[250] ^ 1]) + content[251:],
        lambda content: b"not a pool" * 50,
    ],
)
def test_a_damaged_file_is_rebuilt(builds, cache, damage):
    whole = gross()
    (path,) = cache.glob("*/*")
    path.write_bytes(damage(path.read_bytes()))
    assert np.array_equal(gross(), whole)
    assert np.array_equal(gross(), whole)
    assert len(builds) == 2


def test_a_whole_file_of_other_settings_is_not_trusted(builds, cache):
    own = gross()
    (path,) = cache.glob("*/*")
    gross(supplementary_price=1)
    (other,) = set(cache.glob("*/*")) - {path}
    other.replace(path)
    assert np.array_equal(gross(), own)
    assert len(builds) == 3


def test_other_code_rebuilds(builds, monkeypatch):
    gross()
    monkeypatch.setattr(pool, "_code_digest", lambda: b"a later release")
    gross()
    assert len(builds) == 2


def test_every_setting_that_shapes_the_homes_gives_its_own_pool(cache):
    changes = [
        {},
        {"split": "test"},
        {"split": "validation"},
        {"pool_size": 2},
        {"plans": ["FLAT_1", "U_0_18"]},
        {"supplementary_price": "expensive"},
        {"appliance_share": 1},
        {"storage_share": 1},
        {"storage_share": 1, "household_storage": {"capacity": 1, "charge_limit": 1}},
    ]
    assert len({gross(**change).tobytes() for change in changes}) == len(changes)


def test_a_folder_that_cannot_be_written_only_warns(cache, caplog):
    cache.write_text("a file where the folder should be")
    assert gross().shape == (3, 3)
    assert "DSM_CACHE_DIR" in caplog.text


def test_the_default_is_the_users_cache_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("DSM_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert pool.cache_folder() == tmp_path / "dsm-envs"


@pytest.mark.parametrize("split", ["train", "validation", "test"])
def test_the_default_pools_ship_as_the_search_finds_them(split, builds):
    settings = PlanSettings(split=split)
    shipped = pool.household_pool(settings)
    assert not builds
    some = np.random.default_rng(0).choice(settings.pool_size, 4)
    homes = pool.drawn_homes(settings)
    found = pool.value_plans([homes[i] for i in some], allowances(settings.plans), settings.price)
    np.testing.assert_allclose(shipped.gross[some], found.gross)
    np.testing.assert_allclose(shipped.load[some], found.load)
    assert (shipped.gross <= shipped.gross_bound).all()
