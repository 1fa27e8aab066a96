"""`python -m benchmarks.leaderboard`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.leaderboard.boards import RESULTS_PATH, read_boards, read_results, results_text
from benchmarks.leaderboard.page import PAGE_PATH, page_text
from dsm_agents.output.files import write_atomically
from dsm_envs.support.errors import InputError, unknown_name


def main(
    measure: Annotated[
        list[str] | None, typer.Option(help="A board to train and evaluate first, or 'all'.")
    ] = None,
    runs: Annotated[Path, typer.Option(help="Runs found here are reused.")] = Path("runs/boards"),
    prices: Annotated[str | None, typer.Option(help="SMARD's file of 2023 and 2024.")] = None,
) -> None:
    """Write docs/leaderboard.md from results.json."""
    boards = read_boards()
    wanted = list(boards) if measure == ["all"] else measure or []
    for name in wanted:
        if name not in boards:
            raise InputError(unknown_name("board", name, boards))
        if boards[name].needs_prices and not prices:
            raise InputError(f"{name}: needs the day-ahead prices. Name their file with --prices.")
    for name in wanted:
        from benchmarks.leaderboard.measure import measure_board

        file = {"prices": prices, "prices.column": "Deutschland"}
        measured = {name: measure_board(boards[name], runs / name, file)}
        results = read_results() | measured
        in_order = {key: results[key] for key in boards if key in results}
        write_atomically(RESULTS_PATH, results_text(in_order))
    write_atomically(PAGE_PATH, page_text(boards, read_results()))


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    try:
        app()
    except InputError as error:
        print(f"leaderboard: error: {error}", file=sys.stderr)
        sys.exit(2)
