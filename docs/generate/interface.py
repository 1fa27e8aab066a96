"""The public interface: its names for the reference page, and its signatures for the tests."""

import ast
import enum
import importlib
import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import typer

import dsm_agents
import dsm_baselines
import dsm_envs
from dsm_agents.cli.commands import app

from .markdown import names, table

PINNED = Path(__file__).parents[2] / "tests" / "public_interface.txt"

_PACKAGES = (dsm_envs, dsm_baselines, dsm_agents)
_PROTOCOLS = (dsm_envs.Mechanism, dsm_envs.Wrapper, dsm_baselines.Baselines)

Signatures = Mapping[str, str]
"""By name: the parameters in brackets, or nothing for what cannot be called."""


def public_modules() -> Iterator[ModuleType]:
    """Those that have an `__all__`."""
    for package in _PACKAGES:
        folder, found = Path(package.__file__).parent, []
        for file in folder.rglob("*.py"):
            if "\n__all__ = " in file.read_text("utf-8"):
                parts = file.relative_to(folder.parent).with_suffix("").parts
                found.append(".".join(parts).removesuffix(".__init__"))
        yield from map(importlib.import_module, sorted(found))


def table_of_names() -> str:
    rows = [[f"`{module.__name__}`", names(module.__all__)] for module in public_modules()]
    return table(["Module", "Names"], rows)


def signatures() -> Signatures:
    found = {}
    for module in public_modules():
        for name in module.__all__:
            found |= _entries(f"{module.__name__}.{name}", getattr(module, name))
    for function in (dsm_envs.parallel_env, dsm_envs.env):
        view = inspect.signature(function).return_annotation
        found |= dict(_members(f"dsm_envs.{function.__name__}[view]", view))
    for spec in dsm_envs.mechanisms():
        if spec.env_id.startswith("dsm/"):
            found |= {f"{spec.name} is {env_id}": "" for env_id in spec.env_ids}
            found |= {f"{spec.name} has the policy {policy}": "" for policy in spec.policies}
            found |= {f"{spec.name} has the wrapper {wrap}": "" for wrap in spec.wrappers}
    for name, command in typer.main.get_command(app).commands.items():
        shown = [option for option in command.params if not getattr(option, "hidden", False)]
        flags = [flag for option in shown for flag in option.opts if flag.startswith("--")]
        found |= {f"dsm {name} {flag}": "" for flag in flags}
    return found


def pinned() -> Signatures:
    lines = (line.partition("(") for line in PINNED.read_text("utf-8").splitlines())
    return {name: bracket + rest for name, bracket, rest in lines}


def pin(today: Signatures) -> None:
    PINNED.write_text("".join(f"{name}{today[name]}\n" for name in sorted(today)), "utf-8")


def breaks(before: Signatures, today: Signatures) -> list[str]:
    """What code that was written against `before` could trip over."""
    return [
        f"{name}{old} "
        + (f"is now {today[name] or 'not callable'}" if name in today else "is gone")
        for name, old in before.items()
        if name not in today or not _still_serves(old, today[name])
    ]


def _entries(path: str, value: Any) -> dict[str, str]:
    if not inspect.isclass(value):
        return {path: _parameters(value) if inspect.isfunction(value) else ""}
    if issubclass(value, enum.Enum):
        return {f"{path}.{member.name}": "" for member in value}
    entries = {path: "" if issubclass(value, Exception) else _parameters(value)}
    if inspect.isabstract(value):
        # One more abstract method breaks every subclass, so they are pinned as one name.
        entries[f"{path} requires {' '.join(sorted(value.__abstractmethods__))}"] = ""
    if value in _PROTOCOLS:
        entries |= {f"{path}.{name}": "" for name in inspect.get_annotations(value)}
    # What a mechanism or its settings add to the protocol is its own affair.
    if value in _PROTOCOLS or not issubclass(value, (*_PROTOCOLS, dsm_envs.Settings)):
        entries |= _members(path, value)
    return entries


def _members(path: str, cls: type) -> Iterator[tuple[str, str]]:
    # A public base class has its own lines, and fields are in the constructor's.
    ours = [base for base in cls.__mro__[1:] if base.__module__.startswith("dsm_")]
    owners = [cls, *(base for base in ours if base.__name__ not in dsm_envs.__all__)]
    fields = {"model_config", *getattr(cls, "__dataclass_fields__", ())}
    for name in {name for owner in owners for name in vars(owner)} - fields:
        if not name.startswith("_"):
            member = getattr(cls, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{path}.{name}", _parameters(member) if is_method else ""


def _parameters(function: Any) -> str:
    """Without annotations, and with `...` for a default that is no literal."""
    bare = [
        parameter.replace(annotation=parameter.empty, default=_literal(parameter.default))
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def _literal(default: Any) -> Any:
    if default is inspect.Parameter.empty:
        return default
    try:
        return ast.literal_eval(repr(default))
    except (SyntaxError, ValueError):
        return ...


def _still_serves(old: str, new: str) -> bool:
    """Whether every call of the old signature means the same under the new one."""
    if not (old and new):
        return old == new
    before, after = (inspect.signature(eval(f"lambda {s[1:-1]}: 0")).parameters for s in (old, new))
    positional = [
        [name for name, p in parameters.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
        for parameters in (before, after)
    ]
    added = [parameter for name, parameter in after.items() if name not in before]
    return (
        positional[1][: len(positional[0])] == positional[0]
        and all(name in after and _accepts(after[name], p) for name, p in before.items())
        and all(
            p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in added
        )
    )


def _accepts(new: inspect.Parameter, old: inspect.Parameter) -> bool:
    same_default = old.default is old.empty or old.default == new.default
    return same_default and new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD)
