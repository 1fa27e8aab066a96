"""A sweep's results: every seed, and the mean over the seeds of each point."""

import itertools
import math
import statistics
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dsm_agents.output.commands import dsm_command
from dsm_agents.output.console import format_table
from dsm_agents.output.files import to_csv, to_json, write_atomically
from dsm_agents.sweep.outcome import BRACKET, FIGURES, TrialResult
from dsm_agents.sweep.plan import Days, as_text

_TEXT_WIDTH = 100


@dataclass(frozen=True)
class SweepResult:
    path: Path
    days: Days
    """Those on which the figures were measured."""
    trials: tuple[TrialResult, ...]

    @property
    def is_complete(self) -> bool:
        return all(trial.status == "finished" for trial in self.trials)

    def to_dict(self) -> dict[str, Any]:
        """What `dsm sweep --json` prints, and `summary.json` holds."""
        names = self._figures
        return {
            "format_version": 1,
            "sweep": str(self.path),
            "days": self.days,
            "is_complete": self.is_complete,
            "points": [_over_seeds(seeds, names) for seeds in self._points()],
            "trials": [trial.to_dict(names) for trial in self.trials],
            "notes": self._notes(),
        }

    def write(self) -> None:
        write_atomically(self.path / "summary.json", to_json(self.to_dict()))
        write_atomically(self.path / "summary.csv", self._csv())

    def __str__(self) -> str:
        rows, shown = [], self._figures
        if all(trial.is_solo for trial in self.trials):
            del shown["nash_conv"]
        decimals = {name: _decimals(name, self.trials) for name in shown}
        for seeds in self._points():
            point, words = _over_seeds(seeds, shown), _words(seeds[0])
            # Solo, the sum of regrets is mostly the rivals'.
            own = [name for name in shown if not (name == "nash_conv" and seeds[0].is_solo)]
            blank = dict.fromkeys(shown.values())
            for trial in seeds:
                cells = {shown[n]: _number(decimals[n], trial.figures.get(n)) for n in own}
                state = {} if trial.status == "finished" else {"score": trial.status}
                rows.append({**words, "seed": str(trial.seed), **blank, **cells, **state})
                words = dict.fromkeys(words, "")
            means = {shown[n]: _number(decimals[n], point[n], point[f"{n}_std"]) for n in own}
            rows.append({**words, "seed": f"mean of {point['finished']}", **blank, **means})
        finished = sum(trial.status == "finished" for trial in self.trials)
        heading = (
            f"{finished:,} of {len(self.trials):,} trials finished. Figures on {self.days} days, "
            "± the standard deviation over seeds"
        )
        games = self._said_once((trial.config, trial.heading) for trial in self.trials)
        heading, notes = "\n".join([*map(_filled, games), heading]), map(_filled, self._notes())
        failures = [f"Failed: {t.run}: {t.error}" for t in self.trials if t.status == "failed"]
        if not self.is_complete:
            failures.append(resume_advice(self.path))
        table = format_table(rows, left=len(rows[0]) - len(shown))
        return "\n\n".join(filter(None, [heading, table, "\n".join([*notes, *failures])]))

    @property
    def _figures(self) -> dict[str, str]:
        is_stored = any(BRACKET.keys() & trial.figures.keys() for trial in self.trials)
        return FIGURES | (BRACKET if is_stored else {})

    def _said_once(self, sentences: Iterable[tuple[str, str]]) -> list[str]:
        """Each with the names of its configs, unless all have it or it names them itself."""
        configs: dict[str, dict[str, None]] = {}
        for config, sentence in sentences:
            configs.setdefault(sentence, {})[config] = None
        everyone = {trial.config for trial in self.trials}
        return [
            text if own.keys() == everyone or text.startswith(names) else f"{names}: {text}"
            for text, own in configs.items()
            if text and (names := ", ".join(own))
        ]

    def _points(self) -> list[list[TrialResult]]:
        groups = itertools.groupby(self.trials, lambda trial: (trial.config, trial.settings))
        return [list(seeds) for _, seeds in groups]

    def _notes(self) -> list[str]:
        notes = self._said_once((t.config, note) for t in self.trials for note in t.notes)
        if self.days == "validation":
            notes.append(
                "Choose first, then report that point's test figures, from `dsm evaluate RUN` or "
                "--days test."
            )
        elif any(trial.settings for trial in self.trials):
            notes.append(
                "Choosing a point by these figures is tuning on the test days, and overstates its "
                "score. Choose with --days validation."
            )
        return notes

    def _csv(self) -> str:
        rows: list[dict[str, Any]] = []
        names = self._figures
        for seeds in self._points():
            point, words = _over_seeds(seeds, names), {**_words(seeds[0]), "days": self.days}
            for trial in seeds:
                facts = {"seed": trial.seed, "status": trial.status}
                figures = {name: trial.figures.get(name) for name in names}
                rows.append({**words, **facts, **figures, "run": trial.run, "game": point["game"]})
            status = f"{point['finished']} of {len(seeds)} finished"
            for statistic, suffix in (("mean", ""), ("std", "_std")):
                figures = {name: point[name + suffix] for name in names} | {"game": point["game"]}
                rows.append({**words, "seed": statistic, "status": status, **figures})
        return to_csv(rows)


def resume_advice(folder: Path, address: str | None = None) -> str:
    cluster = ["--address", address] if address else []
    return f"To go on, run: {dsm_command('sweep', folder, '--resume', *cluster)}"


def _filled(text: str) -> str:
    return textwrap.fill(text, _TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _over_seeds(seeds: Sequence[TrialResult], names: Iterable[str]) -> dict[str, Any]:
    finished = [trial for trial in seeds if trial.status == "finished"]
    point: dict[str, Any] = {
        "config": seeds[0].config,
        "game": (finished or seeds)[0].game,
        "settings": dict(seeds[0].settings),
        "seeds": [trial.seed for trial in seeds],
        "finished": len(finished),
    }
    for name in names:
        values = [x for trial in finished if (x := trial.figures.get(name)) is not None]
        defined = len(values) if len(values) == len(finished) else 0
        point[name] = statistics.fmean(values) if defined else None
        point[f"{name}_std"] = statistics.stdev(values) if defined > 1 else None
    return point


def _words(trial: TrialResult) -> dict[str, Any]:
    """The columns that name a point. A setting never takes the place of another column."""
    taken = {"config", "days", "status", "run", "game", *FIGURES, *BRACKET}
    settings = {
        f"{key} (setting)" if key in taken else key: value
        if type(value) in (int, float)
        else as_text(value)
        for key, value in trial.settings.items()
    }
    return {"config": trial.config, **settings}


def _decimals(name: str, trials: Sequence[TrialResult]) -> int:
    """The same down a column: enough for four significant digits of its largest figure."""
    largest = max(abs(trial.figures.get(name) or 0.0) for trial in trials)
    return 3 if name == "score" else min(8, max(0, 3 - math.floor(math.log10(largest or 1))))


def _number(decimals: int, *values: float | None) -> str | None:
    """A figure, or a mean with its spread."""
    return " ± ".join(f"{x:z.{decimals}f}" for x in values if x is not None) or None
