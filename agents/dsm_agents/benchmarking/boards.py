"""A board: one game, and the days on which every policy is scored."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from dsm_agents.config import Config, load_config
from dsm_baselines.core.protocol import Arrangement
from dsm_envs.support.documents import read_yaml
from dsm_envs.support.errors import InputError, unknown_name
from dsm_envs.support.models import Count, Model

Prices = str | os.PathLike[str] | None


class Larger(Model):
    """The size of the game's paper, which policies play with no further training."""

    env: dict[str, Any]
    episodes: Count
    baselines: tuple[str, ...] = ()
    """Beside `rule`."""


class Board(Model):
    game: str
    arrangement: Arrangement = "solo"
    env: dict[str, Any] = Field(default_factory=dict)
    prices_column: str | None = None
    """Of the user's copy of SMARD's day-ahead prices of 2023 and 2024, if the board plays those."""
    episodes: Count = 1000
    redrawn_episodes: Count = 200
    deviator_episodes: Count = 4096
    larger: Larger | None = None

    def overrides(self, prices: Prices = None) -> dict[str, Any]:
        """What turns any config of its mechanism into this game, and leaves the learner."""
        env = dict(self.env)
        if self.prices_column and prices is None:
            raise InputError(
                "prices: this board plays SMARD's hourly day-ahead prices of 2023 and 2024. "
                "Download them from smard.de, and name the file with --prices."
            )
        if prices is not None:
            if not self.prices_column:
                raise InputError("prices: this board has days of its own. Leave --prices out.")
            env["prices"] = {"path": os.fspath(prices), "column": self.prices_column}
        return {"mechanism": self.game, "arrangement": self.arrangement, "env": env}

    def config(self, prices: Prices = None) -> Config:
        counts = self.model_dump(include={"episodes", "redrawn_episodes", "deviator_episodes"})
        return load_config({**self.overrides(prices), "evaluation": counts})


@cache
def boards() -> dict[str, Board]:
    content = read_yaml(Path(__file__).with_name("boards.yaml"))
    return {name: Board.checked(board, name) for name, board in content.items()}


def find_board(name: str) -> Board:
    if name not in boards():
        raise InputError(unknown_name("board", name, boards()))
    return boards()[name]
