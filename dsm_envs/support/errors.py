"""The one error that bad input raises, and the phrases that its messages share."""

import difflib
import importlib
import sys
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A setting, action, instance or file is wrong. The message says where, why and what to do."""


class UnknownSetting(InputError, TypeError):
    """Also a `TypeError` in Python's own words, by which libraries probe for a keyword."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `what`, with the nearest name or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name)[:200], choices, n=1)
    advice = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
    return f"unknown {what} {shortened(name)}. {advice}"


def shortened(value: object, max_characters: int = 60) -> str:
    """A user's value, quoted, and short enough for a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        text = "a value too large to show"
    return text if len(text) <= max_characters else text[: max_characters - 3] + "..."


def require_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs {error.name}, which comes with the '{extra}' extra. "
            f'In the dsm-envs checkout, run: pip install ".[{extra}]"\n'
            # This Python's pip finds dsm-envs installed, and so fetches only what the extra adds.
            f'Without a checkout, run: "{sys.executable}" -m pip install "dsm-envs[{extra}]"'
        ) from None
