"""A scenario's figures as text, for the headline and the tables."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from dsm_agents.report.axes import short_number
from dsm_agents.report.scenarios import Learner, Scenario
from dsm_agents.report.stored_scores import LEARNED, Measure, PolicyRow, Results

MISSING = "–"

_MAX_DECIMALS = 6


@dataclass(frozen=True)
class Cell:
    value: str = MISSING
    span: str = ""
    """One run's interval, or the lowest and highest of several runs."""


@dataclass(frozen=True)
class Line:
    name: str
    detail: str
    cells: dict[str, Cell]
    system: dict[str, str]
    tags: Sequence[str] = ()
    colour: str | None = None
    """Of a learner."""
    runs: int = 1


class Tables:
    def __init__(self, scenario: Scenario, results: Results) -> None:
        self._scenario, self._results = scenario, results
        self._decimals: dict[Measure, int] = {
            "score": 2,
            "quantity": self._decimals_of("quantity", digits=4),
            "regret": self._decimals_of("regret", digits=3),
            "nash_conv": self._decimals_of("nash_conv", digits=3),
        }

    @property
    def learners(self) -> list[Line]:
        """Each learner's mean over its finished runs."""
        return [self._summary(learner) for learner in self._scenario.learners if learner.rows]

    @property
    def runs(self) -> list[Line]:
        alone = len(self._scenario.runs) == 1
        return [
            self._line(
                LEARNED if alone else run.name,
                ", ".join(filter(None, [f"seed {run.config.get('seed', 0)}", learner.settings])),
                run.results.learned,
                colour=learner.colour,
            )
            for learner in self._scenario.learners
            for run in learner.runs
            if run.results
        ]

    @property
    def baselines(self) -> list[Line]:
        lines = []
        for baseline in self._scenario.baselines:
            tags = {
                "reference": baseline.name == self._results.reference,
                "status quo": baseline.name == self._results.status_quo,
                "bound": baseline.row.is_bound,
            }
            details = [baseline.row.description, baseline.of_runs and f"of {baseline.of_runs}"]
            detail, held = "; ".join(filter(None, details)), [tag for tag in tags if tags[tag]]
            lines.append(self._line(baseline.name, detail, baseline.row, held))
        return lines

    @property
    def status_quo(self) -> Line:
        name = self._results.status_quo
        return self._line(name, "", self._results.policies[name])

    @property
    def best_rival(self) -> Line | None:
        """The baseline with the best score among those that a household could play."""
        rivals = (rival for rival in self._scenario.ranked_baselines if not rival.row.is_bound)
        return next((self._line(rival.name, "", rival.row) for rival in rivals), None)

    def _line(
        self,
        name: str,
        detail: str,
        row: PolicyRow,
        tags: Sequence[str] = (),
        colour: str | None = None,
    ) -> Line:
        cells: dict[str, Cell] = {}
        for measure, decimals in self._decimals.items():
            cells[measure] = Cell()
            if estimate := row.estimate(measure):
                low, high = _number(estimate.low, decimals), _number(estimate.high, decimals)
                cells[measure] = Cell(_number(estimate.mean, decimals), f"[{low}, {high}]")
        system = {k: MISSING if v is None else short_number(v) for k, v in row.system.items()}
        return Line(name, detail, cells, system, tags, colour)

    def _summary(self, learner: Learner) -> Line:
        rows = learner.rows
        if len(rows) == 1:
            return self._line(learner.name, learner.settings, rows[0], colour=learner.colour)
        cells: dict[str, Cell] = {}
        for measure, decimals in self._decimals.items():
            cells[measure] = Cell()
            if means := [estimate.mean for row in rows if (estimate := row.estimate(measure))]:
                span = f"{_number(min(means), decimals)} to {_number(max(means), decimals)}"
                cells[measure] = Cell(_number(statistics.fmean(means), decimals), span)
        return Line(learner.name, learner.settings, cells, {}, (), learner.colour, len(rows))

    def _decimals_of(self, measure: Measure, digits: int) -> int:
        """Enough for the status quo, and up to two more for a learner that is far smaller."""
        before = abs(getattr(self._results.policies[self._results.status_quo], measure) or 0.0)
        learned = abs(getattr(self._results.learned, measure) or 0.0)
        coarse = _decimals(max(before, learned), digits)
        return min(max(coarse, _decimals(learned, 2)), coarse + 2, _MAX_DECIMALS)


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size))) if size else 2


def _number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")
