"""JSON instances and YAML configs, read as plain data."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from dsm_envs.support.errors import InputError, shortened
from dsm_envs.support.text import read_text

MAX_JSON_BYTES = 2**28
MAX_JSON_VALUES = 20_000_000
MAX_YAML_BYTES = 2**20
MAX_YAML_VALUES = 200_000
MAX_YAML_DEPTH = 50

_TAG = "tag:yaml.org,2002:"


def read_json(path: Path) -> Any:
    """The file's data. A repeated key is an error, not a silent choice."""
    text = read_text(path, MAX_JSON_BYTES)
    if sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"{path}: over {MAX_JSON_VALUES:,} values. Make the instance smaller.")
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
        return yaml.load(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({error.problem}). Correct it there."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: {' '.join(str(error).split())}") from None


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping: dict[Any, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {shortened(key)} appears twice. Keep one of them.")
        mapping[key] = value
    return mapping


class _Loader(yaml.SafeLoader):
    """Aliases let a few lines stand for billions of values, or for themselves. So the document is
    measured while it is composed, before anything is built from it."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = self._deepest = self._values = 0
        self._extents: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        values_before, deepest_before = self._values, self._deepest
        is_alias = self.check_event(yaml.AliasEvent)
        self._depth += 1
        self._deepest = self._depth
        self._check_extent()
        node = super().compose_node(parent, index)
        if is_alias:
            # A node with no extent yet is one that holds this alias.
            values, levels = self._extents.get(id(node), (MAX_YAML_VALUES + 1, 0))
            self._values, self._deepest = self._values + values, self._depth + levels
        else:
            self._values += 1
            self._extents[id(node)] = (self._values - values_before, self._deepest - self._depth)
        self._check_extent()
        self._depth -= 1
        self._deepest = max(self._deepest, deepest_before)
        if isinstance(node, yaml.MappingNode) and not is_alias:
            _unique((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        return node

    def _check_extent(self) -> None:
        if self._values > MAX_YAML_VALUES:
            raise ValueError(f"over {MAX_YAML_VALUES:,} values. Use fewer aliases.")
        if self._deepest > MAX_YAML_DEPTH:
            raise ValueError(
                f"nested too deeply, past {MAX_YAML_DEPTH} levels. Check its brackets."
            )

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (LookupError, AttributeError, TypeError):
            problem = f"{shortened(node.value)} does not fit its tag"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


# PyYAML follows YAML 1.1, where 1e-3 is text, 010 is 8, 17:30 is 1050, and NO, Norway's price
# area, is false. These are the plain values of YAML 1.2.
_PLAIN_VALUES = {
    "bool": (r"true|True|TRUE|false|False|FALSE", "tTfF"),
    "int": (r"[-+]?[0-9][0-9_]*|0x[0-9a-fA-F]+", "-+0123456789"),
    "float": (
        r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?"
        r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
        "-+.0123456789",
    ),
}
_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].removeprefix(_TAG) not in _PLAIN_VALUES]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _name, (_pattern, _firsts) in _PLAIN_VALUES.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), list(_firsts))
_Loader.add_constructor(
    _TAG + "int",
    lambda _, node: int(node.value.replace("_", ""), 16 if "x" in node.value else 10),
)
