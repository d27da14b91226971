import pickle

import pytest
from matplotlib.figure import Figure

import hpfem


@pytest.fixture(scope="module")
def history():
    return hpfem.adapt(hpfem.examples.example1(), steps=10)


def test_the_table(history):
    table = history.table()
    assert {column.shape for column in table.values()} == {(11,)}
    assert (table["step"][-1], table["elements"][-1], table["unknowns"][-1]) == (10, 14, 49)
    assert table["estimate"][-1] == pytest.approx(6.0634e-06, rel=1e-4)


def test_a_slice_keeps_the_numbers_of_its_steps(history):
    part = pickle.loads(pickle.dumps(history[2:][::4]))
    ax = hpfem.plot.convergence(part, x="step", ax=Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == [[n, history[n].estimate] for n in (2, 6, 10)]
    assert history[5:2].table()["step"].size == 0
