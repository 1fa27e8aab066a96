"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from dsm_envs.core.sources import KINDS, Source
from dsm_envs.support.documents import parse_yaml
from dsm_envs.support.errors import InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]

_FILE_OPTIONS = {
    name: field.description
    for name, field in Source.model_fields.items()
    if name not in ("path", "table")
}

Command = Callable[..., None]


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    overrides = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as slots_needed=5.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def with_reader_options(command: Command) -> Command:
    """Adds `--column`, `--unit` and so on, which reach the command as the dictionary `files`."""
    options = {
        name: (name, _option(name, text, "The file")) for name, text in _FILE_OPTIONS.items()
    }
    return _with_options(command, options)


def with_series_options(command: Command) -> Command:
    """Adds `--prices`, `--prices-column` and so on, as overrides in the dictionary `files`."""
    options: dict[str, tuple[str, Any]] = {}
    for kind in KINDS:
        text = f"A file of {kind}. Each option of `dsm data` works too, as in --{kind}-unit."
        options[kind] = (f"env.{kind}", _option(kind, text, "Your own data", "FILE"))
        for name, help_text in _FILE_OPTIONS.items():
            option = _option(f"{kind}_{name}", help_text, "Your own data", hidden=name != "column")
            options[f"{kind}_{name}"] = (f"env.{kind}.{name}", option)
    return _with_options(command, options)


def _option(
    name: str, text: str | None, panel: str, metavar: str = "TEXT", hidden: bool = False
) -> Any:
    flag = "--" + name.replace("_", "-")
    if name.endswith("cumulative"):
        switch = typer.Option(
            f"{flag}/--no-{flag[2:]}", help=text, rich_help_panel=panel, hidden=hidden
        )
        return Annotated[bool | None, switch]
    option = typer.Option(flag, help=text, metavar=metavar, rich_help_panel=panel, hidden=hidden)
    return Annotated[str | None, option]


def _with_options(command: Command, options: dict[str, tuple[str, Any]]) -> Command:
    """`options` gives each new parameter's key in `files`, and its annotation."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        files = {key: arguments.pop(name) for name, (key, _) in options.items()}
        command(**arguments, files=given(**files))

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "files"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, (_, annotation) in options.items()
    ]
    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapper
