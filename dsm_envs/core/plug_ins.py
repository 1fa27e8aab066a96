"""Mechanisms of other installed packages, which are imported only when they are asked for.

A package names itself in the entry point group below, as `mechanism = "module"`. Importing
that module must register the mechanism.
"""

import pkgutil
from importlib import metadata
from typing import Any

from dsm_envs.support.errors import InputError

ENTRY_POINT_GROUP = "dsm_envs.mechanisms"


def installed_plug_ins() -> dict[str, metadata.EntryPoint]:
    """By the mechanism's name. This imports none of them."""
    entries = metadata.entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name: entry for entry in sorted(entries, key=lambda entry: entry.name)}


def plug_in_error(entry: metadata.EntryPoint, fault: str) -> InputError:
    package = entry.dist.name if entry.dist else entry.value
    return InputError(
        f"{entry.name}: the plug-in '{entry.value}' {fault}. Repair the package {package}, or run: "
        f"pip uninstall {package}"
    )


def import_plug_in(entry: metadata.EntryPoint) -> None:
    try:
        entry.load()
    except Exception as error:  # another package's code can raise anything
        raise plug_in_error(entry, f"cannot be imported ({_cause(error)})") from error


def import_class(mechanism: str, path: str) -> Any:
    """The class at a `module:class` of this mechanism's registry line."""
    try:
        return pkgutil.resolve_name(path)
    except Exception as error:
        raise InputError(
            f"{mechanism}: '{path}' cannot be imported ({_cause(error)}). Repair it, or correct "
            "the path in its MechanismSpec."
        ) from error


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
