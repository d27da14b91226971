"""The lessons without parameters give the right results, and still give one after edits."""

import nbformat
import numpy as np
import pytest
from matplotlib import pyplot

import hpfem

D = "def d(x: Array) -> Array:\n    return np.ones_like(x)"
F = D.replace("def d", "def f")


@pytest.fixture
def run(root, capsys, monkeypatch):
    """Run a notebook's code after some replacements, and return its variables and its text."""
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.close("all"))

    def run(name, edits, until=None):
        cells = nbformat.read(root / "notebooks" / f"{name}.ipynb", 4).cells
        code = "\n".join(cell.source for cell in cells[:until] if cell.cell_type == "code")
        for old, new in edits.items():
            assert code.count(old) == 1, old
            code = code.replace(old, new)
        variables = {}
        exec(code, variables)
        return variables, capsys.readouterr().out

    return run


def test_the_method_from_scratch_is_the_package_s_on_example_1(run):
    ours, _ = run("from_scratch", {})
    history = hpfem.adapt(hpfem.examples.example1(1e-4), steps=24)
    assert [hpfem.Mesh(*mesh) for mesh in ours["meshes"]] == [step.mesh for step in history]
    assert ours["estimates"] == pytest.approx([step.estimate for step in history], rel=1e-4)
    assert np.concatenate(ours["u"]) == pytest.approx(history[-1].solution.coefficients, abs=1e-12)


@pytest.mark.parametrize(
    ("edits", "verdict"),
    [
        ({D: "def d(x): return x", F: "def f(x): return np.exp(x)"}, "agree at every step"),
        ({D: "def d(x): return 0", "tol = 24,": "tol = 500,"}, "agree at every step"),
        ({"degree = 10, 1": "degree = 1, 1", "tol = 24,": "tol = 6,"}, "agree at every step"),
        ({F: "def f(x): return 0"}, "agree at every step from 0 to 0"),
        ({"np.isin(np.arange(eta.size), order[:count])": "eta > eta.max() / 2"}, "part at step"),
    ],
)
def test_from_scratch_after_an_edit(run, edits, verdict):
    assert verdict in run("from_scratch", edits)[1]


@pytest.mark.parametrize(
    ("edits", "verdicts"),
    [
        ({"D = 1e-7": "D = 1e-2", "L = 2.0": "L = 0.3"}, ["balance holds", "does not apply"]),
        ({"0.008 if x > bed else 0.0": "x / 100"}, ["balance holds", "would be 3.03265"]),
        ({"right=0": "right=hpfem.Neumann(0)"}, ["balance holds"]),
        ({"d=k": "d=k, f=1e-3"}, ["balance fails"]),
    ],
)
def test_your_problem_after_an_edit(run, edits, verdicts):
    _, text = run("your_problem", edits, until=-3)  # the test set does not depend on the edits
    assert [verdict for verdict in verdicts if verdict not in text] == []


def test_the_nonlinear_lesson_finds_the_known_solutions(run):
    ours, text = run("nonlinear", {})
    assert text.count("They agree.") == 2
    assert ours["flows"][1e-5].roots() == pytest.approx([ours["x0"]], abs=1e-7)
    cool, hot = (ours["follow"](u) for u in ours["found"].values())
    assert max(cool.values()) < min(hot.values())
    for branch in cool, hot:
        peaks = np.array(list(branch.values()))
        assert ours["exact_lam"](peaks) == pytest.approx(list(branch), rel=1e-6)
    x = np.array([0.1, 1, 10, np.inf])
    exact = 4 * np.arctanh(np.tanh(ours["u_0"] / 4) * np.exp(-x))
    assert ours["potential"](x) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("edits", "verdicts"),
    [
        (
            {"R = 0.5": "R = 0.1", "1.5, -1.1": "1.5, -0.2", "lam = 0.5": "lam = 1"},
            ["No cell is starved", "give no shock", "no guess, the solver raised ConvergenceError"],
        ),
        (
            {"c_R = 0.2": "c_R = 1e-3", "height = 4": "height = 0", "np.sinh(u),": "u,"},
            ["All cells are starved", "the same solution", "wall is 6.0000", "They differ"],
        ),
    ],
)
def test_the_nonlinear_lesson_after_edits(run, edits, verdicts):
    _, text = run("nonlinear", edits)
    assert [verdict for verdict in verdicts if verdict not in text] == []
