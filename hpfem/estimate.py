"""The error indicators of Melenk and Wihler's main theorem."""

from typing import NamedTuple

import numpy as np

from .base import basis, checks, series
from .base.basis import SAMPLES
from .base.checks import Array
from .base.functions import evaluate
from .fem.minima import smallest_magnitude
from .fem.quadrature import cells, expand
from .galerkin import quadrature_cuts
from .mesh import Mesh
from .problem import Problem, end_conditions
from .solution import Solution


class IndicatorParts(NamedTuple):
    """The terms of the indicators and their weights.

    Attributes
    ----------
    volume : ndarray
        ``sqrt(alpha) ||Pi f + eps u'' - d u||`` on each element.
    oscillation : ndarray
        ``sqrt(alpha) ||f - Pi f||`` on each element.
    jump : ndarray
        The root of ``eps**2 gamma [u']**2 / 2``, summed over the element's two nodes.
    alpha, beta : ndarray
        The weights of each element.
    gamma : ndarray
        The weight of each node, zero at the ends.
    """

    volume: Array
    oscillation: Array
    jump: Array
    alpha: Array
    beta: Array
    gamma: Array

    @property
    def eta(self) -> Array:
        """The indicators: the root of the sum of the squares of the three terms."""
        return np.hypot(np.hypot(self.volume, self.oscillation), self.jump)


def indicators(u: Solution) -> Array:
    """The indicator eta_K of each element, not squared. Their 2-norm is the estimate.

    They apply to ``-eps u'' + d u = f`` with real data and given end values; any other problem
    raises a ValueError.

    Examples
    --------
    >>> import hpfem
    >>> problem = Problem(eps=1e-4, d=1, f=1, domain=(-1, 1))
    >>> u = hpfem.galerkin(problem, Mesh.uniform(problem.domain))
    >>> print(f"{np.linalg.norm(indicators(u)):.4f}")
    0.3400
    """
    return indicator_parts(u).eta


def indicator_parts(u: Solution) -> IndicatorParts:
    """The volume, oscillation and jump terms of `indicators`, with alpha, beta and gamma."""
    require_theory("indicators", checks.instance("u", u, Solution).problem, u)
    return parts_with_cuts(u, quadrature_cuts(u.problem))[0]


def outside_theory(problem: Problem, u: Solution | None = None) -> str:
    """What puts a problem outside the paper's class, or an empty string.

    Whether functions are complex shows only in a solution.
    """
    reasons = {
        "a variable eps": callable(problem.eps),
        "convection (b is not 0)": problem.b != 0,
        "a Neumann or Robin end": any(beta != 0 for _, beta, _ in end_conditions(problem)),
        "point loads": bool(problem.point_loads),
        "complex data": u is not None and u.coefficients.dtype.kind == "c",
    }
    return " and ".join(reason for reason, holds in reasons.items() if holds)


def require_theory(what: str, problem: Problem, u: Solution | None = None) -> None:
    """Refuse a problem that the paper's analysis does not cover."""
    if reason := outside_theory(problem, u):
        raise ValueError(
            f"{what}: the theory covers -eps u'' + d u = f with a constant eps, real data and "
            f"given end values, but this problem has {reason}; use hpfem.solve and its u.error"
        )


def diffusion(problem: Problem) -> float:
    """The constant eps of a problem within the theory."""
    return checks.positive("eps", problem.eps)


def weights(problem: Problem, mesh: Mesh, cuts: Array) -> tuple[Array, Array, Array]:
    """alpha, beta and gamma of the main theorem.

    ``alpha = min(h**2 / (eps p**2), sup 1 / |d|)`` with the supremum over the patch, which is the
    first term alone where 1 / d is unbounded; ``beta = alpha / h + 2 sqrt(alpha / eps)``; and
    ``gamma_j = beta_j beta_{j+1} / (beta_j + beta_{j+1})``.
    """
    eps, h = diffusion(problem), mesh.widths
    own = smallest_magnitude(problem.d, mesh.nodes, cuts)
    patch = own.copy()
    patch[1:] = np.minimum(patch[1:], own[:-1])
    patch[:-1] = np.minimum(patch[:-1], own[1:])
    alpha = 1 / np.maximum(eps * (mesh.degrees / h) ** 2, patch)
    return alpha, *node_weights(alpha, h, eps)


def node_weights(alpha: Array, h: Array, eps: float) -> tuple[Array, Array]:
    """beta and gamma, given alpha."""
    beta = alpha / h + 2 * np.sqrt(alpha / eps)
    gamma = np.zeros(h.size + 1)
    gamma[1:-1] = 1 / (1 / beta[:-1] + 1 / beta[1:])
    return beta, gamma


def parts_with_cuts(u: Solution, cuts: Array) -> tuple[IndicatorParts, float]:
    """`indicator_parts`, and the estimate that a relative error of 1 in each term would give."""
    problem, mesh = u.problem, u.mesh
    eps, h, starts = diffusion(problem), mesh.widths, series.offsets(mesh.degrees)
    extra = SAMPLES if callable(problem.d) or callable(problem.f) else 1
    volume, oscillation, terms = np.zeros((3, h.size))
    slopes = np.empty((h.size, 2))
    projection = project(problem, mesh, cuts) if callable(problem.f) else None
    for rule in cells(mesh, cuts, extra):
        which, derivative = rule.elements, basis.derivative(rule.degree)
        rows, scale = series.unpack(u.coefficients, starts, which, rule.degree), 2 / h[which, None]
        slopes[which] = rows @ basis.at_ends(rule.degree)[:, 2:] * scale
        f = smooth = evaluate("f", problem.f, rule.x)
        if projection is not None:
            smooth = rule.values(series.unpack(projection, starts, which, rule.degree))
            np.add.at(oscillation, which, rule.squares(f - smooth))
        reaction = evaluate("d", problem.d, rule.x) * rule.values(rows)
        bending = rule.values(rows @ derivative @ derivative * (eps * scale**2))
        np.add.at(volume, which, rule.squares(smooth + bending - reaction))
        np.add.at(terms, which, rule.squares(abs(f) + abs(reaction)))
    alpha, beta, gamma = weights(problem, mesh, cuts)
    jumps = np.zeros(h.size + 1)
    jumps[1:-1] = gamma[1:-1] * (eps * (slopes[1:, 0] - slopes[:-1, 1])) ** 2 / 2
    squares = alpha * volume, alpha * oscillation, jumps[:-1] + jumps[1:]
    size = np.sqrt(alpha @ terms + gamma[1:] @ (eps * slopes[:, 1]) ** 2)
    return IndicatorParts._make([*np.sqrt(squares), alpha, beta, gamma]), float(size)


def project(problem: Problem, mesh: Mesh, cuts: Array) -> Array:
    """Pi f, the L2 projection onto each element's polynomials, as a Legendre series."""
    parts = []
    for block in series.blocks(mesh.degrees):
        (rows,) = expand({"f": problem.f}, mesh, block, cuts)
        parts.append((block, rows[:, : block.degree + 1]))
    return series.pack(mesh.degrees, parts)
