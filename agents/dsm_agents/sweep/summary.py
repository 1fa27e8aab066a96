"""A sweep's results: every seed, and the mean over the seeds of each point."""

import itertools
import math
import shlex
import statistics
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from dsm_agents.output.console import format_table
from dsm_agents.output.files import to_csv, to_json, write_atomically
from dsm_agents.runs import Run
from dsm_agents.sweep.plan import Days, Trial, as_text
from dsm_agents.sweep.trial import scores_path
from dsm_envs.support.documents import read_json
from dsm_envs.support.errors import InputError

FIGURES = {"score": "score", "regret": "regret", "nash_conv": "NashConv", "payoff": "payoff"}
"""By their names in files, with their headings."""

_TEXT_WIDTH = 100


@dataclass(frozen=True)
class TrialResult:
    run: str
    """The run folder's name."""
    config: str
    settings: Mapping[str, Any]
    seed: int
    status: Literal["finished", "failed", "unfinished"]
    figures: Mapping[str, float | None]
    """Of the learned policy. All None unless the trial has finished."""
    error: str | None = None


def trial_result(trial: Trial, folder: Path, days: Days, error: str | None = None) -> TrialResult:
    """As its run folder has it."""
    run, figures = Run(folder / trial.name), dict.fromkeys(FIGURES)
    facts = (trial.name, trial.label, trial.settings, trial.seed)
    path = scores_path(run, days)
    if error is None:
        try:
            if not (run.exists and run.is_finished and path.is_file()):
                return TrialResult(*facts, "unfinished", figures)
            learned = read_json(path)["policies"]["learned"]
            return TrialResult(*facts, "finished", {name: learned[name] for name in FIGURES})
        except (InputError, LookupError, TypeError):
            error = "its run folder is damaged. Delete that folder to train it again."
    return TrialResult(*facts, "failed", figures, error)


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
        return {
            "format_version": 1,
            "sweep": str(self.path),
            "days": self.days,
            "is_complete": self.is_complete,
            "points": [_over_seeds(seeds) for seeds in self._points()],
            "trials": [
                {name: value for name, value in asdict(trial).items() if name != "figures"}
                | dict(trial.figures)
                for trial in self.trials
            ],
            "notes": self._notes(),
        }

    def write(self) -> None:
        write_atomically(self.path / "summary.json", to_json(self.to_dict()))
        write_atomically(self.path / "summary.csv", self._csv())

    def __str__(self) -> str:
        rows, decimals = [], {name: _decimals(name, self.trials) for name in FIGURES}
        for seeds in self._points():
            point, words = _over_seeds(seeds), _words(seeds[0])
            for trial in seeds:
                cells = {
                    FIGURES[name]: _number(decimals[name], x) for name, x in trial.figures.items()
                }
                state = {} if trial.status == "finished" else {"score": trial.status}
                rows.append({**words, "seed": str(trial.seed), **cells, **state})
                words = dict.fromkeys(words, "")
            means = {
                heading: _number(decimals[name], point[name], point[f"{name}_std"])
                for name, heading in FIGURES.items()
            }
            rows.append({**words, "seed": f"mean of {point['finished']}", **means})
        finished = sum(trial.status == "finished" for trial in self.trials)
        heading = (
            f"{finished:,} of {len(self.trials):,} trials finished. Figures on {self.days} days, "
            "± the standard deviation over seeds"
        )
        notes = [textwrap.fill(note, _TEXT_WIDTH, subsequent_indent="  ") for note in self._notes()]
        failures = [f"Failed: {t.run}: {t.error}" for t in self.trials if t.status == "failed"]
        if not self.is_complete:
            failures.append(resume_advice(self.path))
        table = format_table(rows, left=len(rows[0]) - len(FIGURES))
        return "\n\n".join(filter(None, [heading, table, "\n".join([*notes, *failures])]))

    def _points(self) -> list[list[TrialResult]]:
        groups = itertools.groupby(self.trials, lambda trial: (trial.config, trial.settings))
        return [list(seeds) for _, seeds in groups]

    def _notes(self) -> list[str]:
        if self.days == "validation":
            return [
                "Validation days come from the training split, so choosing by them leaves the test "
                "days unseen. Those of a dated series were trained on, which flatters a learner "
                "that memorises. Choose first, then report that point's test figures, from "
                "`dsm evaluate RUN` or --days test."
            ]
        if any(trial.settings for trial in self.trials):
            return [
                "Choosing a point by these figures is tuning on the test days, and overstates its "
                "score. Choose with --days validation."
            ]
        return []

    def _csv(self) -> str:
        rows: list[dict[str, Any]] = []
        for seeds in self._points():
            point, words = _over_seeds(seeds), {**_words(seeds[0]), "days": self.days}
            for trial in seeds:
                facts = {"seed": trial.seed, "status": trial.status}
                rows.append({**words, **facts, **trial.figures, "run": trial.run})
            status = f"{point['finished']} of {len(seeds)} finished"
            for statistic, suffix in (("mean", ""), ("std", "_std")):
                figures = {name: point[name + suffix] for name in FIGURES}
                rows.append({**words, "seed": statistic, "status": status, **figures})
        return to_csv(rows)


def resume_advice(folder: Path) -> str:
    return f"To go on, run: dsm sweep {shlex.quote(str(folder))} --resume"


def _over_seeds(seeds: Sequence[TrialResult]) -> dict[str, Any]:
    finished = [trial for trial in seeds if trial.status == "finished"]
    point: dict[str, Any] = {
        "config": seeds[0].config,
        "settings": dict(seeds[0].settings),
        "seeds": [trial.seed for trial in seeds],
        "finished": len(finished),
    }
    for name in FIGURES:
        values = [x for trial in finished if (x := trial.figures[name]) is not None]
        defined = len(values) if len(values) == len(finished) else 0
        point[name] = statistics.fmean(values) if defined else None
        point[f"{name}_std"] = statistics.stdev(values) if defined > 1 else None
    return point


def _words(trial: TrialResult) -> dict[str, Any]:
    """The columns that name a point. A setting never takes the place of another column."""
    taken = {"config", "days", "status", "run", *FIGURES}
    settings = {
        f"{key} (setting)" if key in taken else key: value
        if type(value) in (int, float)
        else as_text(value)
        for key, value in trial.settings.items()
    }
    return {"config": trial.config, **settings}


def _decimals(name: str, trials: Sequence[TrialResult]) -> int:
    """The same down a column: enough for four significant digits of its largest figure."""
    largest = max(abs(trial.figures[name] or 0.0) for trial in trials)
    return 3 if name == "score" else min(8, max(0, 3 - math.floor(math.log10(largest or 1))))


def _number(decimals: int, *values: float | None) -> str | None:
    """A figure, or a mean with its spread."""
    return " ± ".join(f"{x:z.{decimals}f}" for x in values if x is not None) or None
