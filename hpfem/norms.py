"""The energy norm of the error against a known solution."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .base import checks
from .base.basis import ULP
from .base.checks import Array
from .base.functions import evaluate
from .base.intervals import inner_ends, points
from .fem import layers
from .fem.scan import scan
from .solution import Solution

# The squared norm is integrated to this relative accuracy.
ACCURACY = 1e-7
# Rounding in u - exact, in units of u; no accuracy is asked for below it.
NOISE = 8 * ULP
# Points per cell beyond the degree of u, and the radians of a wave that a first cell may hold.
EXTRA_POINTS, PHASE = 12, 8.0
# Rounds of bisection, and cells in one round, before the quadrature gives up.
ROUNDS, MAX_CELLS = 120, 2**18


def energy_error(u: Solution, exact: Callable[[Any, int], Any]) -> float:
    """The paper's norm of the error e: the root of ``eps ||e'||**2 + ||sqrt|d| e||**2``.

    The quadrature is adaptive and starts from the layers of the equation, so a layer inside a
    coarse element counts in full.

    Parameters
    ----------
    u : Solution
    exact : function
        ``exact(x, nu)`` gives the derivative of order nu = 0 or 1. Another Solution will do.

    Examples
    --------
    >>> import hpfem
    >>> problem = hpfem.examples.example1(1e-4)
    >>> u = hpfem.galerkin(problem, hpfem.Mesh.uniform(problem.domain))
    >>> print(f"{energy_error(u, hpfem.examples.example1_exact(1e-4)):.4f}")
    0.3118
    """
    problem = checks.instance("u", u, Solution).problem
    if not callable(exact):
        raise TypeError(f"exact must be a function exact(x, nu), got {type(exact).__name__}")
    data = scan(problem)
    nodes, _ = layers.fit(problem, data.cuts, data.anchors, PHASE, MAX_CELLS)
    nodes = np.union1d(nodes, u.mesh.nodes)
    if isinstance(exact, Solution):
        nodes = np.union1d(nodes, exact.mesh.nodes.clip(*problem.domain))

    def integrand(x: Array) -> Array:
        """The density of the squared norm, and how much rounding can change it."""
        total = np.zeros((2, *x.shape))
        for nu, name in enumerate(("d", "eps")):
            weight, ours = abs(evaluate(name, getattr(problem, name), x)), u(x, nu)
            error = abs(evaluate("exact(x, nu)", lambda t, nu=nu: exact(t, nu), x) - ours)  # type: ignore[misc]
            noise = NOISE * abs(ours).max(axis=-1, keepdims=True)
            total += weight * np.array((error**2, noise * (2 * error + noise)))
        return total

    points_per_cell = int(np.median(u.mesh.degrees)) + EXTRA_POINTS
    return float(np.sqrt(_integrate(integrand, nodes[:-1], nodes[1:], points_per_cell)))


@cache
def _lobatto(n: int) -> tuple[Array, Array]:
    """The Gauss-Lobatto rule. It samples the ends, so it notices a layer there."""
    polynomial = legendre.Legendre.basis(n - 1)
    t = np.concatenate(([-1], polynomial.deriv().roots().real, [1]))
    return t, 2 / (n * (n - 1) * polynomial(t) ** 2)


def _integrate(integrand: Callable[[Array], Array], left: Array, right: Array, n: int) -> float:
    """Bisect cells until the rule on a cell agrees with the rule on its halves."""
    t, weights = _lobatto(n + n % 2)

    def rule(left: Array, right: Array) -> Array:
        x = points(left, right, t)
        x[:, 0], x[:, -1] = inner_ends(left, right)
        return integrand(x) @ weights * (right - left) / 2

    whole, settled, share = rule(left, right)[0], 0.0, ACCURACY / left.size
    for _ in range(ROUNDS):
        middle = left + (right - left) / 2
        left, right = np.array((left, middle)), np.array((middle, right))
        halves, noise = rule(left.ravel(), right.ravel()).reshape(2, 2, -1)
        finer, total = halves.sum(axis=0), settled + halves.sum()
        # Rounding x to a double shifts the points of a thin cell.
        shift = 8 * np.spacing(abs(middle)) / (right[1] - left[0])
        unsure = abs(finer - whole) > share * total + noise.sum(axis=0) + shift * np.maximum(
            finer, whole
        )
        settled += finer[~unsure].sum()
        if not unsure.any():
            return float(total)
        if unsure.sum() > MAX_CELLS:
            break
        left, right, whole = (part[:, unsure].ravel() for part in (left, right, halves))
    warnings.warn(
        f"exact is noisy or singular near x = {left.flat[0]:.6g}, so the norm may be inaccurate",
        RuntimeWarning,
        stacklevel=3,
    )
    return float(total)
