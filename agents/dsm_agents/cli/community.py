"""The options that bring a user's own community."""

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Your own data"

Households = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A JSON or YAML list of households.", rich_help_panel=_PANEL),
]
Instance = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An instance, as every episode.", rich_help_panel=_PANEL),
]
