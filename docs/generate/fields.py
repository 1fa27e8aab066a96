"""The default of a pydantic field and the values that it takes, in words."""

from collections.abc import Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from dsm_envs import Model, Source

from .markdown import names, number

# Limits this far out only keep the arithmetic finite, and would clutter the tables.
_FAR_LIMIT = 1e9


def as_written(value: Any) -> str:
    """As in a config."""
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(as_written, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_written(part)}" for key, part in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.4g}" if value % 1 else str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def default(field: FieldInfo, value: Any) -> str:
    if field.is_required() and value is None:
        return "required"
    if isinstance(value, Model):
        return ""
    return "none" if value is None else f"`{as_written(value)}`"


def nested_model(field: FieldInfo) -> type[Model] | None:
    for option in (field.annotation, *get_args(field.annotation)):
        if isinstance(option, type) and issubclass(option, Model) and option is not Source:
            return option
    return None


def allowed(field: FieldInfo) -> str:
    return _allowed(field.annotation, field.metadata)


def _allowed(annotation: Any, constraints: Iterable[Any]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _allowed(arguments[0], [*arguments[1:], *constraints])
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        if Source in options:
            return "a name or [a file](data.md)"
        return _allowed(options[0], constraints) if len(options) == 1 else ""
    if origin is Literal:
        return names(arguments)
    if origin is tuple:
        most = min(_limits(constraints, "max_length"), default=None)
        kind = (
            "range" if arguments[-1] is not ... else f"list of up to {most:,}" if most else "list"
        )
        return ", ".join(filter(None, [kind, _allowed(arguments[0], [])]))
    return _interval(list(constraints)) if annotation in (int, float) else ""


def _limits(constraints: Iterable[Any], kind: str) -> list[float]:
    flat = [part for entry in constraints for part in getattr(entry, "metadata", [entry])]
    found = (getattr(part, kind, None) for part in flat)
    return [limit for limit in found if limit is not None and abs(limit) < _FAR_LIMIT]


def _interval(constraints: list[Any]) -> str:
    # Of two limits at one number, the one that excludes it holds.
    lows = [(limit, kind == "gt") for kind in ("ge", "gt") for limit in _limits(constraints, kind)]
    highs = [(limit, kind == "le") for kind in ("le", "lt") for limit in _limits(constraints, kind)]
    low = high = ""
    if lows:
        limit, excluded = max(lows)
        low = f"above {number(limit)}" if excluded else number(limit)
        if not highs:
            return low if excluded else f"{low} or more"
    if highs:
        limit, included = min(highs)
        high = f"{'to' if lows else 'up to'} {'' if included else 'below '}{number(limit)}"
    return f"{low} {high}".strip()
