"""A run's `metrics.csv`, as training writes it."""

import csv
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dsm_agents.output.files import PATIENCE_S, Dispensable, set_aside, to_csv, write_atomically

_log = logging.getLogger("dsm_envs")


class MetricsFile:
    """Stable-Baselines3's own CSV writer empties the file on a resume, and is not atomic.

    While the file cannot be replaced, all rows go to a spare one beside it.
    """

    def __init__(self, path: Path, steps_done: int) -> None:
        self._path, self._spare = path, path.with_suffix(".pending.csv")
        self._writing = Dispensable(f"Training goes on, with its rows in {self._spare.name}.")
        earlier = _read(path) | _read(self._spare) if steps_done else {}
        self._rows = [earlier[step] for step in sorted(earlier) if step <= steps_done]

    def add(self, metrics: Mapping[str, float], step: int) -> None:
        self._rows.append({"step": step, **dict(sorted(metrics.items()))})
        self._write(patience_s=0.0)

    def catch_up(self) -> None:
        if self._writing.has_failed or self._spare.exists():
            self._write(PATIENCE_S)

    def _write(self, patience_s: float) -> None:
        text = to_csv(self._rows)
        with self._writing.attempt():
            write_atomically(self._path, text, patience_s=patience_s)
        with suppress(OSError, ValueError):
            if self._writing.has_failed:
                write_atomically(self._spare, text, patience_s=0.0)
            else:
                self._spare.unlink(missing_ok=True)


def _read(path: Path) -> dict[int, Mapping[str, Any]]:
    """Rows by step. A spreadsheet may have saved the file in a form of its own."""
    if not path.is_file():
        return {}
    try:
        rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        return {int(row["step"]): row for row in rows}
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        kept = set_aside(path)
        _log.warning("%s cannot be read. It is kept as %s, and begins anew.", path, kept.name)
        return {}
