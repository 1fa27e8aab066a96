"""`dsm solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dsm_agents
import dsm_baselines
from dsm_agents.cli import display
from dsm_agents.cli.community import Households
from dsm_agents.cli.options import (
    AsJson,
    Assignments,
    given,
    parse_assignments,
    with_series_options,
)
from dsm_agents.evaluation.games import config_of_game
from dsm_agents.output.files import to_json, write_atomically
from dsm_envs.core.registry import mechanism_names
from dsm_envs.support.errors import InputError


@with_series_options
def solve(
    mechanism: Annotated[
        str,
        typer.Argument(
            help="A name or an id from `dsm list`. For an episode, also a config or a run."
        ),
    ],
    instance: Annotated[
        Path | None, typer.Option(help="A JSON file. By default one is drawn.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Of the drawn instance or episodes. By default 0.")
    ] = None,
    episode: Annotated[
        int | None, typer.Option(help="Solve this episode of `dsm evaluate`, counted from 0.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="Solve the episode of this day.")] = None,
    split: Annotated[str | None, typer.Option(help="Of the episode. By default test.")] = None,
    assignments: Assignments = None,
    households: Households = None,
    write_instance: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the instance there.")
    ] = None,
    solver: Annotated[str, typer.Option(help="highs, cbc, scip, gurobi or cplex.")] = "highs",
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds for each MILP. From 60, a planner may search longer."),
    ] = None,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Solve one instance, or one episode of a game, with the exact baselines."""
    overrides = {**parse_assignments(assignments), **files, **given(households=households)}
    which = given(episode=episode, date=date, split=split)
    if instance and (overrides or which or write_instance):
        raise InputError("--instance is solved as it is. Leave out what describes another one.")
    content: Any = instance
    if overrides or which or _is_config_or_run(mechanism):
        overrides |= given(**{"evaluation.seed": seed})
        if not instance:
            content = dsm_agents.episode_instance(mechanism, overrides=overrides, **which)
        mechanism = config_of_game(mechanism, overrides).mechanism
    if write_instance and content:
        # Before the solve, which may be long, or may be what fails on this day.
        write_atomically(write_instance, to_json(content), option="--write-instance")
    result = dsm_baselines.solve(
        mechanism, content, seed=seed or 0, solver=solver, time_limit_s=time_limit
    )
    if isinstance(content, dict):
        result["instance"] = content
    elif write_instance:
        write_atomically(write_instance, to_json(result["instance"]), option="--write-instance")
    display.show(result, display.solution_text(result), as_json)


def _is_config_or_run(name: str) -> bool:
    return name not in mechanism_names() and (
        Path(name).exists() or name in dsm_agents.config_names()
    )
