"""What the leaderboard holds: boards.yaml says what to run, and results.json what came of it."""

import json
from pathlib import Path
from typing import Any

from pydantic import Field

from dsm_envs import Model
from dsm_envs.support.documents import read_yaml

FOLDER = Path(__file__).parent
RESULTS_PATH = FOLDER / "results.json"


class Learner(Model):
    config: str | None = None
    """By default the board's."""
    set: dict[str, Any] = Field(default_factory=dict)
    own_constant: bool = False
    """Its action differs from the first learner's, so show the best constant of that action too."""


class Board(Model):
    """Policies that meet the same days. The first learner is the config as it ships."""

    title: str
    config: str
    set: dict[str, Any] = Field(default_factory=dict)
    needs_prices: bool = False
    figures: dict[str, str]
    """The columns of system figures, with their headings."""
    seeds: int = 3
    learners: dict[str, Learner]
    note: str = ""


def read_boards() -> dict[str, Board]:
    content = read_yaml(FOLDER / "boards.yaml")
    return {name: Board.checked(board, f"boards.yaml: {name}") for name, board in content.items()}


def read_results() -> dict[str, Any]:
    return json.loads(RESULTS_PATH.read_text(encoding="utf-8")) if RESULTS_PATH.is_file() else {}


def results_text(results: dict[str, Any]) -> str:
    """JSON with a line for each policy and seed, so that a change reads well in review."""

    def written(value: Any, depth: int) -> str:
        if not isinstance(value, dict) or "score" in value:
            return json.dumps(value, ensure_ascii=False)
        lines = (
            f"{' ' * depth} {json.dumps(k)}: {written(v, depth + 1)}" for k, v in value.items()
        )
        return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"

    return written(results, 0) + "\n"
