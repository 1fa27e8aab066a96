"""`python -m benchmarks.leaderboard`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.leaderboard import measure as measuring
from benchmarks.leaderboard.learners import BASELINES, RESULTS_FOLDER, read_entries
from benchmarks.leaderboard.page import PAGE_PATH, page_text, read_results
from dsm_agents.benchmarking.boards import find_board
from dsm_agents.output.files import write_atomically
from dsm_envs.support.errors import InputError, unknown_name


def main(
    measure: Annotated[
        list[str] | None,
        typer.Option(help="A board, BOARD/ROW or 'all', to train and score first."),
    ] = None,
    ship: Annotated[
        list[str] | None, typer.Option(help="A board whose best tuned seed goes into the package.")
    ] = None,
    runs: Annotated[Path, typer.Option(help="Runs found here are reused.")] = Path("runs/boards"),
    prices: Annotated[str | None, typer.Option(help="SMARD's file of 2023 and 2024.")] = None,
) -> None:
    """Write docs/leaderboard.md from the results files."""
    entries = read_entries()
    rows = [f"{board}/{row}" for board, e in entries.items() for row in (BASELINES, *e.learners)]
    known = ["all", *entries, *rows]
    for name in set(measure or ()) - set(known):
        raise InputError(unknown_name("board or row", name, known))
    wanted = [row for row in rows if {"all", row, row.partition("/")[0]} & set(measure or ())]
    files = {board: prices if find_board(board).prices_column else None for board in entries}
    for board in [*(row.partition("/")[0] for row in wanted), *(ship or ())]:
        find_board(board).overrides(files.get(board))  # refuses missing prices before any work

    for name in wanted:
        board, _, row = name.partition("/")
        if row == BASELINES:
            result = measuring.measure_baselines(board, entries[board], files[board])
        elif (learner := entries[board].learners[row]).is_benchmarl:
            result = measuring.measure_mappo(learner.name, runs / name)
        else:
            result = measuring.measure_learner(board, learner, runs / name, files[board])
        result.write(RESULTS_FOLDER / f"{name}.json")
    for board in ship or ():
        from benchmarks.leaderboard import ship as shipping

        tuned = entries[board].learners["tuned"]
        seeds = measuring.finished_runs(board, tuned, runs / board / "tuned", files[board])
        shipping.ship(board, str(tuned.config), shipping.best_on_validation(board, seeds))
    write_atomically(PAGE_PATH, page_text(entries, read_results(entries)))


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    try:
        app()
    except InputError as error:
        print(f"leaderboard: error: {error}", file=sys.stderr)
        sys.exit(2)
