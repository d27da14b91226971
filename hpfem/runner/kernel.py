"""Run notebooks through papermill, in kernels of this very Python.

papermill is imported on use, because that takes seconds and ``hpfem --help`` should not.
"""

import os
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from ..base.threads import THREAD_VARIABLES

# A Unix socket's path may have about 100 characters, and the kernel appends some.
MAX_SOCKET_PATH = 80


class NotebookError(Exception):
    """A cell raised, or the kernel died."""


def declared_parameters(notebook: Path) -> set[str]:
    """The names in the notebook's parameters cell."""
    import papermill

    try:
        return set(papermill.inspect_notebook(str(notebook)))
    except (ValueError, AttributeError, KeyError) as error:
        raise ValueError(f"{notebook} is not a notebook that papermill can read: {error}") from None


def execute(jobs: Mapping[Path, Mapping[str, Any]], progress: bool = False) -> list[Any]:
    """Run notebooks with their parameters, one to a core, and return them executed.

    They run in an empty folder. The first failure or an interrupt stops them all.
    """
    with tempfile.TemporaryDirectory(prefix="hpfem-") as scratch:
        managers = [_Manager.inside(scratch, n) for n in range(len(jobs))]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            try:
                runs = [
                    pool.submit(_execute, path, jobs[path], manager, progress)
                    for path, manager in zip(jobs, managers, strict=True)
                ]
                for run in as_completed(runs):
                    run.result()
                return [run.result() for run in runs]
            finally:
                for manager in managers:
                    manager.abort()


def _execute(
    notebook: Path, parameters: Mapping[str, Any], manager: "_Manager", progress: bool
) -> Any:
    import papermill

    try:
        return papermill.execute_notebook(
            str(notebook.resolve()),
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            km=manager,
            progress_bar=progress and {"desc": notebook.stem, "leave": False},
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue or error.source}"
        raise NotebookError(
            f"{notebook.name} failed in cell {error.exec_count}, {cause}"
        ) from error
    except RuntimeError as error:
        raise NotebookError(f"{notebook.name} lost its kernel: {error}") from error
    finally:
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)


class _Manager(AsyncKernelManager):
    """A kernel whose environment cannot change the figures, and that another thread can stop.

    It is asynchronous because a blocking client waits for ever on a kernel that has died.
    """

    aborted = False

    @classmethod
    def inside(cls, folder: str, number: int) -> "_Manager":
        # No kernel folders, so that a foreign "python3" on JUPYTER_PATH cannot be chosen.
        manager = cls(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        manager.connection_file = os.path.join(folder, f"kernel{number}.json")
        if os.name == "posix" and len(folder) < MAX_SOCKET_PATH:
            manager.transport, manager.ip = "ipc", os.path.join(folder, f"kernel{number}")
        return manager

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
        options["env"] = environment | dict.fromkeys(THREAD_VARIABLES, "1")
        options["cwd"] = os.path.dirname(self.connection_file)
        if not self.aborted:
            await super().start_kernel(**options)
        if self.aborted:
            raise NotebookError("stopped")

    def abort(self) -> None:
        self.aborted = True
        if process := getattr(self.provisioner, "process", None):
            process.kill()
