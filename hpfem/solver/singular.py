"""Checks of a solution at ends and breakpoints where eps vanishes or the data blow up."""

import numpy as np

from ..base.checks import Array
from ..base.functions import evaluate
from ..base.intervals import inner_ends
from ..errors import IllPosedError
from ..problem import declared_nodes, end_conditions
from ..solution import Solution

# Distances from a singular point, in lengths of its element, at which the graded mesh is trusted.
TRUSTED = np.array([4.0, 16.0, 64.0])
# An end is singular if eps or b changes by this factor within this fraction of the domain.
END_CHANGE, END_ZONE = 1.1, 1e-12
# At such an end, the condition counts as met when its terms cancel to this share.
END_MISMATCH = 1e-6


def extrapolation_gap(u: Solution, elements: Array) -> Array:
    """How far u at an element's declared node is from the limit that its neighbours suggest.

    A weight like x**2 hides the last element from the Galerkin method, so its coefficients say
    little about the error at the point itself. Aitken's extrapolation is exact for ``c + x**a``.
    """
    gaps, declared = np.zeros(elements.size), declared_nodes(u.problem)
    for side in (0, 1):
        here = np.isin(u.mesh.nodes[elements + side], declared)
        point, width = u.mesh.nodes[elements[here] + side], u.mesh.widths[elements[here]]
        x = point + (1 - 2 * side) * width * TRUSTED[:, None]
        near, middle, far = u(x.clip(*u.problem.domain))
        with np.errstate(divide="ignore", invalid="ignore"):
            limit = near - (middle - near) ** 2 / (far - 2 * middle + near)
        gaps[here] = np.fmax(gaps[here], abs(limit - u(point)))
    return gaps


def check_end_conditions(u: Solution, size: float) -> None:
    """Raise if a condition on u' cannot be met at a singular end.

    The weak form imposes it through the flux. Where eps vanishes or b blows up that is zero for
    every bounded solution, and where eps blows up u' is. ``Neumann(0)`` stands for no flux.
    """
    problem, (a, b) = u.problem, u.problem.domain
    if not (callable(problem.eps) or callable(problem.b)):
        return
    for side, (alpha, beta, g) in enumerate(end_conditions(problem)):
        if beta == 0 or alpha == g == 0:
            continue
        end, near = problem.domain[side], inner_ends(np.array([a]), np.array([b]))[side][0]
        zone = min(END_ZONE * (b - a) + 1e3 * abs(near - end), (b - a) / 2)
        x = np.array([near, near + (1 - 2 * side) * zone])
        eps, flow = evaluate("eps", problem.eps, x), abs(evaluate("b", problem.b, x))
        if eps.max() < END_CHANGE * eps.min() and flow[0] <= END_CHANGE * flow[1]:
            continue
        terms = np.array([alpha * u(end), beta * u(end, 1), -g])
        scale = abs(terms).sum() + abs(beta) * size / (b - a)
        infinite_flux = alpha == 0 and eps[0] > END_CHANGE * eps[1]
        if infinite_flux or abs(terms.sum()) > END_MISMATCH * scale:
            raise IllPosedError(
                f"no bounded solution meets the {('left', 'right')[side]} condition, because the "
                f"equation is singular at x = {end:g}; Neumann(0) is the usual condition there"
            )
