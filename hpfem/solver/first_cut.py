"""Where an unbounded domain is cut at first, and the function that Newton's method starts from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base import functions
from ..base.checks import Array
from ..errors import IllPosedError
from ..problem import Problem, coefficients, declared_nodes, end_conditions, is_nonlinear, origin
from . import nonlinear, survey
from .survey import Survey

# Where nothing predicts a decay, the cut is this many times as far as the last feature.
BLIND = 64.0
# For a nonlinear problem that states no size of u, the deviations at which g is tried.
TRIALS = np.outer(10.0 ** np.arange(-60, 41, 5), [1, -1]).ravel()


class Side(NamedTuple):
    """An infinite side of the domain."""

    direction: int
    limit: Any
    deviation: float  # about how far u gets from that limit, with its sign
    found: Survey
    reach: float  # the distance to which the result is handed out


def sides(problem: Problem, share: float) -> tuple[list[Side], float]:
    """The sides, cut where u should be within this share of its limit, and the innermost length."""
    results = [
        _side(problem, direction, share)
        for direction, end in zip((-1, 1), problem.domain, strict=True)
        if np.isinf(end)
    ]
    return [side for side, _ in results], 2.0 ** np.floor(np.log2(min(s for _, s in results)))


def _side(problem: Problem, direction: int, share: float) -> tuple[Side, float]:
    limit: Any = problem.right if direction > 0 else problem.left
    zero, declared = origin(problem), declared_nodes(problem)
    start = float((direction * (declared[np.isfinite(declared)] - zero)).max(initial=0))
    deviations = [1.0]
    if is_nonlinear(problem):  # the largest deviation sets the scale, and a small one the tail
        largest = _deviation(problem, direction)
        deviations = [largest, max(share, 1e-10 * abs(limit / largest)) * largest]
    surveys = [survey.survey(problem, zero, direction, t) for t in deviations]
    found = surveys[-1]
    if found.s.size < survey.LAST:
        raise_for_bad_data(problem, direction)
        raise ValueError(f"k must be positive and g finite where u is near its limit {limit:g}")
    if survey.all_decay(found):
        raise IllPosedError(
            f"the problem has many solutions: all of them tend to {limit:g} as x goes to "
            f"{direction * np.inf}, so that limit is no condition. Cut the domain, and state "
            "another condition there"
        )
    arrivals = [s for one in surveys if (s := survey.arrival(one, start, share)) < np.inf]
    last_feature = survey.load_arrival(found, share * found.amplitudes.max())
    known = [s for s in (start, found.scale, last_feature, abs(zero)) if 0 < s < np.inf]
    reach = min(max(arrivals, default=BLIND * max(known, default=1.0)), found.s[-1] / 2)
    scale = min(found.scale, min([*arrivals, reach]) / 16)
    return Side(direction, limit, deviations[0], found, reach), scale


def _deviation(problem: Problem, direction: int) -> float:
    """About the largest deviation from a limit: a given one, or the one that the loads cause."""
    ends: Any = (problem.right, problem.left)[::direction]
    (limit, other), zero = ends, origin(problem)
    if isinstance(other, float) and other != limit:
        return other - limit
    conditions: Any = end_conditions(problem)[direction < 0]
    alpha, beta, g = conditions
    push = np.nan_to_num(g - alpha * limit)
    trials = TRIALS[TRIALS * push * (alpha or -direction * beta) >= 0] if push else TRIALS
    x, u = np.broadcast_arrays(zero + direction * survey.COARSE[::8], limit + trials[:, None])
    if problem.g:
        at_rest = nonlinear.real("g", problem.g, x[0], 0 * x[0] + limit, 0 * x[0])
        felt = abs(nonlinear.real("g", problem.g, x, u, 0 * u) - at_rest) > 0
        trials = trials[felt.any(axis=1).argmax() :]
    sign, low = np.sign(trials[0]), 1e6 * abs(trials[0])  # well above what rounding hides

    def caused(size: float) -> float:
        """The deviation in the equation that is linearised over this one."""
        found = survey.survey(problem, zero, direction, sign * size)
        if found.s.size < survey.LAST:
            return 0.0
        width = min(survey.arrival(found, 0.0, 0.3), found.s[-1])
        at_end = abs(push) / (abs(alpha) + abs(beta) / width) if push else 0.0
        return max(at_end, found.amplitudes.max())

    high = max(caused(low), low)
    if caused(high) >= high / 10:
        return sign * high
    while high > 10 * low:
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if caused(middle) > middle else (low, middle)
    return sign * low


def guess(problem: Problem, sides: list[Side], scale: float) -> Callable[[Array], Array]:
    """A passage from one end's value to the other's, with a tail like 1 / x**2."""
    zero, values = origin(problem), []
    for end in problem.left, problem.right:
        is_pushed = callable(end) or getattr(end, "g", 0) != 0
        values.append(
            end if isinstance(end, float) else sides[0].limit + is_pushed * sides[0].deviation
        )
    (left, right), low, high = (
        values,
        -float(problem.domain[0] < zero),
        float(problem.domain[1] > zero),
    )

    def passage(x: Array) -> Array:
        z = (x - zero) / scale
        return left + (right - left) * (z / np.hypot(1, z) - low) / (high - low)

    return passage


def raise_for_bad_data(problem: Problem, direction: int) -> None:
    """Let a datum that has no value somewhere on this side say so."""
    x = origin(problem) + direction * survey.COARSE
    for name, datum in coefficients(problem).items():
        functions.evaluate(name, datum, x[x != origin(problem)])
