"""From the results files to docs/leaderboard.md."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from benchmarks.leaderboard.learners import BASELINES, FOLDER, RESULTS_FOLDER, Entry
from dsm_agents import BenchmarkResult
from dsm_agents.benchmarking.boards import find_board
from dsm_agents.benchmarking.results import Figures, over_seeds
from dsm_envs import InputError
from dsm_envs.core.registry import find_game

PAGE_PATH = FOLDER.parents[1] / "docs" / "leaderboard.md"
SOLVED_FROM_SCORE = 0.9
# Of the distance from the status quo to the reference. Solvers' versions differ by less.
_SAME_DAYS = 0.002
_CODE = " " * 4

Results = Mapping[str, Mapping[str, BenchmarkResult]]
"""By board, and by the name of the file."""


@dataclass(frozen=True)
class Row:
    """A baseline's figures, or a learner's for each seed. `row["name"]` is their mean."""

    seeds: tuple[Figures, ...]
    result: BenchmarkResult | None = None
    """A learner's."""

    def __getitem__(self, figure: str) -> float | None:
        found = self.with_margin(figure)
        return found and found[0]

    def with_margin(self, figure: str) -> tuple[float, float] | None:
        return over_seeds(self.seeds, lambda seed: _figure(seed, figure))

    def each(self, figure: str) -> list[Any]:
        return [_figure(seed, figure) for seed in self.seeds]


def _figure(seed: Figures, name: str) -> Any:
    if name == "share":
        bracket = seed.exploitability
        is_telling = bracket and abs(bracket.payoff) > 0.1 * bracket.at_least
        return bracket.at_least / abs(bracket.payoff) if bracket and is_telling else None
    holders = (seed, seed.exploitability, seed.training)
    own = (getattr(each, name) for each in holders if each and name in type(each).model_fields)
    return next(own, seed.system.get(name))


def read_results(entries: Mapping[str, Entry], folder: Any = RESULTS_FOLDER) -> Results:
    """Every file in a board's folder is a row, if it was played on the days of its baselines."""
    results = {}
    for board in entries:
        paths = sorted((folder / board).glob("*.json"))
        found = results[board] = {path.stem: BenchmarkResult.read(path) for path in paths}
        if missing := [row for row in (BASELINES, "tuned") if row not in found]:
            raise InputError(f"{board} lacks a result. Add: --measure {board}/{missing[0]}")
        for path in paths:
            if fault := _mismatch(found[path.stem], found[BASELINES], path.stem == BASELINES):
                raise InputError(f"{path}: {fault}. Run dsm benchmark {board} again.")
    return results


def _mismatch(row: BenchmarkResult, board: BenchmarkResult, is_board: bool) -> str | None:
    if (row.board, row.episodes) != (board.board, board.episodes):
        return f"is of {row.episodes} episodes of the board {row.board}"
    if not (row.seeds or is_board):
        return "holds no policy"
    ends = {end: board.baselines[end].quantity for end in (board.status_quo, board.reference)}
    allowed = _SAME_DAYS * (max(ends.values()) - min(ends.values()))
    for end, quantity in ends.items():
        if end not in row.baselines or abs(row.baselines[end].quantity - quantity) > allowed:
            return f"its {end} is not the board's, so it played other days or other rules"
    return None


def rows_of(results: Mapping[str, BenchmarkResult]) -> dict[str, Row]:
    """Learners by their files' names, and baselines by their own."""
    learners = {stem: Row(each.seeds, each) for stem, each in results.items() if stem != BASELINES}
    baselines = {name: Row((each,)) for name, each in results[BASELINES].baselines.items()}
    for name in learners.keys() & baselines.keys():
        raise InputError(f"{name}.json has the name of a baseline. Rename the file.")
    return learners | baselines


def leads_with_exploitability(board_name: str) -> bool:
    board = find_board(board_name)
    game = find_game(board.game)
    return bool(game and game.beside_exploitability and board.arrangement == "self_play")


def is_solved(board_name: str, rows: Mapping[str, Row]) -> bool:
    """Where the score says little, a rule's high score does not solve the game."""
    is_high = (rows["rule"]["score"] or 0) >= SOLVED_FROM_SCORE
    return is_high and not leads_with_exploitability(board_name)


def page_text(entries: Mapping[str, Entry], results: Results) -> str:
    rows = {board: rows_of(found) for board, found in results.items()}
    solved = [board for board in entries if is_solved(board, rows[board])]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"score": _score, "number": _number, "percent": _percent}
    text = environment.get_template("page.md.jinja").render(
        rows,
        rows=rows,
        entries=entries,
        facts={board: found[BASELINES] for board, found in results.items()},
        open_boards=[board for board in entries if board not in solved],
        solved_boards=solved,
        solved_from=SOLVED_FROM_SCORE,
        find_board=find_board,
        table=lambda board: _table(board, entries[board], rows[board]),
        cell=_cell,
        bracket=_bracket,
        row_name=_row_name,
        as_text=as_text,
        as_block=_as_block,
        cpu_s=[s for board in rows.values() for r in board.values() for s in r.each("cpu_s") if s],
        holds=_holds,
    )
    return "\n\n".join(map(_filled, re.split(r"\n{2,}", text.strip()))) + "\n"


def as_text(text: str) -> str:
    """A contributor's words, which must not become markup, a link or another cell."""
    return re.sub(r"[^\w ,'-]|_", lambda found: f"&#{ord(found[0])};", " ".join(text.split()))


def _as_block(text: str) -> str:
    """A contributor's sentences as a block of code, where nothing is markup."""
    words = " ".join(text.split())
    return textwrap.indent(textwrap.fill(words, 96, break_on_hyphens=False), _CODE)


def _filled(block: str) -> str:
    """Paragraphs are wrapped once their figures are in."""
    if block.startswith(("|", "#", "`" * 3, "<!--", "- ", _CODE)):
        return block
    return textwrap.fill(
        " ".join(block.split()), 100, break_on_hyphens=False, break_long_words=False
    )


def _holds(condition: bool, claim: str) -> str:
    """The page's words about its figures are checked, so that new results cannot belie them."""
    if not condition:
        raise InputError(f"page.md.jinja: the results do not bear out '{claim}'. Rewrite it.")
    return claim


def _table(board: str, entry: Entry, rows: Mapping[str, Row]) -> str:
    order = sorted(rows, key=lambda name: -(rows[name]["score"] or 0.0))
    if leads_with_exploitability(board):
        order.sort(key=lambda name: math.inf if (gain := rows[name]["at_least"]) is None else gain)
    lines = []
    for name in order:
        row, result = rows[name], rows[name].result
        lines.append(
            {
                "Policy": _row_name(name, row),
                "Score": _cell(row, "score"),
                "Each seed": ", ".join(map(_score, row.each("score"))) if result else "",
                "Exploitability": _bracket(row),
                "Of the payoff": _of_the_payoff(row) if leads_with_exploitability(board) else "",
                "Regret": _number(row["regret"]),
                **{heading: _number(row[figure]) for figure, heading in entry.figures.items()},
                "Training": f"{row['cpu_s']:.0f} s, {(row['steps'] or 0) / 1e6:.2g}M"
                if row["cpu_s"] is not None
                else "",
            }
        )
    shown = [heading for heading in lines[0] if any(line[heading] for line in lines)]
    cells: list[Sequence[str]] = [shown, ["---", *["---:"] * (len(shown) - 1)]]
    cells += [[line[heading] for heading in shown] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _row_name(name: str, row: Row) -> str:
    if row.result:
        return f"**{as_text(row.result.name)}**"
    return f"`{name}` ({row.seeds[0].label})" if row.seeds[0].label else f"`{name}`"


def _bracket(row: Row) -> str:
    ends = [_number(row[end]) for end in ("at_least", "at_most") if row[end] is not None]
    return f"≥ {ends[0]}" if len(ends) == 1 else " to ".join(dict.fromkeys(ends))


def _of_the_payoff(row: Row) -> str:
    if row["at_least"] is None:
        return ""
    return ", ".join(_percent(share) or "no payoff" for share in row.each("share"))


def _cell(row: Row, figure: str) -> str:
    """A score with its 95% interval: over a learner's seeds, or over a baseline's days."""
    if (found := row.with_margin(figure)) is None:
        return ""
    if len(row.seeds) > 1:
        return f"{_score(found[0])} ± {found[1]:.2f}"
    interval = row.seeds[0].score_interval if figure == "score" else None
    if not interval or _score(interval[0]) == _score(interval[1]):
        return _score(found[0])
    return f"{_score(found[0])} [{_score(interval[0])}, {_score(interval[1])}]"


def _score(value: float | None) -> str:
    return "" if value is None else f"{value:z.2f}".replace("-", "−")


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def _number(value: float | None) -> str:
    """Three significant digits, and at most four decimals."""
    if value is None:
        return ""
    if abs(value) < 5e-5:
        return "0"
    decimals = min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    return f"{value:,.{decimals}f}".replace("-", "−")
