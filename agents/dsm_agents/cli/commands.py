"""Each command is a few lines over a public function."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import dsm_agents
import dsm_baselines
import dsm_envs
from dsm_agents.cli import display
from dsm_agents.cli.data import data
from dsm_agents.cli.options import (
    AsJson,
    Assignments,
    given,
    parse_assignments,
    with_series_options,
)
from dsm_agents.cli.report import report
from dsm_agents.cli.sweep import sweep
from dsm_agents.output.files import to_json
from dsm_agents.papers import summary
from dsm_baselines.core.blind import BLIND_POLICIES

EXIT_INTERRUPTED = 130

app = typer.Typer(
    help="Household electricity markets as RL environments, with exact baselines and regret.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show(data: Any, text: str, as_json: bool) -> None:
    sys.stdout.write(to_json(data) if as_json else text + "\n")


@app.command("list")
def list_everything(as_json: AsJson = False) -> None:
    """Show the environments, their policies, and the configs."""
    environments = [
        {
            "name": spec.name,
            "id": spec.env_id,
            "summary": spec.summary,
            "policies": [*spec.policies, *BLIND_POLICIES],
            "papers": spec.papers,
        }
        for spec in dsm_envs.mechanisms()
    ]
    catalogue = {"environments": environments, "configs": dsm_agents.config_names()}
    _show(catalogue, display.catalogue_text(catalogue), as_json)


@app.command()
def solve(
    mechanism: Annotated[str, typer.Argument(help="A name from `dsm list`.")],
    instance: Annotated[
        Path | None, typer.Option(help="A JSON file. By default one is drawn.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the drawn instance.")] = 0,
    solver: Annotated[str, typer.Option(help="highs, cbc, scip, gurobi or cplex.")] = "highs",
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each MILP.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve one instance with the exact baselines."""
    result = dsm_baselines.solve(
        mechanism, instance, seed=seed, solver=solver, time_limit_s=time_limit
    )
    _show(result, display.solution_text(result), as_json)


@app.command()
@with_series_options
def train(
    config: Annotated[str, typer.Argument(help="A name from `dsm list`, a YAML file or a run.")],
    assignments: Assignments = None,
    seed: Annotated[int | None, typer.Option(help="Of training.")] = None,
    steps: Annotated[int | None, typer.Option(help="Household-steps to learn from.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run folder. By default under runs/.")
    ] = None,
    tracker: Annotated[
        list[str] | None, typer.Option(help="tensorboard, mlflow or wandb. May be repeated.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")] = False,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Train bidders, then compare them with the baselines on unseen days."""
    overrides = {**parse_assignments(assignments), **files, **given(seed=seed, steps=steps)}
    try:
        run, result = dsm_agents.train(
            config, overrides=overrides, out=out, resume=resume, trackers=tracker, progress=True
        )
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    text = f"{result}\n\nRun folder: {run.path}\nPicture:    {run.figure_path}"
    _show({**result.to_dict(), "run": str(run.path)}, text, as_json)


@app.command()
@with_series_options
def evaluate(
    run_or_config: Annotated[
        str, typer.Argument(help="A run folder, a config's name or a YAML file.")
    ],
    assignments: Assignments = None,
    episodes: Annotated[int | None, typer.Option(help="How many unseen episodes.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of the unseen episodes.")] = None,
    baseline: Annotated[list[str] | None, typer.Option(help="Only these. May be repeated.")] = None,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Compare a run's policy and the baselines on the same unseen days."""
    days = given(**{"evaluation.episodes": episodes, "evaluation.seed": seed})
    overrides = {**parse_assignments(assignments), **files, **days}
    result = dsm_agents.evaluate(
        run_or_config, overrides=overrides, baselines=baseline, progress=True
    )
    _show(result.to_dict(), str(result), as_json)


app.command()(report)


app.command()(sweep)


@app.command()
def reproduce(
    paper: Annotated[str, typer.Argument(help="A name from `dsm list`.")],
    assignments: Assignments = None,
    out: Annotated[Path | None, typer.Option(help="By default reproductions/PAPER.")] = None,
    seed: Annotated[int, typer.Option(help="Of the drawn instances.")] = 0,
    quick: Annotated[bool, typer.Option("--quick", help="A small sample, as a check.")] = False,
    as_json: AsJson = False,
) -> None:
    """Draw a paper's figures from our code, and test its claims."""
    folder = out or Path("reproductions", paper)
    options = {"seed": seed, "quick": quick, **parse_assignments(assignments)}
    result = dsm_agents.reproduce(paper, options, out=folder, progress=True)
    figures = [str(folder / f"{name}.png") for name in result.figures]
    text = "\n".join([display.reproduction_text(result), "", *figures])
    _show({**summary(result), "figures": figures}, text, as_json)


app.command()(data)
