"""The policies that come with the package. Each is a run folder that holds weights alone."""

from pathlib import Path
from typing import TypeGuard

from dsm_envs.support.errors import InputError, unknown_name

PREFIX = "pretrained:"
FOLDER = Path(__file__).parents[1] / "pretrained"


def is_pretrained(name: object) -> TypeGuard[str]:
    return isinstance(name, str) and name.startswith(PREFIX)


def pretrained_names() -> list[str]:
    return sorted(PREFIX + record.parent.name for record in FOLDER.glob("*/run.json"))


def pretrained_folder(name: str) -> Path:
    if name not in pretrained_names():
        raise InputError(unknown_name("policy", name, pretrained_names()))
    return FOLDER / name.removeprefix(PREFIX)
