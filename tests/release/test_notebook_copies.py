"""Users' copies of the notebooks of version 1 (commit d785b42) still run.

The fixtures hold those notebooks' code cells. They run here with small parameters.
"""

import csv
from pathlib import Path

import matplotlib
import pytest

V1 = Path(__file__).parent / "v1"
SMALL = {
    "example1": {"eps_values": "[1e-2]", "steps": 8},
    "example2": {"eps_values": "1e-1", "steps": 8},
    "bounds": {"eps_values": [1e-2], "example2_eps_values": [1e-2], "steps": 3},
    "theory": {"eps_values": [1e-4], "degrees": [2]},
    "why_hp": {"steps": 4},
    "benchmark": {},
    "explorer": {},
    "start_here": {},
    "your_problem": {},
}


def header(path):
    with path.open() as file:
        return next(csv.reader(file))


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("name", SMALL)
def test_a_copy_runs_and_its_figures_keep_their_names_and_columns(
    name, root, tmp_path, monkeypatch
):
    from matplotlib import pyplot

    from hpfem.experiments import timing

    monkeypatch.setattr(timing, "REPEATS", (1, 1))
    monkeypatch.chdir(tmp_path)
    namespace = {}
    with matplotlib.rc_context():
        pyplot.switch_backend("agg")
        for cell in (V1 / f"{name}.cells").read_text(encoding="utf-8").split("# %%")[1:]:
            tag, _, code = cell.partition("\n")
            exec(code, namespace)
            pyplot.close("all")
            if tag == " parameters":
                namespace |= SMALL[name]
    written = sorted(tmp_path.glob("figures/*"))
    assert bool(written) == ("output_dir" in namespace)
    for path in written:
        assert (root / "figures" / path.name).exists()
        if path.suffix == ".csv":
            assert header(path) == header(root / "figures" / path.name)
