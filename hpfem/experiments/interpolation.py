"""The paper's partition-of-unity interpolant, and the constants in its estimates.

A constant is a supremum over all v. It is computed here over a space much finer than the mesh, as
a generalised eigenvalue, so it is approached from below.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from .. import estimate
from ..base import basis, series
from ..base.checks import Array
from ..base.intervals import locate, points
from ..fem.scan import scan
from ..mesh import Mesh
from ..problem import Problem
from ..solution import Solution

# The fine space has cells that shrink by this factor towards each node, of this degree at least.
GRADING, FINE_DEGREE = 8.0, 6
# Eigenvalues of a Gram matrix below this share of the largest belong to its null space.
NULL = 1e-13


def interpolant(v: Callable[[Array], Array], mesh: Mesh) -> Solution:
    """``pi v``, the sum of ``phi_i J^i v`` over the nodes, for a v that vanishes at both ends."""
    x, w = _rule(_graded(mesh, mesh.widths.min() / 1000), int(mesh.degrees.max()) + 16)
    domain = (mesh.nodes[0], mesh.nodes[-1])
    return Solution(Problem(eps=1, domain=domain), mesh, _operator(mesh, x, w) @ v(x))


def _operator(mesh: Mesh, x: Array, w: Array) -> Array:
    """The matrix that takes values of v at quadrature points to the Legendre series of pi v.

    J^i is the de la Vallée Poussin mean of v's Legendre series on the patch of node i, of degree
    ``min(p_i, p_{i+1}) - 1``. Unlike the L2 projection it is stable in L2 and H1 at once. At an
    end v is extended to an odd function, so only the odd terms remain, twice as large.
    """
    nodes, starts, last = mesh.nodes, series.offsets(mesh.degrees), len(mesh)
    extended = np.concatenate(([2 * nodes[0] - nodes[1]], nodes, [2 * nodes[-1] - nodes[-2]]))
    matrix = np.zeros((starts[-1], x.size))
    for i in range(last + 1):
        low, high, elements = extended[i], extended[i + 2], range(max(i - 1, 0), min(i + 1, last))
        terms = int(mesh.degrees[elements].min())
        k = np.arange(terms)
        factors = np.minimum(2 - 2 * k / terms, 1) * (2 * k + 1) / (high - low)
        if i in (0, last):
            factors *= 2 * (k % 2)
        inside = (x > low) & (x < high)
        mean = legendre.legvander(2 * (x[inside] - low) / (high - low) - 1, terms - 1) * factors
        for j in elements:
            t = basis.gauss(int(mesh.degrees[j]) + 1)[0]
            place = 2 * (nodes[j] + mesh.widths[j] * (t + 1) / 2 - low) / (high - low) - 1
            hat = (1 - t if j == i else 1 + t) / 2
            local = basis.analysis(t.size).T @ (hat[:, None] * legendre.legvander(place, terms - 1))
            matrix[starts[j] : starts[j + 1], inside] += local @ (mean.T * w[inside])
    return matrix


def constants(eps: float, mesh: Mesh) -> dict[str, float]:
    """The smallest C_I in each estimate of the proposition and the corollary, for d = 1.

    With e = v - pi v on an element K and v on its patch, the keys stand for ``||e|| / ||v||``,
    ``||e|| p / (h ||v'||)``, ``||e'|| / ||v'||``, ``||e|| / (sqrt(alpha) |||v|||)``, and at a
    node ``|e| / (sqrt(gamma) |||v|||)`` with the patches of both its elements.
    """
    h, p, ends = mesh.widths, mesh.degrees, mesh.nodes[[0, -1]]
    alpha = estimate.alpha(scan(Problem(eps=eps, d=1, domain=tuple(ends))), mesh)
    _, gamma = estimate.beta_and_gamma(alpha, h, eps)
    fine = Mesh(_graded(mesh, min(eps**0.5, (h / p**2).min())), max(FINE_DEGREE, int(p.max()) + 2))
    x, w = _rule(fine.nodes, int(fine.degrees[0]) + 1)
    space = _continuous_basis(fine)
    coarse = _operator(mesh, x, w) @ _evaluation(fine, x, 0) @ space
    v = [np.sqrt(w)[:, None] * (_evaluation(fine, x, nu) @ space) for nu in (0, 1)]
    e = [v[nu] - np.sqrt(w)[:, None] * (_evaluation(mesh, x, nu) @ coarse) for nu in (0, 1)]
    at_nodes = _evaluation(fine, mesh.nodes, 0) @ space - _evaluation(mesh, mesh.nodes, 0) @ coarse
    owner = locate(mesh.nodes, x)[0]
    found, energies = [], []
    for j in range(len(mesh)):
        on, patch = owner == j, abs(owner - j) <= 1
        mass, stiffness = (part[patch].T @ part[patch] for part in v)
        energies.append(eps * stiffness + mass)
        (stable,), (small, slope) = (
            _suprema(mass, e[0][on]),
            _suprema(stiffness, e[0][on], e[1][on]),
        )
        (robust,) = _suprema(energies[j], e[0][on] / np.sqrt(alpha[j]))
        (nodal,) = (
            _suprema(energies[j - 1] + energies[j], at_nodes[[j]] / np.sqrt(gamma[j]))
            if j
            else (0.0,)
        )
        found.append((stable, small * p[j] / h[j], slope, robust, nodal))
    names = "L2 stability", "L2 approximation", "H1 stability", "alpha bound", "gamma bound"
    return dict(zip(names, np.max(found, axis=0).tolist(), strict=True))


def _suprema(gram: Array, *operators: Array) -> list[float]:
    """For each A the largest ``|A v| / sqrt(v' G v)``; A vanishes on the null space of G."""
    used = gram.diagonal() > 0
    scale = gram.diagonal()[used] ** -0.5
    values, vectors = np.linalg.eigh(gram[np.ix_(used, used)] * scale * scale[:, None])
    kept = values > NULL * values[-1]
    orthonormal = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    images = (operator[:, used] @ orthonormal for operator in operators)
    return [float(np.sqrt(np.linalg.eigvalsh(image @ image.T)[-1])) for image in images]


def _graded(mesh: Mesh, smallest: float) -> Array:
    """The nodes, and more that close in on each of them from both sides."""
    pieces = [mesh.nodes]
    for left, h in zip(mesh.nodes, mesh.widths, strict=False):
        distances = h * GRADING ** -np.arange(1, max(np.log(h / smallest) / np.log(GRADING), 1) + 1)
        pieces += [left + distances, left + h - distances]
    return np.unique(np.concatenate(pieces))


def _rule(nodes: Array, n: int) -> tuple[Array, Array]:
    t, w = basis.gauss(n)
    return points(nodes[:-1], nodes[1:], t).ravel(), np.outer(np.diff(nodes) / 2, w).ravel()


def _continuous_basis(mesh: Mesh) -> Array:
    """A column of Legendre coefficients for each inner hat and each bubble."""
    broken = block_diag(*(basis.weight_functions(p).T for p in mesh.degrees.tolist()))
    starts = series.offsets(mesh.degrees)[:-1]
    broken[:, starts[1:]] += broken[:, starts[:-1] + 1]
    return np.delete(broken, np.append(starts + 1, 0), axis=1)


def _evaluation(mesh: Mesh, x: Array, nu: int) -> Array:
    """The matrix that takes a Legendre series to its values or slopes at x."""
    (owner, t), starts = locate(mesh.nodes, x), series.offsets(mesh.degrees)
    matrix = np.zeros((x.size, starts[-1]))
    for j, p in enumerate(mesh.degrees.tolist()):
        values = legendre.legvander(t[owner == j], p)
        slopes = values @ basis.derivative(p).T * (2 / mesh.widths[j])
        matrix[owner == j, starts[j] : starts[j + 1]] = slopes if nu else values
    return matrix
