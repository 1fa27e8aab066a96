"""A results file: one policy on one board, with every seed, beside some baselines."""

import math
import os
import statistics
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from dsm_agents.evaluation.measures import Estimate, PolicyResult, decimals_for
from dsm_agents.output.console import format_table
from dsm_agents.output.files import to_json, write_atomically
from dsm_envs.support.documents import read_json
from dsm_envs.support.models import Count, Model, NonNegative

_DIGITS = 6


class Bracket(Model):
    """Of exploitability, as in an evaluation."""

    at_least: float
    at_most: float | None = None
    payoff: float
    found_by: str


class Training(Model):
    steps: Count
    """Household-steps, tries included."""
    cpu_s: NonNegative


class Figures(Model):
    """Means over the board's days."""

    score: float | None = None
    score_interval: tuple[float, float] | None = None
    quantity: float
    regret: float | None = None
    exploitability: Bracket | None = None
    larger_score: float | None = None
    """At the size of the game's paper."""
    system: dict[str, float] = Field(default_factory=dict)
    label: Literal["", "informed", "bound"] = ""
    training: Training | None = None

    @classmethod
    def of(
        cls, row: PolicyResult, larger_score: Estimate | None, training: Training | None
    ) -> Self:
        found = row.exploitability
        figures = {
            "score": row.score and row.score.mean,
            "score_interval": row.score and [row.score.low, row.score.high],
            "quantity": row.quantity.mean,
            "regret": row.regret and row.regret.mean,
            "exploitability": found
            and {
                "at_least": found.at_least.mean,
                "at_most": found.at_most and found.at_most.mean,
                "payoff": found.payoff,
                "found_by": found.found_by,
            },
            "larger_score": larger_score and larger_score.mean,
            "system": {name: mean for name, mean in row.system.items() if math.isfinite(mean)},
        }
        return cls(**_rounded(figures), label=row.label, training=training)


class BenchmarkResult(Model):
    format_version: Literal[1] = 1
    board: str
    name: Annotated[str, Field(min_length=1, max_length=60)]
    """Of the row."""
    version: str
    """Of dsm-envs."""
    game: str
    episodes: Count
    quantity: str
    status_quo: str
    reference: str
    wrappers: tuple[str, ...] = ()
    seeds: tuple[Figures, ...]
    baselines: dict[str, Figures]
    notes: tuple[str, ...] = ()
    """On the game and its baselines."""
    warnings: tuple[str, ...] = ()
    """On why these policies' figures may not mean what they seem to."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        return cls.checked(read_json(Path(path)), os.fspath(path))

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def write(self, path: str | os.PathLike[str]) -> None:
        write_atomically(Path(path), to_json(self.to_dict()))

    def __str__(self) -> str:
        rows = {f"{self.name} {place}": seed for place, seed in enumerate(self.seeds, 1)}
        rows |= {f"{n} ({f.label})" if f.label else n: f for n, f in self.baselines.items()}
        table = [{"policy": name, **_cells(figures)} for name, figures in rows.items()]
        shown = [key for key in table[0] if any(row[key] for row in table)]
        opening = f"Board {self.board}: {self.game}, on {self.episodes:,} unseen episodes."
        lines = [f"Score: 0 is {self.status_quo} and 1 is {self.reference}."]
        if len(self.seeds) > 1 and (mean := over_seeds(self.seeds, lambda seed: seed.score)):
            lines.insert(0, f"Mean score: {mean[0]:z.2f} ± {mean[1]:.2f} (95%, over the seeds).")
        blocks = (
            [f"{opening} Wrappers: {' + '.join(self.wrappers) or 'none'}."],
            [*lines, *self.notes, *self.warnings],
        )
        head, foot = (
            "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in block)
            for block in blocks
        )
        return f"{head}\n\n{format_table([{k: row[k] for k in shown} for row in table])}\n\n{foot}"


def over_seeds(
    seeds: tuple[Figures, ...], figure: Callable[[Figures], float | None]
) -> tuple[float, float] | None:
    """The mean, and half the width of Student's 95% interval. None if a seed lacks the figure."""
    from scipy.stats import t as students_t

    values = [value for seed in seeds if (value := figure(seed)) is not None]
    if not values or len(values) < len(seeds):
        return None
    if len(values) == 1:
        return values[0], 0.0
    error = statistics.stdev(values) / math.sqrt(len(values))
    return statistics.fmean(values), float(students_t.ppf(0.975, len(values) - 1)) * error


def _cells(figures: Figures) -> dict[str, str | None]:
    def written(value: float | None, decimals: int | None = None) -> str | None:
        return None if value is None else f"{value:z.{decimals or min(4, decimals_for(value))}f}"

    bracket = figures.exploitability
    return {
        "score": written(figures.score, 2),
        "regret": written(figures.regret),
        "exploitable by at least": written(bracket.at_least if bracket else None),
        "at most": written(bracket.at_most if bracket else None),
        "payoff": written(bracket.payoff if bracket else None),
        "score at the paper's size": written(figures.larger_score, 2),
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_rounded(part) for part in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
