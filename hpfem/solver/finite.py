"""Solve on a finite domain: start, run the loop, and hand out the result."""

from typing import NamedTuple

from ..errors import IllPosedError
from ..fem import Scan
from ..solution import Solution
from . import diagnosis, loop, result
from .accuracy import isolation
from .accuracy.error_estimate import Attempt
from .loop import Request, State, Verdict
from .nonlinear.terms import NewtonError
from .start import start


class Outcome(NamedTuple):
    """How the loop ended, and the result or else the best one."""

    state: State
    verdict: Verdict
    attempt: Attempt  # that the solution was made from
    solution: Solution
    lost_guess: bool


def solve_scanned(data: Scan, request: Request) -> Outcome:
    """Try to meet a request."""
    try:
        found, discretise, wanted, lost_guess = start(data, request)
        state, verdict = loop.run(loop.begin(found, discretise, wanted), request)
        return Outcome(*_finish(state, verdict, request), lost_guess)
    except IllPosedError as error:
        raise diagnosis.singular_system(data, error) from None
    except NewtonError as error:  # at a point that only the checks look at
        raise diagnosis.not_confirmed(found, str(error)) from None


def _finish(
    state: State, verdict: Verdict, request: Request
) -> tuple[State, Verdict, Attempt, Solution]:
    """Trim the result to the budget, and check that a success still is one."""
    last, max_dofs = state.now if verdict is Verdict.MET else state.best, request.max_dofs
    u, slope_change = result.within_budget(result.solution(last), last, max_dofs)
    if verdict is Verdict.MET and not isolation.is_isolated(last):
        return state, Verdict.ILL_CONDITIONED, last, u
    if verdict is Verdict.MET:
        tolerance, slope_tolerance = request.tolerance(last), request.slope_tolerance(last)
        diagnosis.check_singular_ends(last, tolerance, slope_tolerance)
        if (u.error or 0) > tolerance or slope_change > slope_tolerance:
            return state._replace(best=last, wanted=last.shares.size), Verdict.BUDGET, last, u
        if last.slope_error > slope_tolerance and u.unknowns + result.END_UNKNOWNS <= max_dofs:
            u = result.with_end_slopes(u, last, slope_tolerance)
    return state, verdict, last, u
