"""The run folder: what a training run leaves behind, and how it is opened again."""

import json
import os
import platform
import shlex
import sys
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from dsm_agents.config import Config, load_config
from dsm_agents.config.experiment import UNSTORED_RIVALS
from dsm_agents.config.pretrained import is_pretrained, pretrained_folder
from dsm_agents.output.commands import dsm_command
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.output.redaction import redacted_arguments
from dsm_agents.runs import inputs
from dsm_agents.runs.claims import check_empty
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError

FORMAT_VERSION = 1

_RECORD = "run.json"
_PACKAGES = (
    "dsm-envs",
    "gymnasium",
    "pettingzoo",
    "numpy",
    "scipy",
    "numba",
    "pulp",
    "highspy",
    "stable-baselines3",
    "torch",
)


@dataclass(frozen=True)
class Run:
    """A run folder. Paths to users' files in its config are absolute; nothing else is."""

    path: Path

    @classmethod
    def open(cls, path: "str | os.PathLike[str] | Run") -> "Run":
        run = path if isinstance(path, Run) else cls(Path(path))
        if is_pretrained(name := os.fspath(path)):
            run = cls(pretrained_folder(name))
        if not run.exists:
            raise InputError(
                f"{run.path}: not a run folder (no {_RECORD}). Name one from dsm train."
            )
        version = run.record.get("format_version")
        if version != FORMAT_VERSION:
            raise InputError(
                f"{run.path}: its format_version is {version!r}, and this dsm-envs reads up to "
                f"{FORMAT_VERSION}. Upgrade dsm-envs."
            )
        return run

    @classmethod
    def create(cls, path: Path, config: Config) -> "Run":
        """Begin a run in a new or empty folder."""
        run = cls(path)
        check_usable(path)
        if run.exists:
            raise InputError(
                f"{path}: holds an unfinished run. Choose another --out. {resume_advice(path)}"
            )
        record = {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "command": shlex.join(redacted_arguments([Path(sys.argv[0]).name, *sys.argv[1:]])),
            "versions": {"python": platform.python_version(), **_versions()},
            "data_sha256": inputs.data_digests(config),
            "rivals_sha256": inputs.rivals_digest(config),
        }
        write_config(run, config)
        write_atomically(path / _RECORD, to_json(record))
        return run

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    @property
    def exists(self) -> bool:
        return (self.path / _RECORD).is_file()

    @property
    def record(self) -> dict[str, Any]:
        """The format version, the command, the packages' versions and the inputs' digests."""
        record = read_json(self.path / _RECORD)
        if not isinstance(record, dict):
            raise InputError(f"{self.path / _RECORD}: damaged. Restore it from a copy.")
        return record

    @property
    def is_finished(self) -> bool:
        return bool(self.record.get("finished"))

    @property
    def config(self) -> Config:
        return load_config(self.config_path)

    @property
    def config_path(self) -> Path:
        return self.path / "config.yaml"

    @property
    def model_path(self) -> Path:
        return self.path / "model.zip"

    @property
    def model_paths(self) -> list[Path]:
        """One for each policy, in the order of the config's groups."""
        others = range(1, len(self.config.learning_households()))
        return [self.model_path, *(self.path / f"model_{index}.zip" for index in others)]

    def finished_model_paths(self) -> list[Path]:
        # A finished run cannot resume. Loading says what to do about a model that it has lost.
        if not (self.model_path.is_file() or (self.exists and self.is_finished)):
            raise InputError(
                f"{self.path}: training has not finished, so there is no model yet. "
                + resume_advice(self.path)
            )
        return self.model_paths

    @property
    def checkpoint_path(self) -> Path:
        return self.path / "checkpoints" / "latest.zip"

    @property
    def metrics_path(self) -> Path:
        return self.path / "metrics.csv"

    @property
    def tensorboard_path(self) -> Path:
        return self.path / "tensorboard"

    @property
    def evaluation_path(self) -> Path:
        return self.path / "evaluation.json"

    @property
    def figure_path(self) -> Path:
        return self.path / "comparison.png"

    def finish(self) -> None:
        write_atomically(self.path / _RECORD, to_json({**self.record, "finished": True}))

    def changed_data(self, config: Config) -> list[str]:
        """The settings whose files in `config` are not those that the run was trained on."""
        trained_on = self.record.get("data_sha256", {})
        now = inputs.data_digests(config)
        return [name for name in now if trained_on.get(name) != now[name]]

    def warnings_for(self, config: Config) -> list[str]:
        """Sentences on why the run's figures under `config` may not mean what they seem to."""
        warnings, unseen = [], "so nothing guarantees that these days are unseen."
        if changed := self.changed_data(config):
            names = " and ".join(changed)
            warnings.append(f"The data of {names} is not what the run was trained on, {unseen}")
        if _split_of(config) != _split_of(self.config):
            warnings.append(f"The split is not the one that the run was trained with, {unseen}")
        met, now = self.record.get("rivals_sha256"), inputs.rivals_digest(config)
        if met and now and met != now:
            warnings.append(
                f"The run in {config.rivals} is not the one that this run was trained against."
            )
        # TD3 updates its policy once in that many updates.
        needed = getattr(self.config.train.chosen, "policy_delay", 1)
        if any(_updates(path) in range(needed) for path in self.model_paths):
            warnings.append(
                "The run ended before it updated its policy, so `learned` is an untrained network."
            )
        return warnings


def check_usable(folder: Path) -> None:
    """Refuses a folder that is neither new, nor empty, nor an unfinished run's."""
    if not Run(folder).exists:
        check_empty(folder)
    elif Run.open(folder).is_finished:
        raise InputError(
            f"{folder}: holds a finished run, and is never overwritten. Choose another --out."
        )


def recorded_digests(run: Run) -> dict[str, str]:
    """Of the inputs that the run began with. Version 0.1.0 recorded none of its rivals."""
    return inputs.by_setting(run.record.get("data_sha256", {}), run.record.get("rivals_sha256"))


def write_config(run: Run, config: Config) -> None:
    resolved = yaml.safe_dump(config.resolved(), sort_keys=False, allow_unicode=True)
    write_atomically(run.config_path, resolved)


def resume_advice(folder: Path, opening: str = "To go on", flags: Sequence[str] = ()) -> str:
    with suppress(InputError):
        if Run(folder).config.rivals == UNSTORED_RIVALS:
            return f'{opening}, call train with resume=True and overrides={{"rivals": policy}}.'
    return f"{opening}, run: {dsm_command('train', folder, '--resume', *flags)}"


def _split_of(config: Config) -> tuple[object, ...]:
    settings = config.settings()
    return settings.test_from, settings.hold_out_validation


def _updates(model_path: Path) -> int | None:
    """None for a model that cannot be read, of which loading it says more."""
    try:
        with zipfile.ZipFile(model_path) as opened:
            return json.loads(opened.read("data"))["_n_updates"]
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return None


def _versions() -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES}
