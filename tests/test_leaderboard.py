import json
import shutil
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from dsm_agents import BenchmarkResult
from dsm_agents.benchmarking.boards import boards, find_board
from dsm_envs import InputError

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.leaderboard import page
from benchmarks.leaderboard.learners import RESULTS_FOLDER, SEEDS, Learner, read_entries

ENTRIES = read_entries()
LEARNERS = [(board, row) for board, entry in ENTRIES.items() for row in entry.learners]


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(RESULTS_FOLDER, tmp_path / "results"))


def written(folder=RESULTS_FOLDER):
    return page.page_text(ENTRIES, page.read_results(ENTRIES, folder))


def as_html(text):
    return MarkdownIt().enable("table").render(text)


def contribute(folder, board="flex_auction", stem="theirs", **changes):
    row = json.loads((RESULTS_FOLDER / board / "tuned.json").read_text(encoding="utf-8"))
    (folder / "flex_auction" / f"{stem}.json").write_text(json.dumps(row | changes))


def test_the_page_is_what_the_results_give():
    text = page.PAGE_PATH.read_text(encoding="utf-8")
    assert text == written(), "python -m benchmarks.leaderboard"
    assert as_html(text).count("<th>Policy</th>\n<th style") == len(boards()) + 1


@pytest.mark.parametrize(("board", "row"), LEARNERS)
def test_each_learner_kept_to_the_protocol(board, row):
    result = BenchmarkResult.read(RESULTS_FOLDER / board / f"{row}.json")
    assert result.name == ENTRIES[board].learners[row].name
    assert len(result.seeds) == len(SEEDS) == 5
    assert all(seed.training.cpu_s <= 600 and seed.exploitability for seed in result.seeds)


@pytest.mark.parametrize(
    ("board", "row"), [(b, row) for b, row in LEARNERS if not ENTRIES[b].learners[row].is_benchmarl]
)
def test_a_learners_name_says_what_it_is(board, row):
    learner = ENTRIES[board].learners[row]
    config = learner.config_on(board, 0, "prices.csv" if find_board(board).prices_column else None)
    assert ("tries" in learner.name) == (config.train.ppo.tries > 1)
    assert ("Stock" in learner.name) == (learner.config is None)
    assert learner.config or (not config.wrap and config.train.network == "mlp")


def test_the_readme_calls_those_games_open_that_no_rule_solves():
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    results = page.read_results(ENTRIES)
    still_open = {
        find_board(board).game
        for board in ENTRIES
        if not page.is_solved(board, page.rows_of(results[board]))
    }
    for game in {board.game for board in boards().values()}:
        (line,) = (line for line in readme.splitlines() if line.startswith(f"| [`{game}`]"))
        assert line.endswith("| No |") == (game not in still_open), game


def test_results_that_belie_the_text_are_refused(folder):
    path = folder / "plan_auction" / "tuned.json"
    row = json.loads(path.read_text(encoding="utf-8"))
    for seed in row["seeds"]:
        seed["system"]["winning_bid_share"] = 0.3
    path.write_text(json.dumps(row))
    with pytest.raises(InputError, match="do not bear out"):
        written(folder)


def test_a_learner_without_results_is_named_and_a_board_without_ours_is_refused(folder):
    (folder / "flex_auction" / "stock.json").unlink()
    section = written(folder).split("### Flexibility auction")[1].split("##")[0]
    assert "Stock PPO is not measured." in section
    (folder / "flex_auction" / "tuned.json").unlink()
    with pytest.raises(InputError, match="--measure flex_auction/tuned"):
        written(folder)


def test_a_contributed_row_appears_and_its_words_stay_text(folder):
    words = "A | <b>b</b> [c](d) *e* `f`\n# g"
    contribute(folder, name=words, warnings=[f"- {words}"])
    html = as_html(written(folder))
    shown = "A | &lt;b&gt;b&lt;/b&gt; [c](d) *e* `f` # g"
    assert f"<td><strong>{shown}</strong></td>" in html
    assert f"<pre><code>- {shown} </code></pre>" in " ".join(html.split())


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"board": "plan_auction"}, "of the board plan_auction"),
        ({"episodes": 10}, "is of 10 episodes"),
        ({"seeds": []}, "holds no policy"),
        ({"baselines": {}}, "other days or other rules"),
        ({"stem": "rule"}, "name of a baseline"),
    ],
)
def test_a_row_that_cannot_stand_beside_the_others_is_refused(folder, changes, complaint):
    contribute(folder, **changes)
    with pytest.raises(InputError, match=complaint):
        written(folder)


def test_runs_are_reused_only_if_they_match(tmp_path):
    pytest.importorskip("stable_baselines3")
    from benchmarks.leaderboard.measure import finished_run

    def run_of(steps):
        learner = Learner(name="Stock PPO", set={"copies": 16, "steps": steps})
        return finished_run(learner.config_on("parallel_auctions", 0), tmp_path / "run")

    model = run_of(100).model_path
    saved_at = model.stat().st_mtime_ns
    assert run_of(100).model_path.stat().st_mtime_ns == saved_at
    with pytest.raises(InputError, match="trained with other settings"):
        run_of(2000)
