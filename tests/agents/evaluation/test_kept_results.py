"""What does not depend on the policy is worked out once, and never for another game."""

import numpy as np
import pytest

from dsm_agents import evaluate
from dsm_agents.evaluation import arena
from dsm_envs.support import cache

GAME = "dsm/ParallelAuctions-v1"


@pytest.fixture
def plays(monkeypatch, tmp_path):
    """Counts how many batches an evaluation plays."""
    monkeypatch.setenv("DSM_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("DSM_KEEP_RESULTS", raising=False)
    monkeypatch.setattr(cache, "_WORTH_KEEPING_S", 0.0)
    calls, play = [], arena.play_episodes
    monkeypatch.setattr(arena, "play_episodes", lambda *given: calls.append(1) or play(*given))

    def count(game=GAME, split="test", **overrides):
        calls.clear()
        overrides = {"evaluation.episodes": 4, "n_slots": 4, **overrides}
        result = evaluate(game, overrides=overrides, baselines=[], split=split)
        return len(calls), result

    return count


def test_a_second_evaluation_plays_no_baseline_and_says_the_same(plays):
    first, second = plays(), plays()
    assert (first[0], second[0]) == (2, 0)
    assert first[1] == second[1]
    assert first[1].to_frame().equals(second[1].to_frame())


@pytest.mark.parametrize(
    "change",
    [
        {"backup_price": 0.2},
        {"evaluation.seed": 1},
        {"evaluation.episodes": 5},
        {"arrangement": "self_play"},
        {"rivals": "random"},
        {"split": "validation"},
        {"game": "dsm/ParallelAuctions-v0", "n_households": 1, "hold_out_validation": True},
    ],
    ids=str,
)
def test_any_change_of_the_game_or_its_days_is_played_anew(plays, change):
    plays()
    assert plays(**change)[0] == 2


def test_other_data_other_code_and_a_damaged_file_are_played_anew(plays, price_file, monkeypatch):
    for seed in (0, 1):
        prices = price_file(np.random.default_rng(seed).uniform(0, 200, (24, 24)))
        assert [plays(prices=prices, history_days=2)[0] for _ in range(2)] == [2, 0]
    plays()
    for path in (cache.cache_folder() / "results").iterdir():
        path.write_bytes(path.read_bytes()[:-1])
    assert [plays()[0] for _ in range(2)] == [2, 0]
    monkeypatch.setattr(cache, "_code_digest", lambda: b"a later version")
    assert plays()[0] == 2


def test_nothing_is_kept_for_a_users_own_code_or_when_that_is_asked(plays, monkeypatch):
    def own(observations):
        return np.zeros((len(observations), 4))

    assert [plays(rivals=own, n_households=2)[0] for _ in range(2)] == [2, 2]
    monkeypatch.setenv("DSM_KEEP_RESULTS", "0")
    assert [plays()[0] for _ in range(2)] == [2, 2]


def test_the_folder_keeps_to_its_size(plays, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_FOLDER_BYTES", 2500)
    for number in range(5):
        cache.Shelf(b"facts").put(str(number), bytes(1000), took_s=1)
    assert len(list((cache.cache_folder() / "results").iterdir())) == 2
