"""What the leaderboard holds: learners.yaml says what we train, and results/ what came of it."""

from pathlib import Path
from typing import Any

from pydantic import Field

from dsm_agents import Config, load_config
from dsm_agents.benchmarking.boards import Prices, find_board
from dsm_envs import Model
from dsm_envs.support.documents import read_yaml

FOLDER = Path(__file__).parent
RESULTS_FOLDER = FOLDER / "results"
BASELINES = "baselines"
SEEDS = range(5)

# Stable-Baselines3's own networks. Its default batches of 64 would see a tenth of the days.
_STOCK = {
    "steps": 500_000,
    "copies": 128,
    "ppo": {"n_steps": 32, "batch_size": 512, "n_epochs": 4, "learning_rate": 1e-3},
}
# The board evaluates all its runs together. None of this changes a model.
_HARDLY_EVALUATED = {
    "evaluations": 0,
    "evaluation.episodes": 2,
    "evaluation.baselines": [],
    "evaluation.exploitability": False,
}


class Learner(Model):
    name: str
    config: str | None = None
    """Without one, it is stock PPO."""
    set: dict[str, Any] = Field(default_factory=dict)
    is_benchmarl: bool = False
    """Then mappo.py has its settings."""

    def config_on(self, board_name: str, seed: int, prices: Prices = None) -> Config:
        board = find_board(board_name)
        overrides = {**board.overrides(prices), **self.set, **_HARDLY_EVALUATED, "seed": seed}
        return load_config(self.config or {"mechanism": board.game, "train": _STOCK}, overrides)


class Entry(Model):
    """A board's part of the page."""

    title: str
    figures: dict[str, str]
    """The columns of system figures, with their headings."""
    bracketed: tuple[str, ...] = ()
    """The baselines whose exploitability is found, beside `rule`."""
    learners: dict[str, Learner]
    """By the name of their results file."""
    note: str = ""


def read_entries() -> dict[str, Entry]:
    content = read_yaml(FOLDER / "learners.yaml")
    return {name: Entry.checked(entry, f"learners.yaml: {name}") for name, entry in content.items()}
