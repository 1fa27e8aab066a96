"""`dsm evaluate` and `dsm exploit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import dsm_agents
from dsm_agents.cli import display
from dsm_agents.cli.community import Households, Instance
from dsm_agents.cli.options import (
    AsJson,
    Assignments,
    given,
    parse_assignments,
    with_series_options,
)
from dsm_agents.output.files import to_csv, write_atomically, write_figure

Exploitability = Annotated[
    bool | None, typer.Option(help="Also find what a household would gain by deviating.")
]


@with_series_options
def evaluate(
    run_or_config: Annotated[
        str, typer.Argument(help="A run folder, an id, a config's name or a YAML file.")
    ],
    assignments: Assignments = None,
    episodes: Annotated[int | None, typer.Option(help="How many unseen episodes.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of the draws within the split.")] = None,
    split: Annotated[str, typer.Option(help="test, or validation for making choices.")] = "test",
    baseline: Annotated[list[str] | None, typer.Option(help="Only these. May be repeated.")] = None,
    exploitability: Exploitability = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a row for each policy and episode.")
    ] = None,
    households: Households = None,
    instance: Instance = None,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Compare a run's policy and the baselines on the same unseen days."""
    days = given(**{"evaluation.episodes": episodes, "evaluation.seed": seed})
    own = given(households=households, instance=instance)
    result = dsm_agents.evaluate(
        run_or_config,
        overrides={**parse_assignments(assignments), **files, **days, **own},
        baselines=baseline,
        split=split,  # type: ignore[arg-type]
        exploitability=exploitability,
        progress=True,
    )
    # First, so that a file that cannot be written does not cost the result.
    display.show(result.to_dict(), str(result), as_json)
    if csv:
        table = result.to_frame()
        if "date" in table:
            table["date"] = table["date"].dt.date
        write_atomically(csv, to_csv(table.to_dict("records")), option="--csv")


@with_series_options
def exploit(
    run_or_config: Annotated[
        str, typer.Argument(help="A run folder, or with --policy an id or a config.")
    ],
    policy: Annotated[
        str | None, typer.Option(help="A baseline, in place of a run's model.")
    ] = None,
    assignments: Assignments = None,
    episodes: Annotated[int | None, typer.Option(help="How many the deviator trains on.")] = None,
    seed: Annotated[int, typer.Option(help="Of the deviator's training.")] = 0,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw it beside the policy.")
    ] = None,
    households: Households = None,
    instance: Instance = None,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Train one household to deviate from a frozen policy, and show what it does differently."""
    own = given(households=households, instance=instance)
    overrides = {**parse_assignments(assignments), **files, **own}
    result = dsm_agents.exploit(
        run_or_config, policy, overrides=overrides, episodes=episodes, seed=seed, progress=True
    )
    display.show(result.to_dict(), str(result), as_json)
    if picture:
        write_figure(picture, result.figure(), option="--picture")
