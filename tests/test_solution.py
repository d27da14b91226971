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


def test_one_float_and_an_array_agree():
    u = hpfem.galerkin(example2(1e-3), Mesh([-1, -0.3, 0, 1], [60, 1, 17]))
    x = np.append(np.random.default_rng(0).uniform(-1, 1, 20_000), u.mesh.nodes)
    order = x.argsort()
    assert u(x[order].repeat(2))[::2] == pytest.approx(u(x)[order], abs=1e-13)
    for nu in 0, 1, 3:
        many = u(x, nu)
        close = pytest.approx(many[-30:], abs=1e-13 * abs(many).max())
        assert [u(point, nu) for point in x[-30:]] == close and u(x[-30:], nu) == close


def test_a_point_within_rounding_of_an_end_is_that_end():
    u = hpfem.solve(Problem(eps=1, domain=(0.3, 200), left=1, right=2))
    assert u([np.nextafter(0.3, 0), 200 * (1 + 1e-15)]) == pytest.approx([1, 2])
    assert u.integrate(0.3 - 1e-16, 200 + 1e-13) == u.integrate()
    with pytest.raises(ValueError, match="outside"):
        u(200 + 1e-10)


@pytest.mark.parametrize("eps", [1e-2, 1e-8, 1e-14])
def test_a_peak_inside_a_layer(eps):
    """The solution is exp(-x / eps) - exp(-2 x / eps), whose peak is 1/4."""
    u = hpfem.solve(
        Problem(eps=eps, b=-1, f=lambda x: 2 / eps * np.exp(-2 * x / eps), domain=(0, 1))
    )
    assert (u.max(), np.max(u)) == pytest.approx((0.25, 0.25), rel=1e-8)
    assert (u.argmax(), np.argmax(u)) == pytest.approx((eps * np.log(2),) * 2, rel=1e-6, abs=0)
    assert u.roots(0.16) == pytest.approx(-eps * np.log([0.8, 0.2]), rel=1e-7, abs=0)
    assert u.roots().tolist() == [0, 1] and u.roots(0.3).size == 0


def test_the_roots_and_extrema_of_waves():
    k = 1000.5
    u = hpfem.solve(Problem(eps=1, d=-k * k, domain=(0, 1), right=np.sin(k)))
    assert u.roots() == pytest.approx(np.pi / k * np.arange(319), abs=1e-11)
    assert (u.min(), np.min(u), u(u.argmin())) == pytest.approx((-1, -1, -1))
    assert u.roots(1 - 1e-6).size == 2 * 159


def test_a_root_that_only_touches(sine):
    assert sine.roots(1) == pytest.approx([np.pi / 2], abs=1e-7)


def test_a_root_on_a_node_counts_once():
    u = hpfem.galerkin(Problem(eps=1, domain=(0, 1), left=-1, right=1), Mesh([0, 0.5, 1], [1, 3]))
    assert u.roots() == pytest.approx([0.5])
    assert (u.argmin(), u.argmax()) == (0, 1)


@pytest.mark.parametrize("reduction", [np.sum, np.mean, np.ptp, np.any, np.nanmax, np.linalg.norm])
def test_other_reductions_raise(sine, reduction):
    with pytest.raises(TypeError, match=r"values u\(x\)"):
        reduction(sine)


def test_solutions_can_be_kept_in_arrays(sine):
    assert np.append(np.array([sine]), sine).tolist() == [sine, sine]


def test_a_complex_solution_has_no_maximum():
    with pytest.raises(TypeError, match="real"):
        hpfem.solve(Problem(eps=1, f=1j, domain=(0, 1))).max()


@pytest.mark.parametrize("driver", [hpfem.solve, lambda p: hpfem.galerkin(p, Mesh([0, 0.5, 1], 1))])
def test_the_flux_at_an_interface(driver):
    u = driver(Problem(eps=lambda x: np.where(x <= 0.5, 1, 10), domain=(0, 1), right=1))
    assert u.flux([0, 0.5 - 1e-16, 0.5, 1]) == pytest.approx([1 / 0.55] * 4, rel=1e-12)
    assert isinstance(u.flux(0.5), float)


def test_a_step_is_not_taken_for_its_solution():
    with pytest.raises(TypeError, match=r"use its \.solution"):
        hpfem.indicators(hpfem.adapt(example1(), steps=0)[0])


def test_a_solution_that_only_decays_has_no_root():
    assert hpfem.solve(Problem(eps=1e-6, d=1, domain=(0, 1), left=1, right=1)).roots().size == 0
    assert hpfem.solve(Problem(eps=1e-6, d=1, domain=(0, 1), left=1, right=-1)).roots().size == 1


@pytest.mark.parametrize("k", [2, lambda x, u: 2 + 0 * u])
def test_the_flux_of_a_best_effort_includes_k(k):
    problem = hpfem.Problem(eps=1, k=k, f=lambda x: np.sin(40 * x), domain=(0, 1), right=1)
    with pytest.raises(hpfem.ConvergenceError) as caught:
        hpfem.solve(problem, max_dofs=4)
    u = caught.value.solution
    assert u.flux(0.3) == pytest.approx(2 * u(0.3, nu=1), rel=0.05)


def test_a_value_stated_as_a_robin_end_is_a_root():
    problem = hpfem.Problem(eps=1e-4, d=1, domain=(0, 1), left=1, right=hpfem.Robin(2, 0, 0))
    assert hpfem.solve(problem).roots().tolist() == [1]
