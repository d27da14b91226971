"""Solve a problem to a tolerance in the maximum norm, or say why not."""

from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np

from .base import checks
from .base.checks import Array
from .errors import IllPosedError, SolveError
from .fem import layers
from .fem.scan import scan
from .mesh import MAX_UNKNOWNS
from .problem import Problem
from .solution import Solution
from .solver import diagnosis, linear, loop, result, sampling
from .solver.linear import Discrete
from .solver.loop import LARGE, Goal, State, Verdict
from .solver.sampling import Equation

# One degree serves all elements. It is high because a pass costs mostly overhead, and odd because
# pure convection makes the bubble block of an even degree singular.
DEGREE, MIN_DEGREE = 21, 3
MAX_DOFS = 2_100_000
# Waves are seeded for a tenth of rtol, so that one pass is usually enough, but within this range:
# a coarser mesh could miss that a problem is singular.
SEED_RANGE = 1e-14, 1e-8
# All passes together may have this many times the unknowns of the budget.
TOTAL_WORK = 1.5
# An rtol is advised only after a solve with it has succeeded. At most this many are tried, and only
# if the failure took no more than this many elements.
ADVICE_TRIES, ADVICE_WORK = 4, 20_000


class _Outcome(NamedTuple):
    state: State
    verdict: Verdict
    solution: Solution


def solve(
    problem: Problem, *, rtol: float = 1e-8, atol: float = 0.0, max_dofs: int = MAX_DOFS
) -> Solution:
    """Return u with ``max|u - exact| <= atol + rtol * max|exact|``, or raise.

    No mesh or guess is needed. Features of the data as narrow as 1e-3 of the domain are found;
    mark narrower ones with ``breakpoints``.

    Parameters
    ----------
    problem : Problem
    rtol, atol : float
        The tolerance. It holds inside the layers too.
    max_dofs : int
        The most unknowns that a mesh may have, up to ten million.

    Returns
    -------
    Solution
        Its ``error`` estimates ``max|u - exact|``, and errs on the large side.

    Raises
    ------
    IllPosedError
        If the problem is singular, or too ill-conditioned for double precision.
    ConvergenceError
        If the tolerance is out of reach. The best result is its ``solution``.

    Examples
    --------
    >>> u = solve(Problem(eps=1e-12, d=1, f=1, domain=(-1, 1)))
    >>> print(f"{u(1 - 1e-6):.6f}", u.error < 1e-8)  # 1 - 1/e
    0.632121 True
    """
    checks.instance("problem", problem, Problem)
    rtol = checks.positive("rtol", rtol, or_zero=True)
    atol = checks.positive("atol", atol, or_zero=True)
    max_dofs = checks.integer("max_dofs", max_dofs, MIN_DEGREE + 1, MAX_UNKNOWNS)
    if rtol >= 1 or rtol == atol == 0:
        raise ValueError(f"rtol must be below 1, and positive unless atol is; got rtol = {rtol:g}")
    with np.errstate(all="ignore"):  # whatever overflows ends in an exception that says so
        equation = sampling.equation(scan(problem))
        state, verdict, u = _try(equation, rtol, atol, max_dofs)
        if verdict is Verdict.MET:
            return u
        advice = _advice(equation, _Outcome(state, verdict, u), atol, max_dofs)
        raise diagnosis.failure(state, verdict, u, max_dofs, advice)


def _try(equation: Equation, rtol: float, atol: float, max_dofs: int) -> _Outcome:
    """Read a first mesh off the equation, and run the loop from there."""
    room = max(max_dofs, LARGE * DEGREE)  # a small budget is met afterwards
    phase = layers.phase_per_element(DEGREE, min(max(rtol / 10, SEED_RANGE[0]), SEED_RANGE[1]))
    nodes, wanted = layers.fit(equation.data, phase, room // DEGREE)
    degree = min(DEGREE, (room // (nodes.size - 1) - 1) | 1)  # lower only for a huge table
    affordable = wanted == nodes.size - 1 and degree >= MIN_DEGREE
    if not affordable:
        nodes, degree = _coarse(nodes), DEGREE
        equation = equation._replace(data=equation.data._replace(edges=(), singularities=()))
    goal = Goal(rtol, atol, room // degree, TOTAL_WORK * max(room, MAX_DOFS) / degree)

    def discretise(nodes: Array, before: Discrete | None = None) -> Discrete:
        return linear.solve_stated(sampling.grid(equation, nodes, degree))

    try:
        state, verdict = loop.begin(discretise(nodes))._replace(wanted=wanted), Verdict.BUDGET
        if affordable:
            state, verdict = loop.run(state, goal, discretise)
        else:  # such a mesh says nothing about the error
            state = state._replace(best=state.best._replace(error=2 * state.best.size))
    except IllPosedError as error:
        raise diagnosis.singular_system(equation.data, error) from None
    return _finish(state, verdict, goal, max_dofs)


def _coarse(nodes: Array) -> Array:
    """Nodes for a best effort, when those that the problem needs are too many."""
    places = np.linspace(0, nodes.size - 1, LARGE + 1)
    return np.unique(np.interp(places, np.arange(nodes.size), nodes))


def _finish(state: State, verdict: Verdict, goal: Goal, max_dofs: int) -> _Outcome:
    last = state.now if verdict is Verdict.MET else state.best
    u, slope_change = result.within_budget(result.solution(last), last, max_dofs)
    if verdict is Verdict.MET:
        slope_tolerance = goal.slope_tolerance(last)
        diagnosis.check_singular_ends(last, goal.tolerance(last), slope_tolerance)
        if (u.error or 0) > goal.tolerance(last) or slope_change > slope_tolerance:
            return _Outcome(state._replace(best=last, wanted=last.shares.size), Verdict.BUDGET, u)
    return _Outcome(state, verdict, u)


def _advice(equation: Equation, failed: _Outcome, atol: float, max_dofs: int) -> str:
    """A sentence that names an rtol with which the solve succeeds, or an empty string."""
    rtol, work = 0.0, 0
    for _ in range(ADVICE_TRIES):
        state, verdict, u = failed
        reached, work = (
            max(2 * (u.error or 0) / (state.best.size or 1), 3 * rtol),
            work + state.work,
        )
        hopeless = verdict in (Verdict.OVERFLOW, Verdict.ILL_CONDITIONED)
        if hopeless or work > ADVICE_WORK or not 0 < reached < 0.3:
            break
        exponent = floor(log10(reached))
        rtol = float(f"{ceil(reached / 10.0**exponent)}e{exponent}")
        try:
            failed = _try(equation, rtol, atol, max_dofs)
        except SolveError:
            break
        if failed.verdict is Verdict.MET:
            return f"Ask for rtol = {rtol:.0e}, which can be met."
    return ""
