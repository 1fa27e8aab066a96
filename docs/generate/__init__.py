"""Writes the manual's tables from the code. Run `python -m docs.generate` in the checkout.

A page marks the place of a table with `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import re
from pathlib import Path

from . import environments, interface

DOCS = Path(__file__).parents[1]

_BLOCK = re.compile(r"<!-- generated: (\w+) -->\n.*?<!-- end -->", re.DOTALL)
_TABLES = {
    "observation": environments.observation,
    "settings": environments.settings,
    "wrappers": environments.wrappers,
    "baselines": environments.baselines,
    "public_names": lambda page: interface.table_of_names(),
}


def regenerated(page: Path) -> str:
    """The page's text with today's tables. An environment's page is named after it."""

    def block(found: re.Match[str]) -> str:
        return f"<!-- generated: {found[1]} -->\n{_TABLES[found[1]](page.stem)}\n<!-- end -->"

    return _BLOCK.sub(block, page.read_text("utf-8"))
