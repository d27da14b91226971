"""Newton's method on one mesh, damped by Deuflhard's natural monotonicity test."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...base.basis import ULP
from ...base.checks import Array, frozen
from ...base.reductions import largest, some
from ...errors import IllPosedError
from ..discrete.linear import Discrete
from . import linearisation, terms
from .linearisation import Frame, Iterate, Jacobian
from .terms import UndefinedError

# A step is damped at most to this share.
LEAST_DAMPING = 1e-12
# A correction below this relative size is taken in full if the next one is below this share of it.
CLOSE, SMALLER = 0.5, 0.9
# Corrections below this relative size that do not halve in so many steps are the noise of the data.
STAGNANT, PATIENCE = 1e-5, 4
# A change in g below this share of its size may be rounding.
FAINT = 1e-9
# The weight of the slope in the size of a correction, and the share of max|u| that is rounding.
SLOPE_WEIGHT, NOISE = 0.1, 256 * ULP
# A linear solve costs as much as this many more elements.
OVERHEAD = 12

SINGULAR = "the linearised problem was singular"


@dataclass
class Work:
    """The elements that may still be assembled. It bounds the time that a failure takes."""

    left: float


class Aim(NamedTuple):
    """When the iteration ends."""

    tolerance: float  # relative to max|u|
    steps: int
    least_share: float = LEAST_DAMPING


class Result(NamedTuple):
    """Where the iteration ended."""

    found: Discrete | None  # the last linear solve, if there was one
    trouble: str  # why it did not converge, or an empty string
    damped: bool
    steps: int


class _Scale(NamedTuple):
    """What corrections are measured by: the largest u and u' at the two ends of a step."""

    height: float
    steepest: float
    widths: Array


class _Step(NamedTuple):
    """An iterate, and the full Newton step from it."""

    start: Iterate
    slopes: Jacobian
    found: Discrete
    correction: Array
    scale: _Scale
    size: float  # of the correction


def converge(at: Frame, rows: Array, aim: Aim, work: Work) -> Result:
    """Iterate until the error that is left is small enough."""
    now, damped, before = None, False, np.inf
    sizes: list[float] = []
    try:
        start = linearisation.iterate(at, rows)
        now = _newton(at, start, linearisation.jacobian(at, start), work)
        while len(sizes) < aim.steps and work.left >= 0:
            sizes.append(size := now.size)
            error_left = _error_left(size, size / before)
            if error_left <= aim.tolerance or _stagnates(sizes):
                _check_along(at, now)
                return Result(_checkable(at, now, error_left), "", damped, len(sizes))
            now, share = _advance(at, now, aim.least_share, work)
            damped = damped or share < 1
            before = size if share == 1 else np.inf  # only a full step shows the rate
        trouble = "Newton's method did not converge"
    except UndefinedError as error:
        trouble = str(error)
    except IllPosedError:
        trouble = SINGULAR
    return Result(now and now.found, trouble, damped, len(sizes))


def _error_left(size: float, rate: float) -> float:
    """The error after a correction that is `rate` times the one before. The first has rate 0."""
    if rate >= 0.25:
        return 10 * size
    return size * min(20 * rate, 1) if rate else size


def _stagnates(sizes: list[float]) -> bool:
    recent, earlier = sizes[-PATIENCE:], sizes[:-PATIENCE]
    return max(recent) < STAGNANT and min(recent) > 0.5 * min(earlier, default=np.inf)


def _newton(at: Frame, start: Iterate, slopes: Jacobian, work: Work) -> _Step:
    found, h = _solve(at, slopes, start, work), at.grid.mesh.widths
    means, rises = abs(found.rows[:, 0]), abs(found.rows[:, 1])
    height = max(start.size, float(largest(means)), float(largest(rises)))
    scale = _Scale(height, max(slopes.steepest, 2 * float(largest(rises / h))), h)
    correction = found.rows - start.rows
    return _Step(start, slopes, found, correction, scale, _size(correction, scale))


def _solve(at: Frame, slopes: Jacobian, start: Iterate, work: Work) -> Discrete:
    work.left -= len(start.rows) + OVERHEAD
    return linearisation.step(at, slopes, start)


def _advance(at: Frame, now: _Step, least_share: float, work: Work) -> tuple[_Step, float]:
    """The next step, from the largest share of this one that makes progress, and that share."""
    share, trouble = 1.0, "damping found no way on"
    while share >= least_share and work.left >= 0:
        try:
            after, shorter = _try_share(at, now, share, work)
        except UndefinedError as error:
            after, shorter, trouble = None, _retreat(share), str(error)
        except IllPosedError:
            after, shorter = None, _retreat(share)
        if after:
            return after, share
        share = shorter
    raise UndefinedError(trouble)


def _try_share(at: Frame, now: _Step, share: float, work: Work) -> tuple[_Step | None, float]:
    """The next step if this share makes progress, or else None and the share to try instead.

    It does if the old Jacobian asks for a smaller correction afterwards. Close to the solution the
    new Jacobian is asked first, which saves a solve. A correction at the level of noise can show no
    progress, so a damped share of it is taken untested.
    """
    is_full = share == 1
    rows = now.found.rows if is_full else now.start.rows + share * now.correction
    trial = linearisation.iterate(at, rows)
    slopes = linearisation.jacobian(at, trial)
    _check_path(now, trial, slopes)
    after = None
    if now.size < (CLOSE if is_full else STAGNANT):
        after = _newton(at, trial, slopes, work)
        if not is_full or _size(after.correction, now.scale) < SMALLER * now.size:
            return after, share
    simplified = _solve(at, now.slopes, trial, work).rows - trial.rows
    if _size(simplified, now.scale) < (1 - share / 4) * now.size:
        return after or _newton(at, trial, slopes, work), share
    curvature = _size(simplified - (1 - share) * now.correction, now.scale) / share**2
    best = np.nan_to_num(np.divide(now.size, 2 * curvature))
    return None, float(np.clip(best, share / 10, share / 2))


def _retreat(share: float) -> float:
    """The share to try after one that led where the problem is undefined or singular."""
    return share / (3 if share > 0.01 else 30)


def _check_path(now: _Step, trial: Iterate, slopes: Jacobian) -> None:
    """Refuse a step on which a function fell although it rises at both ends, or the reverse.

    It has passed a pole, as of ``u / (K + u)``, and beyond that lie solutions that mean nothing.
    """
    start, both = now.start, (now.slopes, slopes)
    if isinstance(slopes.g_u, np.ndarray):
        in_u, in_du = trial.u - start.u, trial.du - start.du
        if _contrary(start.g, trial.g, *(j.g_u * in_u + j.g_du * in_du for j in both)):
            raise UndefinedError("the steps ran into a pole of g")
    for side, (old, new) in enumerate(zip(start.ends, trial.ends, strict=True)):
        if old and new:  # only the part of the change that is not due to the slope
            alpha, beta = now.slopes.ends[side]
            last_alpha, _ = slopes.ends[side]
            at_old_slope, in_u = new.value - beta * (new.du - old.du), new.u - old.u
            if _contrary(old.value, at_old_slope, alpha * in_u, last_alpha * in_u):
                raise UndefinedError("the steps ran into a pole of an end's function")


def _check_along(at: Frame, now: _Step) -> None:
    """Refuse an iterate that passes a pole of g between two of its samples."""
    g, g_u, u, du = at.grid.problem.g, now.slopes.g_u, now.start.u, now.start.du
    if not (g and isinstance(g_u, np.ndarray)):
        return
    in_u, x, du = u[:, 1:] - u[:, :-1], at.x[:, :-1], du[:, :-1]
    old, new, first = now.start.g[:, :-1], terms.real("g", g, x, u[:, 1:], du), g_u[:, :-1] * in_u
    if _contrary(old, new, first, first):  # only then is the slope at the next sample needed
        last = new - terms.real("g", g, x, u[:, 1:] - linearisation.STEP * in_u, du)
        if _contrary(old, new, first, last):
            raise UndefinedError("the iterate passes a pole or a narrow peak of g")


def _contrary(old: Array, new: Array, first: Array, last: Array) -> bool:
    """Whether a change goes against what the derivatives at its start and its end predict."""
    change = new - old
    if not some(against := first * change < 0):
        return False
    return some(against & (last * change <= 0) & (abs(change) > FAINT * largest(abs(new))))


def _size(correction: Array, scale: _Scale) -> float:
    """The relative size of a correction to u or to its slope, whichever is larger."""
    heights, rises = _weights(correction.shape[1]).dot(abs(correction).T)
    slope = largest((rises - NOISE * scale.height) / scale.widths)
    return float(max(largest(heights) / scale.height, 2 * SLOPE_WEIGHT * slope / scale.steepest))


@cache
def _weights(count: int) -> Array:
    """About how much each Legendre polynomial adds to the height, and to the slope."""
    return frozen(np.array([np.ones(count), np.arange(count)]))


def _checkable(at: Frame, last: _Step, error_left: float) -> Discrete:
    """The result, with what the error estimate needs to check it against the nonlinear problem."""
    problem, slack = at.grid.problem, at.stage.slack * last.start.size

    def k_and_g(x: Array, u: Array, du: Array) -> tuple[Any, Any]:
        return terms.k_and_g(problem, x, u, du, slack)[:2]

    derivatives = last.slopes.k_u, last.slopes.g_u, last.slopes.g_du
    return replace(
        last.found,
        conditions=[linearisation.condition(at, last.slopes, last.start, side) for side in (0, 1)],
        nonlinear=k_and_g,
        derivatives=derivatives,
        newton_error=error_left,
    )
