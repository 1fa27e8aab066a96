"""The run folder: what a training run leaves behind, and how it is opened again."""

import hashlib
import os
import platform
import shlex
import sys
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from dsm_agents.config import Config, load_config
from dsm_agents.output.files import to_json, write_atomically
from dsm_agents.output.redaction import redacted_arguments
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
        """Claim a new or empty folder."""
        run = cls(path)
        if run.exists and not cls.open(run).is_finished:
            raise InputError(
                f"{path}: holds an unfinished run. Add --resume, or choose another --out."
            )
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            what = "a finished run" if run.exists else "other files"
            raise InputError(
                f"{path}: holds {what}, and is never overwritten. Choose another --out."
            )
        record = {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "command": shlex.join(redacted_arguments([Path(sys.argv[0]).name, *sys.argv[1:]])),
            "versions": {"python": platform.python_version(), **_versions()},
            "data_sha256": data_digests(config),
        }
        resolved = yaml.safe_dump(config.resolved(), sort_keys=False, allow_unicode=True)
        write_atomically(run.config_path, resolved)
        write_atomically(path / _RECORD, to_json(record))
        return run

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    @property
    def exists(self) -> bool:
        return (self.path / _RECORD).is_file()

    @property
    def record(self) -> dict[str, Any]:
        """The format version, the command, the packages' versions and the data's digests."""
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
        if not self.model_path.is_file():
            raise InputError(
                f"{self.path}: training has not finished, so there is no model yet. "
                f"Run: dsm train {shlex.quote(str(self.path))} --resume"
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
        return [name for name, now in data_digests(config).items() if trained_on.get(name) != now]


def new_folder(name: str) -> Path:
    """One under `runs` that does not exist yet."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def data_digests(config: Config) -> dict[str, str]:
    digests = {}
    for name, source in config.sources().items():
        if source.path is not None and source.path.is_file():
            with source.path.open("rb") as file:
                digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _versions() -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES}
