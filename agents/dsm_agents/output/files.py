"""Writing results: text, JSON, CSV and figures, each atomically."""

import csv
import io
import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.support.atomic import replace_file
from dsm_envs.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PATIENCE_S = 3.0
"""How long a write waits for another program to let go of the file."""

# A spreadsheet runs a cell that begins with one of these, also after blanks.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I | re.ASCII)
# Where the locale splits cells at semicolons or tabs, a cell can begin inside our text.
_AFTER_SEPARATOR = re.compile(r"(?<=[;\t\n])(?=[ \"]*[=+\-@])")

_log = logging.getLogger("dsm_envs")


class WriteError(InputError):
    """`fault` is the message without its advice, for a caller that has better."""

    fault: str

    @classmethod
    def of(cls, path: Path, error: OSError, option: str = "--out") -> "WriteError":
        fault = f"{path}: cannot be written ({error.strerror or error})."
        refusal = cls(f"{fault} Choose another place with {option}.")
        refusal.fault = fault
        return refusal


class Dispensable:
    """A write that is repeated as work goes on, and whose failure must not end that work."""

    def __init__(self, consequence: str) -> None:
        self._consequence, self.has_failed = consequence, False

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Warns of the first failure in a row."""
        try:
            yield
        except WriteError as error:
            if not self.has_failed:
                _log.warning("%s %s", error.fault, self._consequence)
            self.has_failed = True
        else:
            self.has_failed = False


def write_atomically(
    path: Path, content: str | bytes, option: str = "--out", patience_s: float = PATIENCE_S
) -> None:
    """`option` is the flag with which the user chose the place."""
    try:
        replace_file(path, content.encode() if isinstance(content, str) else content, patience_s)
    except OSError as error:
        raise WriteError.of(path, error, option) from None


def set_aside(path: Path) -> Path:
    """Rename a damaged file, so that it is neither in the way nor lost."""
    names = (path.with_suffix(f".damaged-{number}{path.suffix}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise WriteError.of(path, error) from None


def to_json(data: Any) -> str:
    """Strict JSON, in which an undefined number is null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False) + "\n"


def to_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """A column for each key, in order of first appearance. None and NaN are empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers stay as
    they are, also those given as text. Lists and dictionaries are written as JSON.
    """
    rows = list(rows)
    names = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if names:
        writer.writerow(map(_cell, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def write_figure(path: Path, figure: "Figure", option: str = "--out") -> None:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    write_atomically(path, image.getvalue(), option)


def _cell(value: Any) -> Any:
    value = _plain(value)
    if value is None or isinstance(value, int | float):
        return value
    text = json.dumps(value, default=str) if isinstance(value, dict | list) else str(value)
    if _NUMBER.fullmatch(text):
        return text
    text = _AFTER_SEPARATOR.sub("'", re.sub(r"\r\n?", "\n", text))
    return f"'{text}" if _FORMULA.match(text) else text


def _plain(data: Any) -> Any:
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not np.isfinite(data) else data
