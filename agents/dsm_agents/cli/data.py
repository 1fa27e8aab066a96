"""`dsm data`: what the reader understood of a file."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dsm_agents.cli.display import summary_text
from dsm_agents.cli.options import AsJson, with_reader_options
from dsm_agents.output.files import to_json, write_figure
from dsm_envs.support.errors import InputError


@with_reader_options
def data(
    file: Annotated[Path, typer.Argument(help="CSV, text, xlsx, Parquet or EPW, gzipped or not.")],
    kind: Annotated[str, typer.Option(help="prices, load, temperature or generation.")],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Also draw the readings there.")
    ] = None,
    as_json: AsJson = False,
    *,
    files: dict[str, Any],
) -> None:
    """Show what was understood of a file."""
    from dsm_envs.data import read_series

    if plot and plot.suffix.lower() != ".png":
        raise InputError(
            f"--plot {plot}: the picture is a PNG file. Give a name that ends in .png."
        )
    readings = read_series(file, kind, **files)  # type: ignore[arg-type]
    understood = readings.summary()
    if plot:
        from dsm_envs.data.picture import plot_readings

        write_figure(plot, plot_readings(readings), option="--plot")
        understood["plot"] = str(plot)
    sys.stdout.write(to_json(understood) if as_json else summary_text(understood) + "\n")
