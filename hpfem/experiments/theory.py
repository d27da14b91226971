"""The constants of the paper's other results, measured, and a variant of its indicators."""

import numpy as np
from numpy.polynomial import legendre

from ..base import basis
from ..base.basis import SAMPLES
from ..base.checks import Array
from ..base.functions import evaluate
from ..base.intervals import locate, points
from ..estimate import diffusion, indicator_parts, node_weights
from ..solution import Solution, on_cells

# Elements whose error is below this share of |||u||| are left out: the reference is no better.
REFERENCE_ACCURACY = 1e-10


def trace_constant(h: float, p: int, vanishing: bool = False) -> float:
    """The largest ``w(0)**2 / (||w||**2 / h + 2 ||w|| ||w'||)`` over polynomials on (0, h).

    Since ``2ab`` is the least of ``s a**2 + b**2 / s``, it is the largest value over s of a
    quadratic problem. With `vanishing`, only w with w(h) = 0 take part.
    """
    shapes = np.delete(basis.weight_functions(p), 1, axis=0) if vanishing else np.eye(p + 1)
    norms, slopes = h / (2 * np.arange(p + 1) + 1), shapes @ basis.derivative(p) * (2 / h)
    mass, stiffness = (shapes * norms) @ shapes.T, (slopes * norms) @ slopes.T
    at_zero, s = shapes @ basis.at_ends(p)[:, 0], np.logspace(-6, 4, 400)[:, None, None] / h
    return float((np.linalg.solve(mass / h + s * mass + stiffness / s, at_zero) @ at_zero).max())


def slope_jumps(u: Solution) -> Array:
    """The jump of u' at each node, zero at the ends."""
    slopes = on_cells(u, u.mesh.nodes[:-1], u.mesh.nodes[1:], np.array([-1.0, 1.0]), nu=1)
    return np.concatenate(([0], slopes[1:, 0] - slopes[:-1, 1], [0]))


def half_length_indicators(u: Solution) -> Array:
    """The indicators with h / 2 in place of h in alpha. This is not the paper's formula."""
    parts, eps, h = indicator_parts(u), diffusion(u.problem), u.mesh.widths
    alpha = np.minimum(parts.alpha, (h / 2 / u.mesh.degrees) ** 2 / eps)
    jumps = node_weights(alpha, h, eps)[1] * (eps * slope_jumps(u)) ** 2 / 2
    inside = (parts.volume**2 + parts.oscillation**2) * alpha / parts.alpha
    return np.sqrt(inside + jumps[:-1] + jumps[1:])


def lower_bound_constants(u: Solution, reference: Solution, beta: float = 1.0) -> dict[str, float]:
    """The smallest C in the local lower bounds, for smooth data and an accurate reference.

    "volume" is the largest ``alpha ||f + eps u'' - d u||**2 / (p**2 |||e|||**2 + alpha R**2)`` over
    the elements, and "jump" the largest ``gamma eps**2 [u']**2`` over the same terms on both
    elements of a node. The other two entries leave out the factor p**2.
    """
    parts, p = indicator_parts(u), u.mesh.degrees
    residual, error, oscillation, size = _local_terms(u, reference, beta)
    data, trusted = parts.alpha * oscillation**2, error > REFERENCE_ACCURACY**2 * size
    jumps = (parts.gamma * (diffusion(u.problem) * slope_jumps(u)) ** 2)[1:-1]
    constants = {}
    for suffix, factor in (("", p**2), (" without p^2", p**0)):
        on_patch = factor[:-1] * (error[:-1] + error[1:]) + data[:-1] + data[1:]
        volume = (parts.alpha * residual)[trusted] / (factor * error + data)[trusted]
        both = trusted[:-1] & trusted[1:]
        constants["volume" + suffix] = float(volume.max(initial=0))
        constants["jump" + suffix] = float((jumps[both] / on_patch[both]).max(initial=0))
    return constants


def _local_terms(
    u: Solution, reference: Solution, beta: float
) -> tuple[Array, Array, Array, float]:
    """Per element ``||f + eps u'' - d u||**2``, ``|||e|||**2`` and R_K; and ``|||u|||**2``."""
    mesh, eps, top = u.mesh, diffusion(u.problem), int(u.mesh.degrees.max())
    # The weight Phi has a kink in the middle of each element.
    ends = np.unique([*mesh.nodes, *(mesh.nodes[:-1] + mesh.widths / 2), *reference.mesh.nodes])
    (t, w), left, right = basis.gauss(top + SAMPLES), ends[:-1], ends[1:]
    x, w, owner = points(left, right, t), np.outer(right - left, w) / 2, locate(mesh.nodes, left)[0]
    local = 2 * (x - mesh.nodes[owner, None]) / mesh.widths[owner, None] - 1
    first, k = owner.searchsorted(np.arange(len(mesh))), np.arange(top + 1)

    def integral(values: Array) -> Array:
        return np.add.reduceat(np.einsum("cq...,cq->c...", values, w), first)

    def oscillation(g: Array) -> Array:
        polynomials = legendre.legvander(local, top)
        projection = integral(g[..., None] * polynomials) * (2 * k + 1) / mesh.widths[:, None]
        projection *= k <= mesh.degrees[:, None]
        square = (g - np.vecdot(polynomials, projection[owner, None])) ** 2
        weighted = integral(((1 - abs(local)) / 2) ** beta * square)
        return mesh.degrees**beta * np.sqrt(weighted) + np.sqrt(integral(square))

    d, f = evaluate("d", u.problem.d, x), evaluate("f", u.problem.f, x)
    value, slope, bend = (on_cells(u, left, right, t, nu) for nu in range(3))
    e, e_slope = (
        on_cells(reference, left, right, t, nu) - v for nu, v in enumerate((value, slope))
    )
    return (
        integral((f + eps * bend - d * value) ** 2),
        integral(eps * e_slope**2 + abs(d) * e**2),
        oscillation(f) + oscillation(d * value),
        float(integral(eps * slope**2 + abs(d) * value**2).sum()),
    )
