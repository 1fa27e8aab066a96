"""An evaluation for reading: as text, and as a notebook's table."""

import textwrap
from html import escape
from typing import TYPE_CHECKING, Any

from dsm_agents.evaluation.measures import decimals_for
from dsm_agents.evaluation.wording import brackets_in_words
from dsm_agents.output.console import format_table, format_value

if TYPE_CHECKING:
    from dsm_agents.evaluation.scores import Evaluation

_TEXT_WIDTH = 100

_Table = list[dict[str, Any]]


def as_text(result: "Evaluation") -> str:
    def filled(lines: list[str]) -> str:
        wrapper = textwrap.TextWrapper(_TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(map(wrapper.fill, lines))

    tables = map(format_table, _tables(result))
    return "\n\n".join([filled(_opening(result)), *tables, filled(_notes(result))])


def as_html(result: "Evaluation") -> str:
    def row(tag: str, cells: list[str | None]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escape(format_value(c))}</{tag}>" for c in cells) + "</tr>"
        )

    tables = [
        f"<table><thead>{row('th', list(table[0]))}</thead><tbody>"
        + "".join(row("td", list(cells.values())) for cells in table)
        + "</tbody></table>"
        for table in _tables(result)
    ]
    notes = "".join(f"<li>{escape(note)}</li>" for note in _notes(result))
    return f"<p>{'<br>'.join(map(escape, _opening(result)))}</p>{''.join(tables)}<ul>{notes}</ul>"


def _opening(result: "Evaluation") -> list[str]:
    days = "unseen" if result.split == "test" else result.split
    return [result.heading, f"Means over {result.episodes:,} {days} episodes, with 95% intervals."]


def _tables(result: "Evaluation") -> list[_Table]:
    status_quo = result[result.status_quo]
    decimals = decimals_for(status_quo.quantity.mean)
    of_gains = max(decimals, decimals_for(status_quo.regret.mean) - 1 if status_quo.regret else 0)
    scores: _Table = []
    brackets: _Table = []
    for name, row in result.policies.items():
        scores.append(
            {
                "policy": f"{name} ({row.label})" if row.label else name,
                result.quantity: row.quantity.format(decimals),
                "score": row.score and row.score.format(2),
                "regret": row.regret and row.regret.format(of_gains),
            }
        )
        if result.n_households > 1 and result.arrangement != "solo":
            scores[-1]["NashConv"] = row.nash_conv and row.nash_conv.format(of_gains)
        if bracket := row.exploitability:
            shares = [f"{share:z.0%}" for share in bracket.shares() if share is not None]
            beside = {key: row.system[key] for key in result.beside_exploitability}
            brackets.append(
                {
                    "exploitability": name,
                    "at least": bracket.at_least.format(of_gains),
                    "at most": bracket.at_most and bracket.at_most.format(of_gains),
                    "of the payoff": " to ".join(shares) or None,
                    **{key: f"{mean:.{decimals_for(mean)}f}" for key, mean in beside.items()},
                }
            )
    tables = [brackets, scores] if result.beside_exploitability else [scores, brackets]
    return [table for table in tables if table]


def _notes(result: "Evaluation") -> list[str]:
    """Only what changes the reading of the table. A game's page describes every baseline."""
    rows, reference = result.policies, result[result.reference]
    brackets = {name: row.exploitability for name, row in rows.items() if row.exploitability}
    return [
        f"Score: 0 is {result.status_quo} and 1 is {result.reference}."
        + ("" if reference.score else " They hardly differ here, so there is none."),
        *(
            f"{name}: {row.description}."
            for name, row in rows.items()
            if row.description and (row is reference or row.is_informed)
        ),
        f"Regret: {result.regret_kind}.",
        *brackets_in_words(brackets),
        *result.notes,
    ]
