import contextlib
from pathlib import Path

import nbformat
import pytest

from hpfem.runner import kernel


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Writes notebooks below the current folder, which is a new one."""
    monkeypatch.chdir(tmp_path)

    def write(path, *sources, parameters='output_dir = "figures"'):
        cells = [nbformat.v4.new_code_cell(source) for source in (parameters, *sources)]
        cells[0].metadata.tags = ["parameters"]
        for cell in cells:
            if cell.source.endswith("# on purpose"):
                cell.metadata.tags = ["raises-exception"]
        Path(path).parent.mkdir(exist_ok=True)
        nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
        return path

    return write


@pytest.fixture
def no_kernel(monkeypatch, tmp_path_factory):
    """Runs cells of plain Python in this process, since a kernel takes a second to start."""

    def execute(jobs):
        for job in jobs:
            namespace = {}
            with contextlib.chdir(job.folder or tmp_path_factory.mktemp("empty")):
                for cell in job.content.cells:
                    exec(cell.source, namespace)

    monkeypatch.setattr(kernel, "execute", execute)
