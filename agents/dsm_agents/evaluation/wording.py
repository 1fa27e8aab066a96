"""A game in a line of text."""

from collections.abc import Mapping
from typing import Any

from dsm_envs.core.sources import Source
from dsm_envs.support.errors import shortened


def game_in_words(
    env_id: str, changes: Mapping[str, Any], arrangement: str, rivals: str | None, learner: int = 0
) -> str:
    settings = ", ".join(f"{key}={_brief(key, value)}" for key, value in changes.items())
    who = arrangement.replace("_", "-") + (f" as household {learner}" if learner else "")
    return f"{env_id}{settings and f' ({settings})'}, {who}{f' against {rivals}' if rivals else ''}"


def _brief(key: str, value: Any) -> str:
    if key == "households":
        return f"{len(value)} listed"
    if key == "instance":
        return "given"
    if isinstance(value, Mapping) and not value.keys() - Source.model_fields.keys():
        return str(value.get("path", "a table")).replace("\\", "/").rpartition("/")[2]
    return value if isinstance(value, str) else shortened(value, 40)
