"""Newton's method on one mesh, with Deuflhard's natural monotonicity test (see docs/sources.md)."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...base.checks import Array
from ...base.reductions import largest, some
from ...errors import IllPosedError
from ..discrete.linear import Discrete
from . import linearisation, terms
from .linearisation import Frame, Iterate
from .terms import UndefinedError

# A correction below this relative size is taken in full if the next one is below this share of it.
CLOSE, CONTRACTION = 0.5, 0.9
# A rounded function changes within its width, so there it must be below so many widths as well.
CLOSE_WIDTHS = 30
# Corrections below this relative size that do not halve in so many steps are the noise of the data.
STAGNANT, PATIENCE = 1e-5, 4
# A linear solve costs as much as this many more elements.
OVERHEAD = 20


@dataclass
class Budget:
    """The elements that may still be assembled. It bounds the time that a failure takes."""

    left: float


class Limits(NamedTuple):
    """When the iteration ends."""

    steps: int
    least_damping: float


class Result(NamedTuple):
    """Where the iteration ended."""

    found: Discrete | None  # the last linear solve, if there was one
    trouble: str = ""  # why it did not converge
    damped: bool = False
    steps: int = 0


class _Step(NamedTuple):
    """An iterate, and the full Newton step from it."""

    start: Iterate
    found: Discrete
    correction: Array
    height: float  # corrections are measured by the largest u at the two ends of the step
    size: float  # that of its correction

    def norm(self, change: Array) -> float:
        """The relative size of a change to u."""
        return float(largest(np.add.reduce(abs(change), axis=1)) / self.height)


def converge(at: Frame, rows: Array, tolerance: float, limits: Limits, budget: Budget) -> Result:
    """Iterate until the error that is left, relative to max|u|, is within the tolerance."""
    now, damped, before = None, False, np.inf
    sizes: list[float] = []
    try:
        now = _newton(at, linearisation.iterate(at, rows), budget)
        while len(sizes) < limits.steps:
            sizes.append(size := now.size)
            error_left = _error_left(size, size / before)
            if error_left <= tolerance or _stagnates(sizes):
                return Result(_checkable(at, now, error_left), "", damped, len(sizes))
            now, damping = _advance(at, now, limits.least_damping, budget)
            damped = damped or damping < 1
            before = size if damping == 1 else np.inf  # only a full step shows the rate
        trouble = "Newton's method did not converge"
    except UndefinedError as error:
        trouble = str(error)
    except IllPosedError:
        trouble = "the linearised problem was singular"
    return Result(now and now.found, trouble, damped, len(sizes))


def _error_left(size: float, rate: float) -> float:
    """The error after a correction that is `rate` times the one before. The first has rate 0."""
    if rate >= 0.25:
        return 10 * size
    return size * min(20 * rate, 1) if rate else size


def _stagnates(sizes: list[float]) -> bool:
    recent, earlier = sizes[-PATIENCE:], sizes[:-PATIENCE]
    return max(recent) < STAGNANT and min(recent) > 0.5 * min(earlier, default=np.inf)


def _newton(at: Frame, start: Iterate, budget: Budget) -> _Step:
    found = _solve(at, start, start, budget)
    height = max(start.size, float(largest(abs(found.rows[:, :2]))))
    step = _Step(start, found, found.rows - start.rows, height, 0.0)
    return step._replace(size=step.norm(step.correction))


def _solve(at: Frame, old: Iterate, now: Iterate, budget: Budget) -> Discrete:
    budget.left -= len(now.rows) + OVERHEAD
    if budget.left < 0:
        raise UndefinedError("the budget of work was spent")
    return linearisation.step(at, old, now)


def _advance(at: Frame, now: _Step, least: float, budget: Budget) -> tuple[_Step, float]:
    """The next step, from the largest share of this one that makes progress, and that share."""
    damping, trouble = 1.0, "damping found no way on"
    while damping >= least:
        after, shorter = None, damping / (3 if damping > 0.01 else 30)
        try:
            after, shorter = _try(at, now, damping, budget)
        except UndefinedError as error:
            trouble = str(error)
        except IllPosedError:
            pass
        if after:
            return after, damping
        damping = shorter
    raise UndefinedError(trouble)


def _try(at: Frame, now: _Step, damping: float, budget: Budget) -> tuple[_Step | None, float]:
    """The next step if this damping factor makes progress, or else None and a smaller factor.

    It does if the simplified correction afterwards is smaller than this one. Close to the solution
    the next Newton correction is asked first, which saves a solve. A correction at the level of
    noise can show no progress, so a damped share of it is taken untested.
    """
    is_full, size = damping == 1, now.size
    rows = now.found.rows if is_full else now.start.rows + damping * now.correction
    trial, after = linearisation.iterate(at, rows), None
    _refuse_poles(now.start, trial)
    close = min(CLOSE, CLOSE_WIDTHS * (at.is_rough * at.stage.width or np.inf) / now.height)
    if size < (close if is_full else STAGNANT):
        after = _newton(at, trial, budget)
        if not is_full or now.norm(after.correction) < CONTRACTION * size:
            return after, damping
    simplified = _solve(at, now.start, trial, budget).rows - trial.rows
    if now.norm(simplified) < (1 - damping / 4) * size:
        return after or _newton(at, trial, budget), damping
    curvature = now.norm(simplified - (1 - damping) * now.correction) / damping**2
    best = np.nan_to_num(np.divide(size, 2 * curvature))
    return None, float(np.clip(best, damping / 10, damping / 2))


def _refuse_poles(old: Iterate, new: Iterate) -> None:
    """Refuse a step on which g fell although it rises at both ends, or the reverse.

    It has passed a pole that moves with x or with the slope, and so is behind no wall.
    """
    if isinstance(new.g_u, np.ndarray):
        change, in_u, in_du = new.g - old.g, new.u - old.u, new.du - old.du
        against = change * (old.g_u * in_u + old.g_du * in_du) < 0
        if some(against):
            against &= change * (new.g_u * in_u + new.g_du * in_du) <= 0
            if some(against & (abs(change) > STAGNANT**2 * largest(abs(new.g)))):
                raise UndefinedError("the steps ran into a pole of g")


def _checkable(at: Frame, last: _Step, error_left: float) -> Discrete:
    """The result, with what the error estimate needs to check it against the nonlinear problem."""
    named, width, now = at.stage.terms.by_name, at.stage.width, last.start

    def k_and_g(x: Array, u: Array, du: Array) -> tuple[Any, Any]:
        k = terms.finite(named["k"], width, x, u, du) if "k" in named else at.grid.problem.k
        return k, terms.finite(named["g"], width, x, u, du) if "g" in named else 0.0

    return replace(
        last.found,
        conditions=[end.tangent for end in now.ends],
        nonlinear=k_and_g,
        derivatives=(now.k_u, now.g_u, now.g_du),
        newton_error=error_left,
    )
