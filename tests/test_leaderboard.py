import json
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from dsm_envs import InputError

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.leaderboard import page
from benchmarks.leaderboard.boards import Board, read_boards, read_results, results_text


def test_the_page_is_what_the_results_give():
    written = page.page_text(read_boards(), read_results())
    assert page.PAGE_PATH.read_text(encoding="utf-8") == written, "python -m benchmarks.leaderboard"


def test_every_learner_has_all_its_seeds_and_the_blind_policies_beside_it():
    results = read_results()
    for name, board in read_boards().items():
        seeds = {learner: len(rows) for learner, rows in results[name]["learners"].items()}
        assert seeds == dict.fromkeys([*board.learners, "untrained"], board.seeds)
        assert results[name]["baselines"].keys() >= {"constant", "random"}


def test_results_that_belie_the_text_are_refused():
    results = read_results()
    for seed in results["german_prices"]["learners"]["PPO"].values():
        seed["score"] = -9.0
    with pytest.raises(InputError, match="do not bear out"):
        page.page_text(read_boards(), results)


def test_the_interval_over_seeds_is_students():
    row = page.Row([{"score": 0.7}, {"score": 0.8}, {"score": 0.9}])
    assert row.interval("score") == pytest.approx((0.8 - 0.2484, 0.8 + 0.2484), abs=1e-4)


def test_a_board_is_measured_and_its_runs_are_reused_only_if_they_match(tmp_path):
    pytest.importorskip("stable_baselines3")
    from benchmarks.leaderboard.measure import measure_board

    small = {"n_households": 2, "copies": 2, "evaluation.episodes": 20, "evaluation.baselines": []}
    fields = {"title": "", "config": "plan_auction", "set": small, "seeds": 1}
    board = Board(**fields, figures={"welfare": ""}, learners={"PPO": {"set": {"steps": 100}}})
    result = measure_board(board, tmp_path, {})
    assert json.loads(results_text({"board": result})) == {"board": result}
    assert result["learners"]["PPO"]["seed 0"]["steps"] == 128
    truthful = result["baselines"]["truthful"]
    assert (truthful["score"], truthful["winning_bid_share"]) == (1, 1)
    assert truthful["value_won"] > truthful["quantity"] > 0

    longer = Board(**fields, figures={}, learners={"PPO": {"set": {"steps": 200}}})
    with pytest.raises(InputError, match="trained with other settings"):
        measure_board(longer, tmp_path, {})


def test_each_board_renders_as_a_table():
    html = MarkdownIt().enable("table").render(page.PAGE_PATH.read_text(encoding="utf-8"))
    assert html.count("<th>Policy</th>") == len(read_boards())
