"""Find the notebooks, check their parameters, run them, and put their figures in place."""

import difflib
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..experiments import parameters
from ..experiments.files import write_together
from . import kernel

# What `hpfem figures` runs when no notebook is named; the first two draw the paper's figures.
FIGURE_NOTEBOOKS = ("example1", "example2", "bounds", "theory", "why_hp")


def notebook_folder() -> Path:
    """Inside the package when installed from a wheel, next to it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )


def find(name: str) -> Path:
    """The user's file if `name` is the path of a notebook, else the project's notebook."""
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    ours = {path.stem: path for path in sorted(notebook_folder().glob("*.ipynb"))}
    if (stem := name.removesuffix(".ipynb")) not in ours:
        raise ValueError(_unknown("notebook", name, ours))
    return ours[stem]


def run(
    names: Sequence[str], values: Mapping[str, Any], out: Path, progress: bool = True
) -> list[Path]:
    """Run notebooks, each with those of the values that it declares; return the files written.

    Nothing in `out` changes until all of them have run.
    """
    notebooks = list(dict.fromkeys(map(find, names or FIGURE_NOTEBOOKS)))
    declared = {path: _declared(path) for path in notebooks}
    known = sorted(set().union(*declared.values()))
    for name in values:
        if name not in known:
            raise ValueError(_unknown("parameter", name, known))
    values = {**values, **parameters.checked(values)}
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()  # fail now, not after the run, if it is read-only
    with tempfile.TemporaryDirectory(prefix="hpfem-") as staging:
        values["output_dir"] = staging
        jobs = {path: {k: values[k] for k in values if k in declared[path]} for path in notebooks}
        kernel.execute(jobs, progress)
        made = sorted(path for path in Path(staging).rglob("*") if path.is_file())
        files = {out / path.relative_to(staging): path.read_bytes() for path in made}
    write_together(files)
    return list(files)


def copy_notebooks(target: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks into a folder. Returns those copied, and those that were there already."""
    target.mkdir(parents=True, exist_ok=True)
    copied, kept = [], []
    for source in sorted(notebook_folder().glob("*.ipynb")):
        try:
            with source.open("rb") as ours, (target / source.name).open("xb") as theirs:
                shutil.copyfileobj(ours, theirs)
            copied.append(target / source.name)
        except FileExistsError:
            kept.append(target / source.name)
    return copied, kept


def _declared(path: Path) -> set[str]:
    names = kernel.declared_parameters(path)
    if "output_dir" not in names:
        raise ValueError(f"{path.name} writes no figures: it has no parameter output_dir")
    return names


def _unknown(kind: str, name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    guess = f" (did you mean {close[0]}?)" if close else ""
    return f"unknown {kind} {name!r}{guess}; choose from {', '.join(known)}"
