"""The game that an id, a config, a run or an environment stands for."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import pettingzoo

from dsm_agents.config import Config, ConfigLike, config_names, is_pretrained, load_config
from dsm_agents.config.environments import config_of, env_of, our_view
from dsm_agents.config.loading import game_config, is_id
from dsm_agents.evaluation.arena import Arena
from dsm_agents.runs import Run
from dsm_envs.core.settings import Split
from dsm_envs.support.errors import InputError, shortened
from dsm_envs.support.seeds import Stream, generator
from dsm_envs.views.dates import chosen_dates

GameLike = (
    ConfigLike
    | gymnasium.Env[Any, Any]
    | gymnasium.vector.VectorEnv[Any, Any, Any]
    | pettingzoo.ParallelEnv[Any, Any, Any]
    | pettingzoo.AECEnv[Any, Any, Any]
)
"""An id, a config, a run, or an environment, Stable-Baselines3's too."""


def run_of(game: object) -> Run | None:
    if not isinstance(game, str | os.PathLike) or is_id(game):
        return None
    if is_pretrained(game):
        return Run.open(game)
    path = Path(game)
    # A folder that merely shares a config's name does not hide that config.
    is_folder = Run(path).exists or (path.is_dir() and os.fspath(game) not in config_names())
    return Run.open(game) if is_folder else None


def config_of_game(game: Any, overrides: Mapping[str, Any] | None = None) -> Config:
    if is_id(game):
        return game_config(game, overrides)
    if run := run_of(game):
        return load_config(run.config_path, overrides)
    if isinstance(game, str | os.PathLike | Mapping | Config):
        return load_config(game, overrides)
    if (view := our_view(game)) is None:
        raise InputError(
            f"{shortened(game)} is no id, config or run, and none of our environments can be "
            "found in it. Pass the environment as it was before it was copied or converted."
        )
    return config_of(view, overrides)


def make_env(
    config_or_run: ConfigLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    split: Split = "train",
    render_mode: str | None = None,
) -> Any:
    """The environment that a config trains on, with its settings, rivals and wrappers.

    It is Gymnasium's for a solo learner, and PettingZoo's Parallel where all households learn.
    An id stands for what `dsm train` trains on.
    """
    run = run_of(config_or_run)
    config = load_config(run.config_path if run else config_or_run, overrides)
    return env_of(config, split, render_mode)


def episode_instance(
    game: GameLike,
    episode: int = 0,
    *,
    date: Any = None,
    split: Split = "test",
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """One episode of an evaluation, by its number or its date, as an instance for `solve`."""
    config = config_of_game(game, overrides)
    arena = Arena(config, split, config.evaluation.episodes)
    rules, days = arena.toolkit.mechanism, arena.days
    if (wanted := chosen_dates(rules, {"date": date}, 1)) is not None:
        evaluated = np.flatnonzero(rules.dates_of(days) == wanted[0])
        if not len(evaluated):
            rng = generator(config.evaluation.seed, Stream.INSTANCES)
            return arena.toolkit.instance_of(rules.draw_on(rng, wanted))
        episode = int(evaluated[0])
    if isinstance(episode, bool) or episode not in range(len(days)):
        raise InputError(
            f"episode: there is no {shortened(episode)}. Choose from 0 to {len(days) - 1}."
        )
    return arena.toolkit.instance_of(days.take(np.array([episode])))
