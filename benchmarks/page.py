"""Tables as Markdown, and their places in a page whose other text is left as it is."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from dsm_envs import InputError

Row = Mapping[str, object]
Table = Sequence[Row]


def figure(value: float) -> str:
    """Two significant digits, which is all that a timing holds."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 else f"{rounded:#.2g}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{figure(seconds)} s"
    return f"{figure(1e3 * seconds)} ms" if seconds >= 1e-4 else f"{figure(1e6 * seconds)} µs"


def markdown(table: Table) -> str:
    names = list(table[0])
    rows = [names, *([_cell(row[name]) for name in names] for row in table)]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(names) + "|", *lines[1:]])


def with_section(page: Path, name: str, text: str) -> str:
    """The page's text, with `text` between the section's two marks."""
    opening, closing = f"<!-- measured: {name} -->", "<!-- end -->"
    try:
        before, _, rest = page.read_text("utf-8").partition(opening)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{page}: cannot be read ({error}). Copy the manual's there.") from None
    old, closed, after = rest.partition(closing)
    if not closed or "<!--" in old:
        raise InputError(f"{page}: has no place for {name}. Add {opening} and then {closing}.")
    return f"{before}{opening}\n\n{text}\n\n{closing}{after}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return figure(value)
    return f"{value:,}" if isinstance(value, int) else str(value)
