"""Tables and progress bars. Text is never read as markup, since it may come from a user."""

import io
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress as Bar
from rich.progress import TimeElapsedColumn
from rich.table import Table

from dsm_baselines.core.reproduction import Progress

_LOG_EVERY_S = 15.0


def format_table(rows: Sequence[Mapping[str, Any]], left: int = 1) -> str:
    """Rows as aligned text that is never cut or wrapped. The first `left` columns hold words."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(names):
        table.add_column(name, justify="left" if index < left else "right")
    for row in rows:
        table.add_row(*(format_value(row.get(name)) for name in names))
    text = io.StringIO()
    Console(file=text, width=1000, markup=False, emoji=False, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def format_value(value: Any) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value + 0.0:.6g}"
    return str(value)


@contextmanager
def progress_bar(title: str, shown: bool) -> Iterator[Progress]:
    """On standard error: a bar in a terminal, and a line now and then in a log."""
    console = Console(stderr=True, markup=False, highlight=False)
    if not shown:
        yield lambda share: None
    elif console.is_interactive or console.is_jupyter:
        columns = (*Bar.get_default_columns(), TimeElapsedColumn())
        with Bar(*columns, console=console, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda share: bar.update(task, completed=share)
    else:
        started = logged = time.monotonic()

        def log(share: float) -> None:
            nonlocal logged
            if (now := time.monotonic()) - logged >= _LOG_EVERY_S:
                logged = now
                console.print(f"{title}: {min(share, 1):.0%} after {now - started:.0f} s")

        console.print(f"{title}...")
        yield log
