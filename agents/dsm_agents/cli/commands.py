"""Each command is a few lines over a public function."""

import sys
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

import dsm_agents
import dsm_envs
from dsm_agents.cli import display
from dsm_agents.cli.benchmark import benchmark
from dsm_agents.cli.community import Households, Instance
from dsm_agents.cli.data import data
from dsm_agents.cli.evaluate import Exploitability, evaluate, exploit
from dsm_agents.cli.options import (
    AsJson,
    Assignments,
    given,
    parse_assignments,
    with_series_options,
)
from dsm_agents.cli.report import report
from dsm_agents.cli.solve import solve
from dsm_agents.cli.sweep import sweep
from dsm_agents.config.pretrained import pretrained_names
from dsm_agents.papers import summary
from dsm_baselines.core.blind import BLIND_POLICIES

EXIT_INTERRUPTED = 130

app = typer.Typer(
    help="Household electricity markets as RL environments, with exact baselines and regret.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"dsm-envs {metadata.version('dsm-envs')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command("list")
def list_everything(as_json: AsJson = False) -> None:
    """Show the games, each mechanism's baselines, the configs and the trained policies."""
    environments = [
        {
            "name": spec.name,
            "id": spec.env_id,
            "summary": spec.summary,
            "policies": [*spec.policies, *BLIND_POLICIES],
            "papers": spec.papers,
            "games": {game.env_id: game.summary for game in spec.games},
        }
        for spec in dsm_envs.mechanisms()
    ]
    configs, pretrained = dsm_agents.config_names(), pretrained_names()
    catalogue = {"environments": environments, "configs": configs, "pretrained": pretrained}
    display.show(catalogue, display.catalogue_text(catalogue), as_json)


app.command()(solve)


@app.command()
@with_series_options
def train(
    config: Annotated[
        str, typer.Argument(help="An id or a config from `dsm list`, a YAML file or a run.")
    ],
    assignments: Assignments = None,
    seed: Annotated[int | None, typer.Option(help="Of training.")] = None,
    steps: Annotated[int | None, typer.Option(help="Household-steps to learn from.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run folder. By default under runs/.")
    ] = None,
    tracker: Annotated[
        list[str] | None, typer.Option(help="tensorboard, mlflow or wandb. May be repeated.")
    ] = None,
    exploitability: Exploitability = None,
    households: Households = None,
    instance: Instance = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")] = False,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Train bidders, then compare them with the baselines on unseen days."""
    overrides = {
        **parse_assignments(assignments),
        **files,
        **given(seed=seed, steps=steps, households=households, instance=instance),
    }
    overrides |= given(**{"evaluation.exploitability": exploitability})
    try:
        run, result = dsm_agents.train(
            config, overrides=overrides, out=out, resume=resume, trackers=tracker, progress=True
        )
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    text = f"{result}\n\nRun folder: {run.path}\nPicture:    {run.figure_path}"
    display.show({**result.to_dict(), "run": str(run.path)}, text, as_json)


app.command()(evaluate)
app.command()(exploit)
app.command()(benchmark)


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
    display.show({**summary(result), "figures": figures}, text, as_json)


app.command()(data)
