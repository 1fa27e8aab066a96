"""Runs the tutorial in a real kernel. It takes too long for `make test`: use `make tutorial`."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial.ipynb"


def test_the_tutorial_is_stored_without_outputs_and_ends_in_a_report(tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("<td>learned</td>" in data.get("text/html", "") for data in shown)
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 1
