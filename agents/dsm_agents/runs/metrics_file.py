"""A run's `metrics.csv`, as training writes it."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsm_agents.output.files import to_csv, write_atomically


class MetricsFile:
    """Stable-Baselines3's own CSV writer empties the file on a resume, and is not atomic."""

    def __init__(self, path: Path, steps_done: int) -> None:
        self._path = path
        self._rows: list[Mapping[str, Any]] = []
        if steps_done and path.is_file():
            earlier = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
            self._rows = [row for row in earlier if int(row["step"]) <= steps_done]

    def add(self, metrics: Mapping[str, float], step: int) -> None:
        self._rows.append({"step": step, **dict(sorted(metrics.items()))})
        write_atomically(self._path, to_csv(self._rows))
