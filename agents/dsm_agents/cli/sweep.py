"""`dsm sweep`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dsm_agents.cli.community import Households, Instance
from dsm_agents.cli.options import (
    AsJson,
    Assignments,
    given,
    parse_assignments,
    with_series_options,
)
from dsm_agents.output.files import to_json
from dsm_agents.sweep.run import run_sweep
from dsm_envs.support.documents import parse_yaml
from dsm_envs.support.errors import InputError
from dsm_envs.support.interruption import is_interrupt

EXIT_TRIALS_FAILED = 1
EXIT_INTERRUPTED = 130


@with_series_options
def sweep(
    configs: Annotated[
        list[str], typer.Argument(help="Ids, config names or YAML files, or a sweep to resume.")
    ],
    seeds: Annotated[
        str | None, typer.Option(metavar="N|A,B", help="How many, by default 3, or a list.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Try each value of a setting. May be repeated."),
    ] = None,
    assignments: Assignments = None,
    steps: Annotated[int | None, typer.Option(help="Household-steps of each trial.")] = None,
    days: Annotated[
        str | None,
        typer.Option(help="Of the summary: validation, the default with a grid, or test."),
    ] = None,
    tracker: Annotated[
        list[str] | None, typer.Option(help="As in `dsm train`. May be repeated.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The sweep's folder. By default under runs/.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Trials at once. By default one a CPU.")] = None,
    address: Annotated[
        str | None, typer.Option(help="A Ray cluster's HOST:PORT, or auto. By default none.")
    ] = None,
    households: Households = None,
    instance: Instance = None,
    resume: Annotated[bool, typer.Option("--resume", help="Run what has not finished.")] = False,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Train several seeds and a grid of settings on Ray, and summarise them."""
    try:
        result = run_sweep(
            configs,
            seeds=None if seeds is None else _parse_seeds(seeds),
            grid=_parse_grid(grid or []),
            overrides={
                **parse_assignments(assignments),
                **files,
                **given(steps=steps, households=households, instance=instance),
            },
            days=days,  # type: ignore[arg-type]
            trackers=tracker or (),
            out=out,
            jobs=jobs,
            address=address,
            resume=resume,
            progress=True,
        )
    except (KeyboardInterrupt, SystemError) as interrupt:
        if not is_interrupt(interrupt):
            raise
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    text = f"{result}\n\nSummary: {result.path / 'summary.csv'}\n"
    sys.stdout.write(to_json(result.to_dict()) if as_json else text)
    if not result.is_complete:
        raise typer.Exit(EXIT_TRIALS_FAILED)


def _parse_seeds(text: str) -> Any:
    listed = parse_yaml(f"[{text}]", "--seeds")
    is_whole = len(listed) == 1 and "," not in text.rpartition("]")[2]
    return listed[0] if is_whole and type(listed[0]) in (int, list) else listed


def _parse_grid(axes: list[str]) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for axis in axes:
        key, equals, values = (part.strip() for part in axis.partition("="))
        if not (equals and key):
            raise InputError(f"--grid {axis}: write it as KEY=A,B, such as slots_needed=3,5.")
        if key in grid:
            raise InputError(f"--grid {key}: appears twice. List all its values in one.")
        grid[key] = parse_yaml(f"[{values}]", f"--grid {key}")
    return grid
