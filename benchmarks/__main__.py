"""python -m benchmarks [SECTION ...] [--quick] [--page FILE]"""

import argparse
import importlib
import os
import time
from collections.abc import Sequence
from pathlib import Path

import benchmarks
from benchmarks.page import markdown, with_section
from benchmarks.timing import FULL, QUICK
from dsm_agents.output.files import write_atomically
from dsm_envs.support.errors import InputError, unknown_name

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
# Each is a module here with `tables(effort)`, and a marked place in the page.
SECTIONS = (
    "steps",
    "views",
    "training",
    "solvers",
    "parallel_auctions",
    "tcl_game",
    "tcl_real_time",
    "plan_auction",
    "flex_auction",
    "rebate_game",
    "scaling",
    "cores",
    "startup",
)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=benchmarks.__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="tiny sizes; writes only to a --page")
    parser.add_argument("--page", type=Path, help="the page to fill in, in place of the manual's")
    options = parser.parse_args(arguments)
    page = options.page or (None if options.quick else PAGE)
    sections = options.sections or SECTIONS
    try:
        for name in sections:
            if name not in SECTIONS:
                raise InputError(unknown_name("section", name, SECTIONS))
            if page:
                # A page that cannot take a section is refused before minutes are spent on it.
                with_section(page, name, "")
        for name in sections:
            started, module = time.monotonic(), importlib.import_module(f"benchmarks.{name}")
            text = "\n\n".join(map(markdown, module.tables(QUICK if options.quick else FULL)))
            print(f"## {name}, in {time.monotonic() - started:.0f} s\n\n{text}\n", flush=True)
            if page:
                write_atomically(page, with_section(page, name, text).encode())
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    os.environ["DSM_KEEP_RESULTS"] = "0"  # a result from the cache measures nothing
    main()
