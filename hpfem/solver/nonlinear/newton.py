"""Newton's method on one mesh, damped by Deuflhard's natural monotonicity test."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...base.basis import ULP
from ...base.checks import Array
from ...errors import IllPosedError
from ..discrete.linear import Discrete
from . import linearisation, terms
from .linearisation import Frame, Iterate, Jacobian
from .terms import UndefinedError

# A step is damped at most to this share.
LEAST_DAMPING = 1e-12
# A correction below this relative size is taken in full if the next one is smaller.
CLOSE = 0.5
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


class Result(NamedTuple):
    """Where the iteration ended."""

    found: Discrete | None  # the last linear solve, if there was one
    trouble: str  # why it did not converge, or an empty string
    damped: bool
    steps: int


class _Step(NamedTuple):
    """An iterate, and the full Newton step from it."""

    start: Iterate
    slopes: Jacobian
    found: Discrete
    height: float  # the largest u and u' of the two
    steepest: float


def converge(at: Frame, rows: Array, tolerance: float, limit: int, work: Work) -> Result:
    """Iterate until the error that is left is below `tolerance`, relative to max|u|."""
    now, damped, before = None, False, np.inf
    sizes: list[float] = []
    try:
        start = linearisation.iterate(at, rows)
        now = _newton(at, start, linearisation.jacobian(at, start), work)
        while len(sizes) < limit and work.left >= 0:
            size = _size(now, now.found.rows - now.start.rows)
            sizes.append(size)
            error_left = _error_left(size, size / before)
            if error_left <= tolerance or _stagnates(sizes):
                _check_along(at, now)
                return Result(_checkable(at, now, error_left), "", damped, len(sizes))
            now, share = _advance(at, now, size, work)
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
    linear_part = abs(found.rows[:, :2])
    height = max(start.size, float(linear_part.max()))
    steepest = max(slopes.steepest, 2 * float((linear_part[:, 1] / h).max()))
    return _Step(start, slopes, found, height, steepest)


def _solve(at: Frame, slopes: Jacobian, start: Iterate, work: Work) -> Discrete:
    work.left -= len(start.rows) + OVERHEAD
    return linearisation.step(at, slopes, start)


def _advance(at: Frame, now: _Step, size: float, work: Work) -> tuple[_Step, float]:
    """Take the largest share of the step after which the old Jacobian asks for a smaller one."""
    correction = now.found.rows - now.start.rows
    share, trouble = 1.0, "damping found no way on"
    while share >= LEAST_DAMPING and work.left >= 0:
        try:
            trial = linearisation.iterate(at, now.start.rows + share * correction)
            slopes = linearisation.jacobian(at, trial)
            _check_path(now, trial, slopes)
            after = None
            if size < (CLOSE if share == 1 else STAGNANT):
                after = _newton(at, trial, slopes, work)
                if share < 1 or _size(now, after.found.rows - trial.rows) < 0.9 * size:
                    return after, share
            simplified = _solve(at, now.slopes, trial, work).rows - trial.rows
            if _size(now, simplified) < (1 - share / 4) * size:
                return after or _newton(at, trial, slopes, work), share
        except (UndefinedError, IllPosedError) as error:
            trouble = str(error) if isinstance(error, UndefinedError) else trouble
            share /= 3 if share > 0.01 else 30
            continue
        curvature = _size(now, simplified - (1 - share) * correction) / share**2
        share = float(np.clip(np.nan_to_num(size / (2 * curvature)), share / 10, share / 2))
    raise UndefinedError(trouble)


def _check_path(now: _Step, trial: Iterate, slopes: Jacobian) -> None:
    """Refuse a step on which a function fell although it rises at both ends, or the reverse.

    It has passed a pole, as of ``u / (K + u)``, and beyond that lie solutions that mean nothing.
    """
    start, both = now.start, (now.slopes, slopes)
    if np.ndim(slopes.g_u):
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
    g, g_u, (_, u, du, *_) = at.grid.problem.g, now.slopes.g_u, now.start
    if not (g and np.ndim(g_u)):
        return
    in_u, x, du = np.diff(u), at.x[:, :-1], du[:, :-1]
    old, new, first = now.start.g[:, :-1], terms.real("g", g, x, u[:, 1:], du), g_u[:, :-1] * in_u
    if _contrary(old, new, first, first):  # only then is the slope at the next sample needed
        last = new - terms.real("g", g, x, u[:, 1:] - linearisation.STEP * in_u, du)
        if _contrary(old, new, first, last):
            raise UndefinedError("the iterate passes a pole or a narrow peak of g")


def _contrary(old: Array, new: Array, first: Array, last: Array) -> bool:
    """Whether a change goes against what the derivatives at its start and its end predict."""
    change = new - old
    against = (first * change < 0) & (last * change <= 0)
    return bool(against.any() and (against & (abs(change) > FAINT * abs(new).max())).any())


def _size(now: _Step, correction: Array) -> float:
    """The size of a correction to u and to its slope, relative to those of the step's two ends."""
    magnitudes, h = abs(correction), now.found.grid.mesh.widths
    slope = ((magnitudes.dot(np.arange(correction.shape[1])) - NOISE * now.height) / h).max()
    return float(
        max(magnitudes.sum(axis=1).max() / now.height, 2 * SLOPE_WEIGHT * slope / now.steepest)
    )


def _checkable(at: Frame, last: _Step, error_left: float) -> Discrete:
    """The result, with what the error estimate needs to check it against the nonlinear problem."""
    problem, slack = at.grid.problem, at.stage.slack * last.start.size

    def k_and_g(x: Array, u: Array, du: Array) -> tuple[Any, Any]:
        return terms.k_and_g(problem, x, u, du, slack)[:2]

    derivatives = last.slopes.k_u, last.slopes.g_u, last.slopes.g_du
    return replace(last.found, nonlinear=k_and_g, derivatives=derivatives, newton_error=error_left)
