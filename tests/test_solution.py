import pickle

import cloudpickle
import numpy as np
import pytest
from scipy.interpolate import BPoly

import hpfem
from hpfem import Mesh, Problem
from hpfem.examples import example1, example2


@pytest.fixture(scope="module")
def sine():
    return hpfem.solve(
        Problem(eps=1, f=lambda x: np.sin(x), domain=(0, 3), right=np.sin(3), breakpoints=[1])
    )


@pytest.mark.parametrize("x", [1.5, [], [0, 3], np.full((2, 1, 3), 0.4)])
@pytest.mark.parametrize("nu", [0, 1, 2])
def test_values_and_derivatives_keep_their_shape(sine, x, nu):
    values = sine(x, nu)
    assert np.shape(values) == np.shape(x) and isinstance(values, float) == np.isscalar(x)
    assert values == pytest.approx(np.sin(np.add(x, nu * np.pi / 2)), abs=1e-11)


def test_derivatives_past_the_degree_vanish(sine):
    assert sine(0.5, nu=10**9) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((3.1,), "x = 3.1 lies outside"),
        (([1, np.nan],), "x must be finite"),
        ((1j,), "x"),
        ((1, -1), "nu"),
    ],
)
def test_bad_points_are_named(sine, arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        sine(*arguments)


@pytest.mark.parametrize(("a", "b"), [(0, 3), (0.2, 2.5), (2.5, 0.2), (1, 1)])
def test_integrals(sine, a, b):
    assert sine.integrate(a, b) == pytest.approx(np.cos(a) - np.cos(b), abs=1e-14)


def test_an_integral_across_a_thin_layer():
    u, start = hpfem.solve(example1(1e-20)), 1 - 1e-10
    depth = (1 - start) / 1e-10
    assert u.integrate(start) == pytest.approx(1e-10 * (depth + np.expm1(-depth)), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: hpfem.solve(example1(1e-20)),
        lambda: hpfem.solve(example2(1e-5)),
        lambda: hpfem.solve(Problem(eps=1e-44, d=1j, f=1, domain=(0, 1e-20))),
        lambda: hpfem.galerkin(example1(1e-6), Mesh([-1, 0, 0.1, 1], [100, 1, 40])),
    ],
)
def test_conversion_to_scipy_loses_nothing(make):
    u = make()
    x = (u.mesh.nodes[:-1] + u.mesh.widths * np.linspace(0, 0.999, 77)[:, None]).ravel()
    polynomial = u.to_bpoly()
    assert isinstance(polynomial, BPoly)
    assert abs(polynomial(x) - u(x)).max() <= 1e-12 * abs(u(x)).max()


def test_pickling(sine):
    copy = pickle.loads(cloudpickle.dumps(sine))
    assert (copy(1.2), copy.error, copy.mesh) == (sine(1.2), sine.error, sine.mesh)
    assert hpfem.solve(copy.problem)(1.2) == sine(1.2)
    assert not copy.coefficients.flags.writeable
    history = hpfem.adapt(example2(), steps=3)
    assert pickle.loads(pickle.dumps(history))[3].estimate == history[3].estimate
