"""Columns that have only spaces between them."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import TextIO

from dsm_envs.data.reading.cells import is_number, parse_stamp, trimmed
from dsm_envs.data.reading.request import Request

# A space also stands inside a stamp, and between a name and its unit.
_CELL = re.compile(r'"[^"]*"|\S+(?: (?i:[ap]m)(?!\S)|\s[(\[][^()\[\]]*[)\]])?')
_CELL_OR_STAMP = re.compile(
    rf"\d+[-./]\d+[-./]\d+\s+\d+:\d\d\S*(?: (?i:[ap]m)(?!\S))?|{_CELL.pattern}"
)
_OTHER_SEPARATOR = re.compile(r"[\t;|]|\D,|,\D|:\d\d,|[-./]\d+[-./]\d+,")
_ONE_NUMBER = re.compile(r"\W{0,2}[1-9]\d{0,2}( \d{3})+([.,]\d+)?\D*")


def has_spaces_between_columns(lines: Sequence[str]) -> bool:
    """Judging by lines of data."""

    def has(line: str) -> bool:
        return not _OTHER_SEPARATOR.search(line) and _understood(_CELL_OR_STAMP.findall(line)) > 1

    # 1 234 is one number or two, and so tells nothing.
    telling = [
        line[:1000].strip() for line in lines if not _ONE_NUMBER.fullmatch(line[:1000].strip())
    ]
    return 2 * sum(map(has, telling)) > len(telling)


def with_tabs(request: Request, text: TextIO, first_lines: Sequence[str]) -> TextIO:
    """The same lines with tabs between their cells. A title stays in one piece."""
    data = [line for line in first_lines if _is_data(_CELL.findall(line))]
    if not data:
        return text
    widths = {
        cell: Counter(len(cell.findall(line)) for line in data).most_common(1)[0][0]
        for cell in (_CELL_OR_STAMP, _CELL)
    }
    first = next(line for line in data if len(_CELL.findall(line)) == widths[_CELL])
    above = first_lines[: first_lines.index(first)]
    # The header tells whether a date and its time are one column or two.
    header = next((line for line in reversed(above) if re.search(r"\w", line)), "")
    cell = next((cell for cell in widths if _names(header, widths[cell])), _CELL_OR_STAMP)

    text.seek(0)
    tabbed = io.StringIO()
    for index, written in enumerate(text):
        line = trimmed(written)
        cells = cell.findall(line)
        if index < len(above) or len(cells) != widths[cell]:
            if index >= len(above) and len(cells) > 1 and _is_data(cells):
                raise request.error(
                    f"this row has {len(cells)} cells and the others have {widths[cell]}, so it is "
                    "open which is which. Write '-' for a missing value.",
                    index + 1,
                )
            cells = _names(line, widths[cell]) or [" ".join(line.split())]
        tabbed.write("\t".join(cells) + "\n")
    tabbed.seek(0)
    return tabbed


def _names(line: str, width: int) -> list[str]:
    line = re.sub(r"^\s*#\s+", "", line).strip()
    splits = (re.split(r"\s{2,}", line), _CELL.findall(line))
    return next((names for names in splits if len(names) == width), [])


def _is_data(cells: Sequence[str]) -> bool:
    return 2 * _understood(cells[:50]) >= len(cells[:50]) > 0


def _understood(cells: Sequence[str]) -> int:
    return sum(bool(is_number(cell) or parse_stamp(cell)) for cell in cells)
