"""What run folders store, read as plain data: no model, no mechanism and no data file is opened."""

import io
import os
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from dsm_agents.config import is_run_path
from dsm_agents.config.pretrained import is_pretrained
from dsm_agents.output.commands import dsm_command
from dsm_agents.report.metrics import Curves, read_curves
from dsm_agents.report.stored_scores import Results, read_results
from dsm_agents.runs import Run
from dsm_envs.support.documents import read_yaml
from dsm_envs.support.errors import InputError, shortened
from dsm_envs.support.text import read_bytes

RunLike = str | os.PathLike[str]
Runs = RunLike | Iterable[RunLike]

_SEARCH_DEPTH = 3


@dataclass(frozen=True, eq=False)
class StoredRun:
    name: str
    """The end of its path: as much as tells it from the other runs."""
    config: dict[str, Any]
    record: dict[str, Any]
    results: Results | None
    """None until training has finished."""
    curves: Curves
    picture: bytes | None
    notices: tuple[str, ...]
    """What is missing from the folder, or damaged."""

    @property
    def game(self) -> str:
        """Its id, or a mechanism's name where the run has stored no id."""
        return (self.results and self.results.game) or str(self.config["mechanism"])

    @property
    def env(self) -> dict[str, Any]:
        env = self.config.get("env")
        return env if isinstance(env, dict) else {}

    @property
    def is_solo(self) -> bool:
        return self.config.get("arrangement") == "solo"

    @property
    def rivals(self) -> str | None:
        """In words. None where all learn, or where only the mechanism knows who they are."""
        given = self.config.get("rivals")
        if is_run_path(given):
            return f"the run {PureWindowsPath(str(given)).name}"  # which splits at either slash
        named = (self.results and self.results.rivals) or given
        return None if named is None else str(named)


def read_runs(runs: Runs) -> list[StoredRun]:
    """Each run once, in the order given. A folder of runs stands for all of them."""
    given = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    if not given:
        raise InputError("name at least one run folder from dsm train.")
    folders: dict[Path, Path] = {}
    for origin in given:
        if not isinstance(origin, str | os.PathLike):
            raise InputError(f"{shortened(origin)} is no run. Name a folder from dsm train.")
        if is_pretrained(os.fspath(origin)):
            raise InputError(
                f"{origin}: is weights alone, with no results to report. To score it, run: "
                f"{dsm_command('evaluate', Path(origin))}"
            )
        for folder in _runs_in(Path(origin), _SEARCH_DEPTH) or [Path(origin)]:
            folders.setdefault(Run.open(folder).path.resolve(), folder)
    names = _distinct_names(list(folders))
    return [_read(Run(path), name) for path, name in zip(folders.values(), names, strict=True)]


def _runs_in(folder: Path, depth: int) -> list[Path]:
    try:
        if Run(folder).exists:
            return [folder]
        children = sorted(folder.iterdir()) if depth and folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    return [run for child in children for run in _runs_in(child, depth - 1)]


def _distinct_names(folders: Sequence[Path]) -> list[str]:
    for length in range(1, max(len(folder.parts) for folder in folders) + 1):
        names = [Path(*folder.parts[-length:]).as_posix() for folder in folders]
        if len(set(names)) == len(names):
            break
    return names


def _read(run: Run, name: str) -> StoredRun:
    # Not `run.config`: a report must open where the run's own mechanism is not installed.
    config = read_yaml(run.config_path)
    if not isinstance(config, dict) or not isinstance(config.get("mechanism"), str):
        raise InputError(f"{run.config_path}: names no mechanism. Restore it from a copy.")
    notices: list[str] = []
    results, picture, curves = None, None, {}
    if run.is_finished:
        results = _results(run)
        try:
            picture = _picture(run.figure_path)
        except InputError as error:
            notices.append(f"There is no picture of a day. {error}")
    else:
        notices.append(
            "Training has not finished, so there is no result on test days yet. If it has stopped, "
            f"run: {dsm_command('train', run.path, '--resume')}"
        )
    if run.is_finished or run.metrics_path.exists():
        try:
            curves = read_curves(run.metrics_path, notices)
        except InputError as error:
            notices.append(f"There are no learning curves. {error}")
    return StoredRun(name, config, run.record, results, curves, picture, tuple(notices))


def _results(run: Run) -> Results:
    try:
        return read_results(run.evaluation_path)
    except InputError as error:
        command = dsm_command("evaluate", run.path, "--json")
        raise InputError(
            f"{error}\n  To make it anew, run: {command} > {shlex.quote(str(run.evaluation_path))}"
        ) from None


def _picture(path: Path) -> bytes:
    from PIL import Image

    content = read_bytes(path)
    try:
        Image.open(io.BytesIO(content), formats=["PNG"]).verify()
    except (OSError, SyntaxError, ValueError, IndexError, Image.DecompressionBombError):
        raise InputError(f"{path}: not a whole PNG image. Restore it from a copy.") from None
    return content
