"""Keeping keys, tokens and passwords out of whatever is stored or shown."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

HIDDEN = "***"

_SECRET_WORD = r"(?:(?<![a-z])key|apikey|token|secret|password|passwd|credentials?)"
_SECRET_NAME = re.compile(rf"{_SECRET_WORD}$", re.IGNORECASE)
_SECRET_IN_TEXT = re.compile(
    # Up to the last @, since people leave @ and / in a password unescaped.
    rf"(://)\S+(?=@)|((?:{_SECRET_WORD}|\bpwd|signature)=|\bBearer )[^\s&;'\"]+",
    re.IGNORECASE,
)
# A shorter value of a variable is more likely an ordinary word, or a switch such as `false`.
_MIN_SECRET_CHARACTERS = 8


def is_secret_name(name: object) -> bool:
    return bool(_SECRET_NAME.search(str(name)))


def has_login(address: str) -> bool:
    """Whether a URL holds a user, a password or a token."""
    return bool(_SECRET_IN_TEXT.search(address))


def redacted(text: str) -> str:
    """Without logins in URLs, pairs such as `token=...`, and the environment's own secrets."""
    secrets = (value for name, value in os.environ.items() if is_secret_name(name))
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _MIN_SECRET_CHARACTERS:
            text = text.replace(secret, HIDDEN)
    return _SECRET_IN_TEXT.sub(lambda found: (found[1] or found[2]) + HIDDEN, text)


def redacted_arguments(arguments: Sequence[str]) -> list[str]:
    """A command line, also without the value that follows a flag such as `--api-key`."""
    shown = []
    for before, argument in pairwise(["", *arguments]):
        name, equals, _ = argument.partition("=")
        if before.startswith("-") and "=" not in before and is_secret_name(before):
            shown.append(HIDDEN)
        elif equals and is_secret_name(name):
            shown.append(f"{redacted(name)}={HIDDEN}")
        else:
            shown.append(redacted(argument))
    return shown


def redacted_data(data: Any) -> Any:
    """A user's config as plain data, also without the text under a key such as `api_key`."""
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {
            str(key): HIDDEN
            if is_secret_name(key) and not _is_bare(value)
            else redacted_data(value)
            for key, value in data.items()
        }
    if isinstance(data, list | tuple):
        return [redacted_data(value) for value in data]
    return data if _is_bare(data) else redacted(str(data))


def _is_bare(value: object) -> bool:
    return value is None or type(value) in (bool, int, float)
