"""JSON instances and YAML configs, read as plain data."""

import json
import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import yaml

from dsm_envs.core.errors import InputError, shortened
from dsm_envs.core.text import read_text

MAX_YAML_BYTES = 2**20
MAX_YAML_VALUES = 200_000


def read_json(path: Path) -> Any:
    """The file's data. A repeated key is an error, not a silent choice."""
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it there."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply. Check its brackets.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def read_yaml(path: Path) -> Any:
    """The file's data. It cannot run code, and a repeated key is an error."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Any:
    """As `read_yaml`, for text that came from `source`."""
    try:
        data = yaml.load(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({error.problem}). Correct it there."
        ) from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply. Check its brackets.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: {' '.join(str(error).split())}") from None
    _refuse_endless(data, source)
    return data


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping: dict[Any, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {shortened(key)} appears twice. Keep one of them.")
        mapping[key] = value
    return mapping


def _refuse_endless(data: Any, source: str) -> None:
    """Aliases let a few lines stand for billions of values, or for themselves."""
    waiting, seen = [data], 0
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict | list | tuple):
            waiting.extend(value.values() if isinstance(value, dict) else value)
            seen += len(value)
        if seen > MAX_YAML_VALUES:
            raise InputError(f"{source}: over {MAX_YAML_VALUES:,} values. Use fewer aliases.")


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        _unique((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        # A merge repeats the keys that it overrides, and merges of merges would multiply them.
        node.value = list({str(key.value): (key, value) for key, value in node.value}.values())


# YAML 1.1 takes 1e-3 for text, because it has no decimal point.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+.0123456789"),
)
