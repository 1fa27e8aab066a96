"""The manual as a site. The pages stay plain Markdown, and what Sphinx needs is added here."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT))

from docs.generate.interface import public_modules  # noqa: E402

project = html_title = "dsm-envs"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/site/*.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["tables.css"]
html_show_copyright = False
html_additional_pages = {"index": "index.html"}
templates_path = ["templates"]

CONTENTS = {
    "Start": "getting_started concepts",
    "Games": "parallel_auctions tcl_game tcl_real_time plan_auction flex_auction rebate_game",
    "How to": "libraries training community data audit benchmark sweeps trackers report "
    "adding_a_mechanism",
    "Results": "leaderboard papers performance",
    "Reference": "measures instances solvers limits architecture reference site/api",
    "Project": "../CONTRIBUTING",
}


def _toctrees() -> str:
    trees = (
        f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n"
        + "".join(f"docs/{page}\n" for page in pages.split())
        + "```"
        for caption, pages in CONTENTS.items()
    )
    return "\n\n".join(trees)


def _api() -> str:
    return "".join(
        f"\n{name}\n{'-' * len(name)}\n\n.. automodule:: {name}\n   :members:\n"
        "   :undoc-members:\n   :exclude-members: model_config, model_post_init\n"
        for name in (module.__name__ for module in public_modules())
    )


def _complete(app, page: str, source: list[str]) -> None:
    def without_folders(link: re.Match[str]) -> str:
        return link[1] if ((ROOT / page).parent / link[2]).is_dir() else link[0]

    # A site can offer a file of the checkout as a download, but not a folder.
    source[0] = re.sub(r"\[([^]]+)]\(([^)#]+)\)", without_folders, source[0])
    source[0] += {"README": "\n" + _toctrees(), "docs/site/api": _api()}.get(page, "")


def setup(app) -> None:
    app.connect("source-read", _complete)
