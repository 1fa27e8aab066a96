"""Small pieces of Markdown."""

import inspect
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column that is empty in every row is left out."""
    rows = list(rows)
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]

    def line(cells: Sequence[str]) -> str:
        kept = (" ".join(cells[column].split()).replace("|", r"\|") for column in used)
        return "| " + " | ".join(kept) + " |"

    return "\n".join([line(header), "|" + "---|" * len(used), *map(line, rows)])


def names(entries: Iterable[object]) -> str:
    return ", ".join(f"`{entry}`" for entry in entries)


def own_docstring(cls: type) -> str:
    """On one line, and never a base class's."""
    return " ".join(inspect.cleandoc(vars(cls).get("__doc__") or "").split())


def number(value: float) -> str:
    return f"{value:,g}".replace("e-0", "e-").replace("e+0", "e")
