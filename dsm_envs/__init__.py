"""Household electricity markets as PettingZoo and Gymnasium environments.

Importing this package registers every environment id with both libraries.
"""

from typing import Any

from dsm_envs.core.games import Game
from dsm_envs.core.layout import Layout, Part
from dsm_envs.core.mechanism import Mechanism, Transition
from dsm_envs.core.policy import ByHousehold, Policy, StatePolicy, StatusQuo, one_at_a_time
from dsm_envs.core.registry import MechanismSpec, make_mechanism, mechanisms, register
from dsm_envs.core.settings import Model, Range, Settings
from dsm_envs.core.sources import Source, source_or
from dsm_envs.core.wrapper import Discrete, Wrapper
from dsm_envs.flex_auction import entry as flex_auction_entry
from dsm_envs.parallel_auctions import entry as parallel_auctions_entry
from dsm_envs.plan_auction import entry as plan_auction_entry
from dsm_envs.rebate_game import entry as rebate_game_entry
from dsm_envs.support.arrays import Batch
from dsm_envs.support.errors import InputError
from dsm_envs.support.former_paths import keep_former_paths
from dsm_envs.tcl_game import entry as tcl_game_entry
from dsm_envs.views.aec import AECView
from dsm_envs.views.parallel import ParallelView

__all__ = [
    "Batch",
    "ByHousehold",
    "Discrete",
    "Game",
    "InputError",
    "Layout",
    "Mechanism",
    "MechanismSpec",
    "Model",
    "Part",
    "Policy",
    "Range",
    "Settings",
    "Source",
    "StatePolicy",
    "StatusQuo",
    "Transition",
    "Wrapper",
    "env",
    "make_mechanism",
    "mechanisms",
    "one_at_a_time",
    "parallel_env",
    "register",
    "source_or",
]


def parallel_env(name: str, /, *, render_mode: str | None = None, **settings: Any) -> ParallelView:
    """A PettingZoo Parallel environment: all households act at once."""
    return ParallelView(name, render_mode=render_mode, **settings)


def env(name: str, /, *, render_mode: str | None = None, **settings: Any) -> AECView:
    """A PettingZoo AEC environment: households act one at a time."""
    return AECView(name, render_mode=render_mode, **settings)


keep_former_paths()
for _entry in (
    parallel_auctions_entry,
    tcl_game_entry,
    plan_auction_entry,
    flex_auction_entry,
    rebate_game_entry,
):
    for _spec in _entry.SPECS:
        register(_spec)
