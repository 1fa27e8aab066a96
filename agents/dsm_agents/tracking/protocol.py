"""What a tracker implements, and what it is given."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import yaml

from dsm_agents.output.digests import in_brief
from dsm_envs.core.registry import find_game, find_mechanism
from dsm_envs.support.errors import InputError

# MLflow's limit on a parameter.
_MAX_LIST_CHARACTERS = 6000


@dataclass(frozen=True)
class RunInfo:
    name: str
    config: Mapping[str, Any]
    """Plain data, without secrets."""
    folder: Path
    group: str | None
    """The sweep that the run is a trial of."""
    steps_done: int
    """Whatever an earlier attempt logged beyond this step is about to be logged again."""
    resume_id: str | None
    """What `start` returned in an earlier attempt at this run."""

    def flat_config(self) -> dict[str, bool | int | float | str]:
        """By dotted path, with lists and nulls as JSON. A very long list is only described."""
        flat = _flattened(parameters_of(self.config), "")
        return {portable_name(key): value for key, value in flat.items()}

    def config_yaml(self) -> str:
        return yaml.safe_dump(dict(self.config), sort_keys=False, allow_unicode=True)


@dataclass(frozen=True)
class Results:
    table: Sequence[Mapping[str, Any]]
    """A row for each policy, with means and the ends of their intervals. It may be empty."""
    text: str
    """The table as `dsm evaluate` prints it."""
    figures: Mapping[str, bytes]
    """PNG images by name."""
    model_paths: Sequence[Path]
    """Files or folders."""
    step: int


@runtime_checkable
class Tracker(Protocol):
    """Somewhere to send a run. A subclass overrides the methods that it needs.

    `check` runs on the caller's thread. The others run in order on a thread of this tracker's
    own, so they may block. An error in `check` or `start` stops the run before it trains, and a
    later one costs a warning.
    """

    def check(self) -> None:
        """Raise if the tracker cannot work. There is no run folder yet."""

    def start(self, run: RunInfo) -> str | None:
        """Open the run. An id that it returns comes back as `run.resume_id` on a resume."""
        return None

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        """Finite numbers by name. A step can come more than once, with other names."""

    def log_results(self, results: Results) -> None:
        """The final table, the figures and the model."""

    def close(self, error: BaseException | None) -> None:
        """End the run. `error` is what cut it short, if anything did."""


def portable_name(name: object) -> str:
    """MLflow's rule for names is the strictest, and a name is the same in every tracker."""
    parts = re.sub(r"[^\w\-./ ]", "_", str(name)).split("/")
    cut = "/".join(part if part.strip(".") else "_" for part in parts).replace("..", "_")[:250]
    return cut[:-1] + "_" if cut.endswith(("/", "/.")) else cut


def parameters_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """What runs are listed and filtered by: the config, with the id of its game as `game`."""
    named = {}
    if isinstance(mechanism := config.get("mechanism"), str):
        with suppress(InputError):  # a user's own config may mean something else by it
            named["game"] = (find_game(mechanism) or find_mechanism(mechanism)).env_id
    return named | {key: _described_if_long(value) for key, value in config.items()}


def _described_if_long(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _described_if_long(part) for key, part in value.items()}
    if isinstance(value, list) and len(text := json.dumps(value)) > _MAX_LIST_CHARACTERS:
        return in_brief(value, text)
    return value


def _flattened(data: Mapping[str, Any], prefix: str) -> dict[str, bool | int | float | str]:
    flat: dict[str, bool | int | float | str] = {}
    for key, value in data.items():
        if isinstance(value, Mapping) and value:
            flat |= _flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = _scalar(value)
    return flat


def _scalar(value: object) -> bool | int | float | str:
    """Trackers hold numbers as floats, and text as UTF-8, which a file's name need not be."""
    if isinstance(value, float) or (isinstance(value, int) and abs(value) <= 2**53):
        return value
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()
