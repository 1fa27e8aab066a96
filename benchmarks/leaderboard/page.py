"""From results.json to docs/leaderboard.md."""

import math
import re
import statistics
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
from scipy.stats import t as students_t

from benchmarks.leaderboard.boards import FOLDER, Board
from dsm_agents import load_config
from dsm_envs import InputError

PAGE_PATH = FOLDER.parents[1] / "docs" / "leaderboard.md"


@dataclass(frozen=True)
class Row:
    """A baseline's figures, or a learner's for each seed. `row.name` is their mean."""

    seeds: list[Mapping[str, Any]]

    def __getitem__(self, figure: str) -> float | None:
        values = self.each(figure)
        return None if None in values else statistics.fmean(values)

    def each(self, figure: str) -> list[Any]:
        return [seed.get(figure) for seed in self.seeds]

    def interval(self, figure: str) -> tuple[float, float] | None:
        """95%: by Student's t over a learner's seeds, or a baseline's bootstrap over the days."""
        mean, count = self[figure], len(self.seeds)
        if mean is None or count == 1:
            return self.seeds[0].get(f"{figure}_interval")
        error = statistics.stdev(self.each(figure)) / math.sqrt(count)
        margin = float(students_t.ppf(0.975, count - 1)) * error
        return mean - margin, mean + margin


def rows_of(result: Mapping[str, Any]) -> dict[str, Row]:
    learners = {name: Row(list(seeds.values())) for name, seeds in result["learners"].items()}
    return learners | {name: Row([figures]) for name, figures in result["baselines"].items()}


def page_text(boards: Mapping[str, Board], results: Mapping[str, Any]) -> str:
    if missing := [name for name in boards if name not in results]:
        raise InputError(f"results.json lacks {', '.join(missing)}. Run each with --measure.")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"score": _score, "number": _number, "percent": "{:.1%}".format}
    text = environment.get_template("page.md.jinja").render(
        {name: rows_of(result) for name, result in results.items()},
        boards=boards,
        results=results,
        table=lambda name: _table(boards[name], results[name]),
        total_cpu_s=sum(
            seed.get("cpu_s", 0)
            for result in results.values()
            for seeds in result["learners"].values()
            for seed in seeds.values()
        ),
        holds=_holds,
        learner_name=learner_name,
    )
    return "\n\n".join(map(_filled, re.split(r"\n{2,}", text.strip()))) + "\n"


def _filled(block: str) -> str:
    """Paragraphs are wrapped once their figures are in."""
    if block.startswith(("|", "#", "`" * 3, "<!--", "1. ")):
        return block
    return textwrap.fill(" ".join(block.split()), 100, break_on_hyphens=False)


def _holds(condition: bool, claim: str) -> str:
    """The page's words about its figures are checked, so that new results cannot belie them."""
    if not condition:
        raise InputError(f"page.md.jinja: the results do not bear out '{claim}'. Rewrite it.")
    return claim


def _table(board: Board, result: Mapping[str, Any]) -> str:
    rows, is_solo = rows_of(result), result["arrangement"] == "solo"
    gains = {"regret": "Regret"} if is_solo else {"nash_conv": "NashConv"}
    order = sorted(rows, key=lambda name: -(rows[name]["score"] or 0.0))
    if any(row["at_least"] is not None for row in rows.values()):
        gains = {"at_least": "Exploitable by at least", "at_most": "At most", "payoff": "Payoff"}
        order.sort(key=lambda name: math.inf if (gain := rows[name]["at_least"]) is None else gain)
    columns = gains | board.figures
    headings = ["Policy", "Score", "Each seed", *columns.values(), "Training"]
    lines = [headings, ["---", *["---:"] * (len(headings) - 1)]]
    for name in order:
        row, is_trained = rows[name], name in board.learners
        label = f"`{name}`" if name.isidentifier() else name
        label = f"**{learner_name(board, name)}**" if is_trained else label
        lines.append(
            [
                label
                + (" (bound)" if row["is_bound"] else " (informed)" if row["is_informed"] else ""),
                _with_interval(row, "score", _score),
                ", ".join(map(_score, row.each("score"))) if len(row.seeds) > 1 else "",
                *(_with_interval(row, figure, _number) for figure in columns),
                f"{row['cpu_s']:.0f} s, {(row['steps'] or 0) / 1e3:,.0f}k" if is_trained else "",
            ]
        )
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def learner_name(board: Board, name: str) -> str:
    """PPO that replays the simulator's state must not pass for Stable-Baselines3's own."""
    learner = board.learners[name]
    series = {"prices": "synthetic"} if board.needs_prices else {}
    config = load_config(learner.config or board.config, board.set | learner.set | series)
    return name.replace("PPO", "PPO with tries") if config.train.tries > 1 else name


def _with_interval(row: Row, figure: str, written: Any) -> str:
    interval = row.interval(figure)
    if not interval or interval[0] == interval[1]:
        return written(row[figure])
    if len(row.seeds) == 1:
        return f"{written(row[figure])} [{written(interval[0])}, {written(interval[1])}]"
    decimals = len(written(row[figure]).partition(".")[2])
    return f"{written(row[figure])} ± {(interval[1] - interval[0]) / 2:.{decimals}f}"


def _score(value: float | None) -> str:
    return "" if value is None else f"{value:z.2f}".replace("-", "−")


def _number(value: float | None) -> str:
    """Three significant digits, and at most four decimals."""
    if value is None:
        return ""
    if abs(value) < 5e-5:
        return "0"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    return f"{value:,.{decimals}f}".replace("-", "−")
