"""Execute notebooks in place, for committing: ``python -m hpfem.runner.refresh FILE...``."""

import sys
from pathlib import Path
from typing import Any

import nbformat

from ..experiments.files import write_together
from . import kernel
from .notebook import read


def store(path: Path, notebook: Any) -> None:
    """Write an executed notebook without whatever would differ from run to run."""
    # The metadata are as JupyterLab writes them, so that saving there changes nothing.
    kernelspec = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
    notebook.metadata = {"kernelspec": kernelspec, "language_info": notebook.metadata.language_info}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if "widget" in cell.metadata.get("tags", ()):  # without its kernel it would show an error
            cell.outputs = []
    write_together({path: (nbformat.writes(notebook) + "\n").encode()})


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[1:]]
    jobs = [kernel.Job(path.name, read(path).content) for path in paths]
    for path, executed in zip(paths, kernel.execute(jobs), strict=True):
        store(path, executed)
