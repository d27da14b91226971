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
    solution: Solution
    lost_guess: bool

    @property
    def attempt(self) -> Attempt:
        """The attempt that the solution was made from."""
        return _chosen(self.state, self.verdict)


def solve_scanned(data: Scan, request: Request) -> Outcome:
    """Try to meet a request."""
    state, lost_guess = start(data, request)
    try:
        state, verdict = loop.run(state, request)
        state, verdict, u = _finish(state, verdict, request)
    except IllPosedError as error:
        raise diagnosis.singular_system(data, error) from None
    except NewtonError as error:
        raise diagnosis.not_confirmed(state.first.found, str(error)) from None
    return Outcome(state, verdict, u, lost_guess)


def _chosen(state: State, verdict: Verdict) -> Attempt:
    return state.now if verdict is Verdict.MET else state.best


def _finish(state: State, verdict: Verdict, request: Request) -> tuple[State, Verdict, Solution]:
    """Trim the result to the budget, and check that a success still is one."""
    last, max_dofs = _chosen(state, verdict), request.max_dofs
    u, slope_change = result.within_budget(result.solution(last), last, max_dofs)
    if verdict is Verdict.MET and not isolation.is_isolated(last):
        return state, Verdict.ILL_CONDITIONED, u
    if verdict is Verdict.MET:
        slope_tolerance = request.slope_tolerance(last)
        diagnosis.check_singular_ends(last, request.tolerance(last), slope_tolerance)
        if (u.error or 0) > request.tolerance(last) or slope_change > slope_tolerance:
            return state._replace(best=last, wanted=last.shares.size), Verdict.BUDGET, u
        if last.slope_error > slope_tolerance and u.unknowns + result.END_UNKNOWNS <= max_dofs:
            u = result.with_end_slopes(u, last, slope_tolerance)
    return state, verdict, u
