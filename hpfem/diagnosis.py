"""Why `solve` fails, in words: the accuracy reached, the place, the cause and the remedy."""

import numpy as np

from .accuracy import Attempt
from .coupling import HOPELESS, ill_posed_message
from .data import evaluate
from .errors import ConvergenceError, IllPosedError
from .pieces import Pieces
from .problem import end_conditions
from .quadrature import inner_ends
from .solution import Solution

# An end is singular if b / eps or 1 / eps at least doubles within this fraction of the domain.
END_ZONE = 1e-12
# At such an end, the condition counts as met when its terms cancel to this share.
END_MISMATCH = 1e-3


def check_condition(now: Attempt) -> None:
    """Raise if rounding alone decides the solution."""
    if not np.isfinite(now.error):
        raise IllPosedError(ill_posed_message("its solution overflows"))
    if now.settled and now.condition > HOPELESS:
        evidence = f"rounding alone can change a solution by {min(now.condition, 1):.0%} or more"
        raise IllPosedError(ill_posed_message(evidence))


def check_singular_ends(u: Solution, size: float) -> None:
    """Raise if a condition on u' is lost because eps vanishes or b blows up at its end.

    The weak form imposes it through the flux, which is zero there for every bounded solution.
    ``Neumann(0)`` asks for just that and is always met.
    """
    problem, (a, b) = u.problem, u.problem.domain
    if not (callable(problem.eps) or callable(problem.b)):
        return
    for side, (alpha, beta, g) in enumerate(end_conditions(problem)):
        if beta == 0 or alpha == g == 0:
            continue
        end, near = problem.domain[side], inner_ends(np.array([a]), np.array([b]))[side][0]
        x = np.array(
            [
                near,
                near
                + (1 - 2 * side) * min(END_ZONE * (b - a) + 1e3 * abs(near - end), (b - a) / 2),
            ]
        )
        eps, flow = evaluate("eps", problem.eps, x), abs(evaluate("b", problem.b, x))
        if 2 * eps[0] > eps[1] and flow[0] <= 2 * flow[1]:
            continue
        terms = np.array([alpha * u(end), beta * u(end, 1), -g])
        if abs(terms.sum()) > END_MISMATCH * (abs(terms).sum() + abs(beta) * size / (b - a)):
            raise IllPosedError(
                f"no bounded solution meets the {('left', 'right')[side]} condition, because eps "
                f"vanishes or b blows up at x = {end:g}; use Neumann(0) there"
            )


def over_budget(best: Attempt, found: Pieces, max_dofs: int, needed: float) -> ConvergenceError:
    """The next mesh, or the work so far, would pass the budget."""
    return _failure(
        best,
        best,
        f"max_dofs = {max_dofs:,} is spent, and about {needed:.2g} unknowns or more are needed",
        "Raise max_dofs or loosen rtol." + _about_data(found),
    )


def rounding_floor(best: Attempt, now: Attempt) -> ConvergenceError:
    """Rounding is above the tolerance and is most of the error."""
    return _failure(
        best,
        now,
        "rounding in double precision allows no better for this problem",
        f"Ask for rtol = {2 * best.relative_error:.0e} or more. If the data jump, list the places "
        "in breakpoints.",
    )


def too_thin(best: Attempt, now: Attempt) -> ConvergenceError:
    """The worst element cannot be divided."""
    return _failure(
        best,
        now,
        "a layer or singularity is thinner than floating point can place",
        "Shift x so that this place is 0, where doubles are dense, or loosen rtol. If the data "
        "jump here, list the place in breakpoints. If eps vanishes or the data blow up here, check "
        "that a bounded solution can meet the end condition: Neumann(0) is the usual one.",
    )


def stalled(best: Attempt, found: Pieces) -> ConvergenceError:
    """Refinement no longer helps."""
    return _failure(
        best,
        best,
        "refinement no longer reduces the error",
        f"Ask for rtol = {2 * best.relative_error:.0e} or more, or list the data's jumps "
        "in breakpoints." + _about_data(found),
    )


def _about_data(found: Pieces) -> str:
    return "".join(
        f" {name} is noisy or singular near x = {x:.6g}: smooth it, or give it as a SciPy spline."
        for name, x in found.rough.items()
    )


def _failure(best: Attempt, where: Attempt, cause: str, remedy: str) -> ConvergenceError:
    x = where.solution.mesh.nodes[where.worst : where.worst + 2].mean()
    return ConvergenceError(
        f"the tolerance was not met: {cause}. The error reached is about {best.error:.1e} "
        f"({best.relative_error:.1e} of max|u|), worst near x = {x:.6g}. {remedy} The best result "
        "is this error's .solution.",
        best.solution,
    )
