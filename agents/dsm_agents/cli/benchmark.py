"""`dsm benchmark`."""

import pkgutil
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import dsm_agents
from dsm_agents.benchmarking.boards import boards
from dsm_agents.cli import display
from dsm_agents.cli.options import AsJson
from dsm_agents.config import is_pretrained
from dsm_agents.evaluation.wording import game_in_words
from dsm_agents.output.console import format_table
from dsm_envs.support.errors import InputError

_IMPORT_PATH = re.compile(r"[\w.]{2,}:[\w.]+")


def benchmark(
    board: Annotated[str | None, typer.Argument(help="Without one, they are listed.")] = None,
    policies: Annotated[
        list[str] | None,
        typer.Argument(help="For each seed: a run folder, or MODULE:NAME of a policy in Python."),
    ] = None,
    name: Annotated[str, typer.Option(help="Of the row.")] = "policy",
    wrap: Annotated[
        list[str] | None, typer.Option(help="A wrapper for a policy in Python. May be repeated.")
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="SMARD's prices, for german_prices.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Write the results file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score your policy by the leaderboard's protocol."""
    if board is None:
        rows = [
            {"board": key, "game": game_in_words(each.game, each.env, each.arrangement, None)}
            for key, each in boards().items()
        ]
        display.show({"boards": rows}, format_table(rows, left=2), as_json)
        return
    entrants = [_entrant(text) for text in policies or ()]
    result = dsm_agents.benchmark(
        board, entrants, name=name, wrap=wrap, prices=prices, progress=True
    )
    # First, so that a file that cannot be written does not cost the result.
    display.show(result.to_dict(), str(result), as_json)
    if out:
        result.write(out)


def _entrant(text: str) -> Any:
    if is_pretrained(text) or Path(text).exists() or not _IMPORT_PATH.fullmatch(text):
        return text
    sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(text)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{text}: cannot be imported ({error}). For `bid` in mine.py, write mine:bid."
        ) from None
