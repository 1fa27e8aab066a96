import json
import sys

import numpy as np
import pytest

from dsm_agents import BenchmarkResult, benchmark, evaluate, train
from dsm_agents.benchmarking import boards
from dsm_agents.benchmarking.boards import Board
from dsm_agents.benchmarking.results import Figures, over_seeds
from dsm_envs import InputError

SMALL = Board(
    game="dsm/PlanAuction-v1",
    env={"n_households": 3},
    episodes=30,
    larger={"env": {"n_households": 6}, "episodes": 10},
)
QUICK = {"steps": 64, "copies": 2, "n_steps": 4, "batch_size": 8, "hidden": [4], "evaluations": 0}
QUICK |= {"evaluation.episodes": 2, "evaluation.baselines": []}

pytestmark = pytest.mark.usefixtures("no_picture")


@pytest.fixture(autouse=True)
def _small_board(monkeypatch):
    monkeypatch.setitem(boards.boards(), "small", SMALL)


def truthful(seen):
    return seen[:, :12]


def cautious(seen):
    return 0.6 * (seen[:, :12] + 1) - 1


def trained(folder, **changes):
    pytest.importorskip("stable_baselines3")
    config = {"mechanism": SMALL.game, "env": SMALL.env}
    return train(config, overrides=QUICK | changes, out=folder)[0]


def test_a_board_gives_the_figures_of_an_evaluation_at_both_sizes():
    result = benchmark("small", [truthful, cautious], name="Mine")
    best, worse = result.seeds
    assert (best.score, best.larger_score) == pytest.approx((1, 1), abs=1e-4)
    assert best.exploitability.at_most == pytest.approx(0, abs=1e-3)
    for homes, episodes, score in ((3, 30, worse.score), (6, 10, worse.larger_score)):
        overrides = {"n_households": homes, "evaluation.episodes": episodes}
        alone = evaluate(SMALL.game, cautious, overrides=overrides, baselines=[])["policy"]
        assert score == pytest.approx(alone.score.mean, rel=1e-5)
    assert worse.exploitability.at_least == pytest.approx(best.quantity - worse.quantity, abs=1e-3)
    assert result.baselines.keys() == {"no_bid", "truthful", "rule"}


def test_the_command_takes_a_function_and_writes_a_file_that_reads_back(dsm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "my_share.py").write_text("def bid(seen):\n    return 0 * seen[:, :12] + 1\n")
    arguments = ["benchmark", "small", "my_share:bid", "--wrap", "value_share", "--name", "All"]
    printed = dsm(*arguments, "--out", "row.json", "--json").json
    assert BenchmarkResult.read("row.json").to_dict() == printed
    assert (printed["name"], printed["wrappers"]) == ("All", ["value_share"])
    assert "All 1" in dsm(*arguments).out


def test_runs_bring_their_training_and_must_be_seeds_of_one_learner(tmp_path):
    first, second = trained(tmp_path / "a"), trained(tmp_path / "b", seed=1)
    result = benchmark("small", [first, str(second.path)])
    assert [seed.training.steps for seed in result.seeds] == [64, 64]
    assert "Mean score" in str(result)
    assert not result.warnings
    with pytest.raises(InputError, match="both have the seed 0"):
        benchmark("small", [first, first])
    other = trained(tmp_path / "c", seed=2, payment_rule="pay_as_bid")
    with pytest.raises(InputError, match="differ in env"):
        benchmark("small", [first, other])
    assert "pay" in " ".join(benchmark("small", other).warnings).lower()


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["smal", "x"], "unknown board"),
        (["small"], "nothing to score"),
        (["small", "missing"], "not a run folder"),
        (["small", "no_such_module:bid"], "cannot be imported"),
        (["small", "math:pi"], "policy"),
        (["small", "x", "--name", ""], "1 to 60"),
        (["small", "x", "--prices", "prices.csv"], "days of its own"),
        (["german_prices", "x"], "smard.de"),
    ],
)
def test_bad_input_is_refused_in_words(dsm, words, fault):
    refused = dsm("benchmark", *words)
    assert refused.code == 2
    assert fault in refused.err


def test_other_prices_than_the_boards_are_refused(price_file):
    path = price_file(np.random.default_rng(0).uniform(20, 90, (60, 24)))
    path.write_text(path.read_text().replace("price", "Deutschland").replace("2024-01", "2023-12"))
    with pytest.raises(InputError, match="prices.csv"):
        benchmark("german_prices", truthful, prices=path)


def test_every_board_is_listed_and_is_a_game(dsm):
    listed = [row["board"] for row in dsm("benchmark", "--json").json["boards"]]
    assert listed == list(boards.boards())
    for board in boards.boards().values():
        assert board.prices_column or board.config().mechanism.endswith("-v1")


def test_the_interval_over_seeds_is_students():
    seeds = tuple(Figures(score=score, quantity=0) for score in (0.7, 0.8, 0.9))
    assert over_seeds(seeds, lambda seed: seed.score) == pytest.approx((0.8, 0.2484), abs=1e-4)
    assert over_seeds((*seeds, Figures(quantity=0)), lambda seed: seed.score) is None


@pytest.mark.parametrize("change", [{"format_version": 2}, {"seeds": [{"quantity": "NaN"}]}])
def test_a_damaged_results_file_is_refused_by_name(tmp_path, change):
    path = tmp_path / "row.json"
    path.write_text(json.dumps(benchmark("small", truthful).to_dict() | change))
    with pytest.raises(InputError, match=f"row.json.*{next(iter(change))}"):
        BenchmarkResult.read(path)
