"""Every notebook runs from an empty folder, draws something, and is stored without its outputs."""

import os
from pathlib import Path

import pytest

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    client = nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"PYTHONPATH": str(ROOT)})
    shown = [{kind for output in cell.outputs for kind in output.get("data", ())} for cell in cells]
    assert all(kinds & {"text/html", "application/vnd.plotly.v1+json"} for kinds in shown)
    assert any("application/vnd.plotly.v1+json" in kinds for kinds in shown)
