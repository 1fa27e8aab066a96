"""The manual's `py` blocks, which need more than `make test` installs or has time for."""

import pytest
from markdown_it import MarkdownIt

from installing import ROOT

PAGE = MarkdownIt().parse((ROOT / "docs" / "libraries.md").read_text("utf-8"))


@pytest.mark.filterwarnings("ignore")  # the libraries' own
@pytest.mark.parametrize(
    "block", [t for t in PAGE if t.info == "py"], ids=lambda t: f"line {t.map[0]}"
)
def test_code_runs(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    exec(block.content, {})
