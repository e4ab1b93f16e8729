"""Each notebook runs with the real sampler, and so do its folded solutions."""

import nbclient
import nbformat
import pytest

from tests.test_docs import ROOT, blocks

pytestmark = [pytest.mark.slow, pytest.mark.teaching]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert path.stat().st_size < 1.5e6
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    notebook.cells += map(nbformat.v4.new_code_cell, blocks(notebook.cells[-1].source, "python"))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
