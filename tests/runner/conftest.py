from pathlib import Path

import nbformat
import pytest


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Writes notebooks below the current folder, which is a new one."""
    monkeypatch.chdir(tmp_path)

    def write(path, *sources, parameters='output_dir = "figures"'):
        cells = [nbformat.v4.new_code_cell(source) for source in (parameters, *sources)]
        cells[0].metadata.tags = ["parameters"]
        Path(path).parent.mkdir(exist_ok=True)
        nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
        return path

    return write
