"""Results as text for people."""

import sys
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from dsm_agents.output.console import format_table, format_value
from dsm_agents.output.files import to_json
from dsm_baselines.core.reproduction import Reproduction

_MAX_LIST_ENTRIES = 48


def show(data: Any, text: str, as_json: bool) -> None:
    sys.stdout.write(to_json(data) if as_json else text + "\n")


def wrapped(lines: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def catalogue_text(catalogue: Mapping[str, Any]) -> str:
    games = [
        {"game": env_id, "what the households do": summary}
        for entry in catalogue["environments"]
        for env_id, summary in entry["games"].items()
    ]
    blocks = [format_table(games, left=2)] if games else []
    for entry in catalogue["environments"]:
        details = [entry["summary"], f"policies: {', '.join(entry['policies'])}"]
        details.append(f"dsm reproduce {' | '.join(entry['papers'])}" if entry["papers"] else "")
        body = textwrap.indent(wrapped(filter(None, details)), "  ")
        blocks.append(f"{entry['name']}  ({entry['id']})\n{body}")
    configs = [{"config": name, "description": text} for name, text in catalogue["configs"].items()]
    trained = wrapped([f"Trained policies: {', '.join(catalogue['pretrained'])}"])
    return "\n\n".join([*blocks, format_table(configs, left=2), trained])


def solution_text(solution: Mapping[str, Any]) -> str:
    """Entries with parts become a table of their single values. The rest follows by name."""
    shown = {name: value for name, value in solution.items() if name not in ("notes", "instance")}
    rows, lines = [], []
    for name, value in shown.items():
        if isinstance(value, Mapping):
            singles = {
                key: part for key, part in value.items() if not isinstance(part, list | dict)
            }
            rows.append({"": name, **singles})
            lines += [
                f"{name}.{key}: {_listed(part)}"
                for key, part in value.items()
                if key not in singles
            ]
        else:
            lines.append(f"{name}: {_listed(value)}")
    parts = [format_table(rows) if rows else "", wrapped(lines), wrapped(solution.get("notes", ()))]
    return "\n\n".join(filter(None, parts))


def summary_text(summary: Mapping[str, Any]) -> str:
    more = ", ..." if summary["n_series"] > len(summary["series"]) else ""
    shown = {**summary, "series": ", ".join(map(repr, summary["series"])) + more}
    facts = [f"{name}: {format_value(value)}" for name, value in shown.items() if name != "notes"]
    return wrapped([*facts, *summary["notes"]])


def reproduction_text(result: Reproduction) -> str:
    tables = [f"{title}\n{format_table(rows)}" for title, rows in result.tables.items()]
    claims = [
        f"Not a test, since {claim.no_test_because}: {claim.statement}. Measured: {claim.evidence}."
        if claim.no_test_because
        else f"{'Holds' if claim.holds else 'Does not hold'}: {claim.statement}. "
        f"Measured: {claim.evidence}."
        for claim in result.claims
    ]
    return "\n\n".join(
        filter(None, [result.title, *tables, wrapped(claims), wrapped(result.notes)])
    )


def _listed(value: Any) -> str:
    if not isinstance(value, list | dict):
        return format_value(value)
    if len(value) > _MAX_LIST_ENTRIES or any(isinstance(entry, list | dict) for entry in value):
        return f"{len(value)} entries (see --json)"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_listed(part)}" for key, part in value.items())
    return " ".join(format_value(round(x, 4) if isinstance(x, float) else x) for x in value)
