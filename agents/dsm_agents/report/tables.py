"""A scenario's figures as text, for the headline and the tables."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dsm_agents.evaluation.measures import Estimate, Exploitability
from dsm_agents.report.axes import PER_EPISODE, short_number
from dsm_agents.report.scenarios import Scenario
from dsm_agents.report.stored_scores import LEARNED, Measure, PolicyRow, Results
from dsm_envs.support.plotting import MONEY

MISSING = "–"

_MAX_DECIMALS = 6


@dataclass(frozen=True)
class Column:
    key: str
    """Of a line's cells."""
    heading: str
    unit: str = PER_EPISODE


_SCORE = Column("score", "Score", "reference = 1")
_REGRET = Column("regret", "Regret")
_NASH_CONV = Column("nash_conv", "NashConv")
_EXPLOITABILITY = Column("exploitability", "Exploitability", MONEY)
_BRACKET = (
    Column("at_least", "At least", MONEY),
    Column("at_most", "At most", MONEY),
    Column("share", "Share", "of the payoff"),
)


@dataclass(frozen=True)
class Cell:
    value: str = MISSING
    span: str = ""
    """One run's interval, or the lowest and highest of several runs."""
    runs: int = 1


@dataclass(frozen=True)
class Line:
    name: str
    detail: str
    cells: dict[str, Cell]
    """By measure, and as `system.NAME` the figures beside exploitability."""
    system: dict[str, str]
    basis: str
    """What its bracket rests on. Empty if it has none."""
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
        }
        if results.has_nash_conv:
            self._decimals["nash_conv"] = self._decimals_of("nash_conv", digits=3)
        self.leads_with_brackets = bool(scenario.beside_exploitability)

    @property
    def columns(self) -> list[Column]:
        """Of the comparison with the baselines."""
        results = self._results
        quantity = Column(
            "quantity", results.quantity_name.capitalize(), f"{results.quantity_unit} per episode"
        )
        return [_SCORE, quantity, _REGRET, *[_NASH_CONV] * results.has_nash_conv]

    @property
    def headline_columns(self) -> list[Column]:
        """Three, to which the bracket is added."""
        score, quantity, regret, *nash_conv = self.columns
        return [score, regret, *(nash_conv or [quantity])]

    @property
    def summary_columns(self) -> list[Column]:
        """Of the table that is the headline of several learners."""
        if self.leads_with_brackets:
            return [_EXPLOITABILITY, *self.beside_columns, _SCORE]
        return [*self.headline_columns, *[_EXPLOITABILITY] * self._scenario.has_brackets]

    @property
    def bracket_columns(self) -> list[Column]:
        return [*_BRACKET, *self.beside_columns]

    @property
    def beside_columns(self) -> list[Column]:
        return [
            Column(
                f"system.{name}",
                name.removesuffix("_kwh").replace("_", " ").capitalize(),
                "kWh per episode" if name.endswith("_kwh") else "per episode",
            )
            for name in self._scenario.beside_exploitability
        ]

    @property
    def learners(self) -> list[Line]:
        """Each learner's mean over its finished runs."""
        return [
            self._line(learner.name, learner.settings, learner.rows, colour=learner.colour)
            for learner in self._scenario.learners
            if learner.rows
        ]

    @property
    def runs(self) -> list[Line]:
        alone = len(self._scenario.runs) == 1
        return [
            self._line(
                LEARNED if alone else run.name,
                ", ".join(filter(None, [f"seed {run.config.get('seed', 0)}", learner.settings])),
                [run.results.learned],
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
                baseline.row.label: bool(baseline.row.label),
            }
            details = [baseline.row.description, baseline.of_runs and f"of {baseline.of_runs}"]
            detail, held = "; ".join(filter(None, details)), [tag for tag in tags if tags[tag]]
            lines.append(self._line(baseline.name, detail, [baseline.row], held))
        return lines

    @property
    def brackets(self) -> list[Line]:
        """The runs and baselines that have one, each with what it rests on."""
        lines = (line for line in self.runs + self.baselines if line.basis)
        return [replace(line, detail=line.basis) for line in lines]

    @property
    def status_quo(self) -> Line:
        name = self._results.status_quo
        return self._line(name, "", [self._results.policies[name]])

    @property
    def reference_label(self) -> str:
        return self._scenario.labels.get(self._results.reference, "")

    @property
    def best_rival(self) -> Line | None:
        """The baseline with the best score among those that a household could play."""
        rivals = (rival for rival in self._scenario.ranked_baselines if not rival.row.label)
        return next((self._line(rival.name, "", [rival.row]) for rival in rivals), None)

    def _line(
        self,
        name: str,
        detail: str,
        rows: Sequence[PolicyRow],
        tags: Sequence[str] = (),
        colour: str | None = None,
    ) -> Line:
        """Of one run or baseline, or the mean of several runs."""
        cells = {column.key: Cell() for column in (_NASH_CONV, _EXPLOITABILITY, *_BRACKET)}
        for measure, decimals in self._decimals.items():
            cells[measure] = _cell([e for row in rows if (e := row.estimate(measure))], decimals)
        if brackets := [bracket for row in rows if (bracket := row.bracket)]:
            cells |= _bracket_cells(brackets, self._bracket_decimals(brackets))
        system = {key: _system_figure(rows, key) for key in rows[0].system}
        for key in self._scenario.beside_exploitability:
            cells[f"system.{key}"] = Cell(_system_figure(rows, key), runs=len(rows))
        return Line(name, detail, cells, system, _basis(brackets), tags, colour, len(rows))

    def _bracket_decimals(self, brackets: Sequence[Exploitability]) -> int:
        """As for regret, and up to two more for a bracket that is far smaller."""
        size = max(abs((bracket.at_most or bracket.at_least).mean) for bracket in brackets)
        coarse = self._decimals["regret"]
        return min(max(coarse, _decimals(size, 2) if size else 0), coarse + 2, _MAX_DECIMALS)

    def _decimals_of(self, measure: Measure, digits: int) -> int:
        """Enough for the status quo, and up to two more for a learner that is far smaller."""
        before = abs(getattr(self._results.policies[self._results.status_quo], measure) or 0.0)
        learned = abs(getattr(self._results.learned, measure) or 0.0)
        coarse = _decimals(max(before, learned), digits)
        return min(max(coarse, _decimals(learned, 2)), coarse + 2, _MAX_DECIMALS)


def overview_columns(scenarios: Sequence[Tables]) -> list[Column]:
    """Those that every game has, and those of the others that one of these has."""
    had = {column for tables in scenarios for column in tables.columns + tables.summary_columns}
    return [_SCORE, _REGRET, *(column for column in (_NASH_CONV, _EXPLOITABILITY) if column in had)]


def _cell(estimates: Sequence[Estimate], decimals: int) -> Cell:
    if not estimates:
        return Cell()
    mean, low, high = (_number(x, decimals) for x in vars(_over_runs(estimates)).values())
    span = f"[{low}, {high}]" if len(estimates) == 1 else f"{low} to {high}"
    return Cell(mean, span, len(estimates))


def _over_runs(estimates: Sequence[Estimate]) -> Estimate:
    """One run's own, or the mean of several with their lowest and highest."""
    means = [estimate.mean for estimate in estimates]
    several = Estimate(statistics.fmean(means), min(means), max(means))
    return several if len(means) > 1 else estimates[0]


def _bracket_cells(brackets: Sequence[Exploitability], decimals: int) -> dict[str, Cell]:
    lower = [bracket.at_least for bracket in brackets]
    upper = [bracket.at_most for bracket in brackets if bracket.at_most]
    ends = [lower, upper] if len(upper) == len(lower) else [lower]
    payoff = statistics.fmean(bracket.payoff for bracket in brackets)
    shares = [_over_runs(end).share_of(payoff) for end in ends]
    share = "" if None in shares else _from_to([f"{x:z.0%}" for x in shares if x is not None])
    cells = [_cell(end, decimals) for end in ends]
    is_round = any(bracket.scope == "round" for bracket in brackets)
    span = ", ".join(filter(None, [share and f"{share} of the payoff", "in one round" * is_round]))
    return {
        "exploitability": Cell(_from_to([cell.value for cell in cells]), span, len(lower)),
        "share": Cell(share or MISSING),
        **dict(zip(("at_least", "at_most"), cells, strict=False)),
    }


def _from_to(ends: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys(ends)) if len(ends) > 1 else f"≥ {ends[0]}"


def _basis(brackets: Sequence[Exploitability]) -> str:
    if not brackets:
        return ""
    spans = {"Over an episode" if b.scope == "episode" else "In one round" for b in brackets}
    ways = dict.fromkeys(bracket.found_by for bracket in brackets)
    if not all(bracket.at_most for bracket in brackets):
        is_blank = not any(bracket.at_least.mean for bracket in brackets)
        upper = "No upper end is known" + ", so a gain may still exist" * is_blank
    elif any(bracket.at_most_is_estimate for bracket in brackets):
        upper = "The upper end is an estimate"
    else:
        upper = "The upper end is proven, in expectation"
    return f"{' or '.join(sorted(spans))}. The lower end is from {' or '.join(ways)}. {upper}."


def _system_figure(rows: Sequence[PolicyRow], name: str) -> str:
    values = [value for row in rows if (value := row.system.get(name)) is not None]
    return short_number(statistics.fmean(values)) if values else MISSING


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size))) if size else 2


def _number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")
