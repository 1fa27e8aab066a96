"""The benchmarks run, count honestly, and change only their own places in the page."""

import re
import shutil

import pytest

import dsm_envs
from benchmarks.__main__ import PAGE, SECTIONS, main
from benchmarks.page import duration, figure
from benchmarks.play import played_in_a_step
from benchmarks.race import Race
from dsm_envs.core.milp import SolveResult, Status

MEASURED = re.compile(r"<!-- measured: (\w+) -->(.*?)<!-- end -->", re.S)


def test_a_quick_run_fills_every_section_and_keeps_the_text(tmp_path):
    for extra in ("stable_baselines3", "supersuit"):
        pytest.importorskip(extra)
    page = tmp_path / "page.md"
    emptied = MEASURED.sub(r"<!-- measured: \1 --><!-- end -->", PAGE.read_text("utf-8"))
    page.write_text(emptied, "utf-8")
    main(["--quick", "--page", str(page)])
    written = page.read_text("utf-8")
    assert MEASURED.sub("", written) == MEASURED.sub("", emptied)
    assert [name for name, text in MEASURED.findall(written) if "|---|" in text] == list(SECTIONS)


def test_a_quick_run_leaves_the_manual_alone(tmp_path, monkeypatch, capsys):
    page = shutil.copy(PAGE, tmp_path / "page.md")
    monkeypatch.setattr("benchmarks.__main__.PAGE", page)
    main(["--quick", "rebate_game"])
    assert "Exact Shapley values" in capsys.readouterr().out
    assert page.read_bytes() == PAGE.read_bytes()


@pytest.mark.parametrize(
    ("section", "text", "told"),
    [
        ("step", "", "Did you mean 'steps'?"),
        ("steps", "mine", "has no place for steps"),
        ("steps", "<!-- measured: steps --> mine <!-- measured: views --><!-- end -->", "no place"),
    ],
)
def test_a_wrong_section_or_page_is_refused(tmp_path, capsys, section, text, told):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(SystemExit, match="2"):
        main([section, "--page", str(page)])
    assert told in capsys.readouterr().err
    assert page.read_text() == text


@pytest.mark.parametrize("moves", ["in_turn", "simultaneous"])
def test_households_that_do_not_move_make_no_steps(moves):
    game = dsm_envs.make_mechanism("tcl_game", n_tcls=3, n_slots=24, max_rounds=2, moves=moves)
    assert played_in_a_step("dsm/TCLGame-v0", game) == 3


def test_a_race_owns_up_to_a_worse_answer_and_to_a_stopped_model():
    results = [SolveResult(Status.OPTIMAL, 9.0, 9.0)] * 2 + [
        SolveResult(Status.FEASIBLE, 12.0, 0.0)
    ]
    row = Race("costs", 0.003, 6.0, [9.0, 10.0, 10.0], results, maximises=False).row()
    assert row["Times faster"] == "over 2,000"
    assert row["PuLP proved"] == "2 of 3"
    assert row["The fast answer is"] == "equal in 1, better in 1, up to 10% worse in 1"


def test_figures_keep_two_digits():
    assert [figure(x) for x in (0.0412, 0.996, 9.96, 41_780)] == ["0.041", "1.0", "10", "42,000"]
    assert [duration(x) for x in (4.2e-6, 0.00031, 7.14)] == ["4.2 µs", "0.31 ms", "7.1 s"]
