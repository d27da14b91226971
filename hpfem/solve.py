"""Solve a problem to a tolerance in the maximum norm, or say why not."""

import numpy as np

from .base import checks
from .base.checks import Array
from .base.functions import evaluate
from .base.intervals import MIN_ULPS, with_nodes
from .fem import layers
from .fem.scan import Scan, scan
from .mesh import MAX_UNKNOWNS, uniform_degree
from .problem import Problem, given_values
from .solution import Solution
from .solver import diagnosis, singular
from .solver.error_estimate import DROP, SINGULAR, Attempt, attempt

# One degree serves all elements. It is high because a pass costs mostly overhead, and odd because
# pure convection makes the bubble block of an even degree singular.
DEGREE, MIN_DEGREE = 21, DROP + 1
MAX_DOFS = 2_100_000
# Waves are seeded for a tenth of rtol, so that one pass is usually enough, but within this range:
# a coarser mesh could miss that a problem is singular.
SEED_RANGE = 1e-14, 1e-8
# An element is refined if its own error passes this share of the tolerance or of the worst error.
MARK = 0.1
# At a singular point, one pass adds twelve elements, each a quarter of the one before.
GRADING = 0.25 ** np.arange(1, 13)
# Grading stops at this fraction of the domain: enough for x**0.1, and 1 / x**2 does not overflow.
DEEPEST = 1e-120
# It also stops where a vanishing eps is about to underflow.
UNDERFLOW = 1e-260
# Refinement has stalled when the mesh has grown 16 times, and is large, without the error falling 8
# times: averaging out noise gains only 4. A large mesh is also the best effort past the budget.
STALL_GROWTH, STALL_GAIN, LARGE = 16, 8, 2000
# Limits on all passes together, which bound the time that a failure takes: their number, and their
# unknowns as a multiple of the budget.
MAX_PASSES, TOTAL_WORK = 100, 2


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
    with np.errstate(over="ignore", invalid="ignore"):  # overflow ends in an IllPosedError
        return _solve(problem, rtol, atol, max_dofs)


def _solve(problem: Problem, rtol: float, atol: float, max_dofs: int) -> Solution:
    found = scan(problem)
    anchors = found.anchors
    room = max_dofs - 1 + given_values(problem)
    phase = layers.phase_per_element(DEGREE, min(max(rtol / 10, SEED_RANGE[0]), SEED_RANGE[1]))
    nodes, wanted = layers.fit(problem, found.cuts, anchors, phase, room // DEGREE)
    degree = min(DEGREE, (room // (nodes.size - 1) - 1) | 1)
    if wanted > nodes.size - 1 or degree < MIN_DEGREE:
        best = _best_effort(problem, nodes, room, found)
        raise diagnosis.over_budget(best, found, max_dofs, wanted * DEGREE)

    best = now = milestone = attempt(found, uniform_degree(nodes, degree))
    work = 0
    for _ in range(MAX_PASSES):
        diagnosis.check_condition(now)
        tolerance = atol + rtol * max(now.size - now.error, 0)
        if now.settled and now.error <= tolerance:
            singular.check_end_conditions(now.solution, now.size)
            return now.solution
        if now.settled and now.rounding > max(tolerance, now.error / 4):
            raise diagnosis.rounding_floor(best, now)
        finer, sources = _refine(now, max(tolerance, now.rounding), anchors)
        if finer.size == nodes.size:
            raise diagnosis.too_thin(best, now)
        if (sources := np.setdiff1d(sources, anchors)).size:
            finer, _ = layers.fit(problem, finer, sources, phase, room // degree)
            anchors = np.union1d(anchors, sources)
        nodes, work = finer, work + (nodes.size - 1) * degree
        needed = (nodes.size - 1) * degree
        if needed > room or work + needed > TOTAL_WORK * max(room, MAX_DOFS):
            raise diagnosis.over_budget(best, found, max_dofs, needed)
        if nodes.size > max(LARGE, STALL_GROWTH * len(milestone.solution.mesh)):
            break
        now = attempt(found, uniform_degree(nodes, degree))
        best = now if now.relative_error < best.relative_error else best
        milestone = now if now.relative_error < milestone.relative_error / STALL_GAIN else milestone
    raise diagnosis.stalled(best, now, found)


def _refine(now: Attempt, tolerance: float, anchors: Array) -> tuple[Array, Array]:
    """The next nodes, and those of the present ones at which a layer may start.

    The nodes stay as they are if the worst element cannot be divided.
    """
    nodes, widths = now.solution.mesh.nodes, now.solution.mesh.widths
    hiding = now.hidden > MARK * tolerance
    marked = hiding[:-1] | hiding[1:] | (not now.settled)
    for part, shares in ((now.discretisation, now.local), (now.data, now.data_shares)):
        if part > MARK * tolerance:
            marked |= shares >= MARK * min(tolerance, shares.max())
    length = nodes[-1] - nodes[0]
    middles = nodes[:-1] + widths / 2
    divisible = widths > 4 * MIN_ULPS * np.spacing(abs(middles))
    thin = divisible & (widths < SINGULAR * length)
    if thin.any():
        eps = evaluate("eps", now.solution.problem.eps, middles[thin])
        divisible[thin] = (widths[thin] > DEEPEST * length) & (eps > UNDERFLOW)
    if now.settled and not divisible[now.worst]:
        return nodes, nodes[:0]
    marked &= divisible
    new = [middles[marked]]
    for ends, sign in ((nodes[:-1], 1), (nodes[1:], -1)):
        graded = marked & thin & np.isin(ends, anchors)
        new.append((ends[graded, None] + sign * widths[graded, None] * GRADING).ravel())
    raw = marked & now.slow
    sources = np.concatenate((nodes[hiding], nodes[:-1][raw], nodes[1:][raw]))
    return with_nodes(nodes, *new), sources


def _best_effort(problem: Problem, nodes: Array, room: int, found: Scan) -> Attempt:
    """A solution within the budget, on a mesh that is known to be too coarse."""
    degree = min(DEGREE, (room - 1) | 1)
    places = np.linspace(0, nodes.size - 1, min(room // degree, LARGE) + 1)
    coarse = np.unique(np.interp(places, np.arange(nodes.size), nodes))
    return attempt(found._replace(cuts=coarse[[0, -1]]), uniform_degree(coarse, degree))
