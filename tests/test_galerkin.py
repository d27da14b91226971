import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Legendre, Polynomial

import hpfem
from hpfem import IllPosedError, Mesh, Neumann, Problem, Robin
from hpfem.examples import example1, example1_exact

from strategies import integral, meshes, powers

X = np.linspace(-1, 1, 201)


@given(meshes(low=3), powers(-6, 0), st.sampled_from([0, 1, 1j]), st.integers(0, 2))
def test_polynomials_are_reproduced(mesh, size, flow, end):
    u, eps, d = Polynomial([1, -2, 0.5, 3]), size * Polynomial([2, 1]), Polynomial([2, 0, 1])
    slope = u.deriv()
    right = [u(1), Neumann(slope(1)), Robin(2, 3, 2 * u(1) + 3 * slope(1))][end]
    f = -(eps * slope).deriv() + flow * size * slope + d * u
    problem = Problem(eps=eps, b=flow * size, d=d, f=f, domain=(-1, 1), left=u(-1), right=right)
    assert hpfem.galerkin(problem, mesh)(X) == pytest.approx(u(X), abs=1e-11)


def test_degree_100_is_sound():
    u = Legendre.basis(100) - 1
    problem = Problem(eps=1e-4, d=1, f=u - 1e-4 * u.deriv(2), domain=(-1, 1))
    assert hpfem.galerkin(problem, Mesh([-1, 1], 100))(X) == pytest.approx(u(X), abs=1e-9)


@given(meshes(), powers(-8, 0), st.floats(-0.9, 0.9), st.sampled_from([1, -1]))
def test_galerkin_orthogonality_with_rough_data(mesh, eps, at, sign):
    def d(x):
        return sign * (0.3 + abs(x + at / 2))

    def f(x):
        return np.where(x > at, np.exp(x), -1)

    problem = Problem(eps=eps, d=d, f=f, domain=(-1, 1), point_loads={0.123: 0.7})
    u = hpfem.galerkin(problem, mesh)
    v = hpfem.galerkin(Problem(eps=1, f=lambda x: np.cos(9 * x + 1), domain=(-1, 1)), mesh)
    terms = (
        lambda x: eps * u(x, 1) * v(x, 1),
        lambda x: d(x) * u(x) * v(x),
        lambda x: -f(x) * v(x),
    )
    parts = [integral(term, mesh.nodes, at, -at / 2) for term in terms]
    assert abs(sum(parts) - 0.7 * v(0.123)) <= 1e-11 * np.abs(parts).sum() + 1e-15


def error(elements, degree):
    u = hpfem.galerkin(example1(0.1), Mesh.uniform((-1, 1), elements, degree))
    return hpfem.energy_error(u, example1_exact(0.1))


@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_rate_in_h(p):
    assert np.log2(error(16, p) / error(32, p)) == pytest.approx(p, abs=0.05)


def test_rate_in_p_is_exponential():
    errors = np.array([error(2, p) for p in range(2, 13, 2)])
    assert np.all(errors[1:] < errors[:-1] / 20)


@pytest.mark.parametrize("d", [-2.5, -2.5 * (1 + 1e-13), -2.5 * (1 + 1e-7)])
def test_a_singular_bubble_block_does_no_harm(d):
    """The quadratic bubble on (-1, 1) has the eigenvalue 2.5; the whole system is regular."""
    u = Polynomial([1, 2, -1])
    problem = Problem(eps=1, d=d, f=d * u + 2, domain=(-1, 1.7), left=u(-1), right=u(1.7))
    assert hpfem.galerkin(problem, Mesh([-1, 1, 1.7], 2))(X) == pytest.approx(u(X), abs=1e-13)


def test_very_thin_elements_cost_no_digits():
    nodes = np.unique([-1, 1, *(0.3 + s * 10.0**-k for k in range(1, 15) for s in (-1, 1))])
    problem = Problem(eps=1, d=1, domain=(-1, 1), left=Neumann(np.exp(-1)), right=np.e)
    u = hpfem.galerkin(problem, Mesh(nodes, 16))
    assert u(X) == pytest.approx(np.exp(X), abs=1e-13)
    assert u(0.3, nu=1) == pytest.approx(np.exp(0.3), rel=1e-12)


def test_large_meshes_of_mixed_degree_are_exact_at_the_nodes():
    degrees = np.random.default_rng(0).integers(1, 13, 5000)
    degrees[77] = 100
    mesh = Mesh(np.linspace(0, 1, 5001), degrees)
    u = hpfem.galerkin(Problem(eps=1, f=np.sin, domain=(0, 1), right=np.sin(1)), mesh)
    assert u(mesh.nodes) == pytest.approx(np.sin(mesh.nodes), abs=1e-12)
    assert u.unknowns == degrees.sum() - 1


@pytest.mark.parametrize("f", [0, 1])
@pytest.mark.parametrize(
    ("data", "mesh"),
    [
        ({"d": -3}, Mesh([-1, 0, 1], 1)),
        ({"d": -2.5}, Mesh([-1, 1], 2)),
        ({"d": -(np.pi**2)}, Mesh.uniform((-1, 1), 5, 14)),
        ({"left": Neumann(0), "right": Neumann(0)}, Mesh.uniform((-1, 1), 7, 3)),
    ],
)
def test_singular_systems_raise(data, mesh, f):
    with pytest.raises(IllPosedError):
        hpfem.galerkin(Problem(eps=1, f=f, domain=(-1, 1), **data), mesh)


@pytest.mark.parametrize(
    "f", [lambda x: np.random.default_rng(0).random(x.shape), lambda x: x**-0.45]
)
def test_data_that_cannot_be_integrated_give_a_warning(f):
    problem = Problem(eps=1, f=f, domain=(0, 1))
    with pytest.warns(RuntimeWarning, match="f is noisy"):
        hpfem.galerkin(problem, Mesh([0, 1], 2))


def test_the_mesh_must_span_the_domain():
    with pytest.raises(ValueError, match="mesh spans"):
        hpfem.galerkin(example1(), Mesh([0, 1], 1))


def test_a_pole_that_the_solution_makes_up_for():
    problem = Problem(eps=1, d=lambda x: 2 / x**2, domain=(0, 1), right=1)
    x = np.linspace(0, 1, 9)
    assert hpfem.galerkin(problem, Mesh.uniform((0, 1), 4, 3))(x) == pytest.approx(x * x, abs=1e-9)
