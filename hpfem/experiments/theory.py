"""The constants of the paper's other results, measured, and a variant of its indicators."""

import numpy as np

from .. import estimate
from ..base import basis
from ..base.checks import Array
from ..base.functions import evaluate
from ..base.intervals import locate
from ..fem.quadrature import cells
from ..fem.scan import scan, unscanned
from ..solution import Solution, element_rows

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
    return estimate.residuals(scan(u.problem), u).jumps / estimate.diffusion(u.problem)


def half_length_indicators(u: Solution) -> Array:
    """The indicators with h / 2 in place of h in alpha. This is not the paper's formula."""
    data, eps, mesh = scan(u.problem), estimate.diffusion(u.problem), u.mesh
    alpha = np.minimum(estimate.alpha(data, mesh), (mesh.widths / 2 / mesh.degrees) ** 2 / eps)
    return estimate.weigh(u, estimate.residuals(data, u), alpha).eta


def lower_bound_constants(u: Solution, reference: Solution, beta: float = 1.0) -> dict[str, float]:
    """The smallest C in the local lower bounds, for smooth data and an accurate reference.

    "volume" is the largest ``alpha ||f + eps u'' - d u||**2 / (p**2 |||e|||**2 + alpha R**2)`` over
    the elements, and "jump" the largest ``gamma eps**2 [u']**2`` over the same terms on both
    elements of a node. The other two entries leave out the factor p**2.
    """
    scanned, p = scan(u.problem), u.mesh.degrees
    residuals = estimate.residuals(scanned, u)
    parts = estimate.weigh(u, residuals, estimate.alpha(scanned, u.mesh))
    error, oscillation, size = _local_terms(u, reference, beta)
    data, trusted = parts.alpha * oscillation**2, error > REFERENCE_ACCURACY**2 * size
    jumps = (parts.gamma * residuals.jumps**2)[1:-1]
    constants = {}
    for suffix, factor in (("", p**2), (" without p^2", p**0)):
        on_patch = factor[:-1] * (error[:-1] + error[1:]) + data[:-1] + data[1:]
        volume = (parts.alpha * residuals.whole**2)[trusted] / (factor * error + data)[trusted]
        both = trusted[:-1] & trusted[1:]
        constants["volume" + suffix] = float(volume.max(initial=0))
        constants["jump" + suffix] = float((jumps[both] / on_patch[both]).max(initial=0))
    return constants


def _local_terms(u: Solution, reference: Solution, beta: float) -> tuple[Array, Array, float]:
    """Per element ``|||e|||**2`` and the oscillation R_K; and ``|||u|||**2``."""
    problem, mesh, eps = u.problem, u.mesh, estimate.diffusion(u.problem)
    error, oscillation, size = np.zeros((3, len(mesh)))
    middles = mesh.nodes[:-1] + mesh.widths / 2  # where the weight Phi has a kink
    for rule in cells(unscanned(problem, np.union1d(middles, reference.mesh.nodes)), mesh):
        K, p = rule.block.elements, mesh.degrees[rule.block.elements]
        u_hp = element_rows(u, K, rule.block.degree)
        value, slope = rule.values(u_hp), rule.values(rule.derivative(u_hp))
        d, f = evaluate("d", problem.d, rule.x), evaluate("f", problem.f, rule.x)
        e, e_slope = reference(rule.x) - value, reference(rule.x, nu=1) - slope
        error[K] = rule.integrals(eps * e_slope**2 + abs(d) * e**2)
        size[K] = rule.integrals(eps * slope**2 + abs(d) * value**2)
        Phi = (1 - abs(locate(mesh.nodes, rule.x)[1])) / 2
        for g in f, d * value:
            rest = g - rule.projection(g, p)
            oscillation[K] += p**beta * rule.norms(Phi ** (beta / 2) * rest) + rule.norms(rest)
    return error, oscillation, float(size.sum())
