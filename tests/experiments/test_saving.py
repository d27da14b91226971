import pytest
from matplotlib import pyplot

from hpfem.experiments import report


@pytest.mark.parametrize(
    ("typed", "stem"), [("u_eps0.1", "u_eps0.1"), ("u_eps0.01", "u_eps0.01"), ("u.pdf", "u")]
)
def test_a_dot_is_part_of_a_figures_name(tmp_path, monkeypatch, typed, stem):
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    pyplot.figure(figsize=(1, 1))
    report.save(str(tmp_path), typed, [{"x": 1}])
    assert {p.name for p in tmp_path.iterdir()} == {f"{stem}.{s}" for s in ("pdf", "png", "csv")}
