"""Why `solve` fails, in words: the accuracy reached, the place, the cause and the remedy."""

import numpy as np

from ..base.basis import ULP
from ..errors import ConvergenceError, IllPosedError, SolveError
from ..fem.coupling import HOPELESS, ill_posed_message
from ..fem.scan import Scan
from .error_estimate import Attempt


def check_condition(now: Attempt) -> None:
    """Raise if rounding alone decides the solution."""
    if not np.isfinite(now.error):
        raise IllPosedError(ill_posed_message("its solution overflows"))
    if now.settled and now.condition > HOPELESS:
        evidence = f"rounding alone can change a solution by {min(now.condition, 1):.1%} or more"
        raise IllPosedError(ill_posed_message(evidence))


def over_budget(best: Attempt, found: Scan, max_dofs: int, needed: float) -> ConvergenceError:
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
    at_zero = abs(_place(now)) < ULP * np.ptp(now.solution.problem.domain)
    shift = "" if at_zero else "Shift x so that this place is 0, where doubles are dense. "
    return _failure(
        best,
        now,
        "a layer or singularity is thinner than floating point can place",
        f"{shift}If the data jump here, list the place in breakpoints. If eps vanishes or the data "
        "blow up here, check that a bounded solution can meet the end condition: Neumann(0) is the "
        "usual one. Otherwise loosen rtol.",
    )


def stalled(best: Attempt, now: Attempt, found: Scan) -> SolveError:
    """Refinement no longer helps."""
    if not now.settled and not found.rough:
        return IllPosedError(ill_posed_message("its condition does not settle under refinement"))
    return _failure(
        best,
        best,
        "refinement no longer reduces the error",
        f"Ask for rtol = {2 * best.relative_error:.0e} or more, or list the data's jumps "
        "in breakpoints." + _about_data(found),
    )


def _place(where: Attempt) -> float:
    return float(where.solution.mesh.nodes[where.worst : where.worst + 2].mean())


def _about_data(found: Scan) -> str:
    return "".join(
        f" {name} is noisy or singular near x = {x:.6g}: smooth it, or give it as a SciPy spline."
        for name, x in found.rough.items()
    )


def _failure(best: Attempt, where: Attempt, cause: str, remedy: str) -> ConvergenceError:
    x, length = _place(where), np.ptp(where.solution.problem.domain)
    digits = 6 + int(np.log10(1 + abs(x) / length))
    return ConvergenceError(
        f"the tolerance was not met: {cause}. The error reached is about {best.error:.1e} "
        f"({best.relative_error:.1e} of max|u|), worst near x = {x:.{digits}g}. {remedy} "
        "The best result is this error's .solution.",
        best.solution,
    )
