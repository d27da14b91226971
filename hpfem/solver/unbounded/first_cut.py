"""Where an unbounded domain is cut at first, and the function that Newton's method starts from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...base import functions
from ...base.basis import ULP
from ...base.checks import Array
from ...errors import IllPosedError
from ...problem import Problem, coefficients, declared_nodes, end_conditions, is_nonlinear, origin
from ...solution import Solution
from ..nonlinear import terms
from . import survey
from .survey import Survey

# Where nothing predicts a decay, the cut is this many times as far as the last feature.
BLIND = 64.0
# A guess has faded where it is within this share of its largest deviation.
FADED = 0.05
# For a nonlinear problem that states no size of u, the deviations at which g is tried.
TRIALS = np.outer(10.0 ** np.arange(-60, 41, 5), [1, -1]).ravel()
# The first element ends at most at this share of the distance at which u arrives.
FIRST_ELEMENT = 1 / 16
# A deviation below this share of the limit is lost in its rounding.
VISIBLE = 1e-10
# The search for the size of the deviation starts this many times above the least that g feels, and
# ends at the second number. A factor of the third is as close as it needs to get.
ABOVE_ROUNDING, HUGE, ROUGHLY = 1e6, 1e100, 10
# The width of the layer at the finite end is where the deviation has fallen to this share.
LAYER = 0.3


class Side(NamedTuple):
    """An infinite side of the domain."""

    direction: int
    limit: Any
    deviation: float  # about how far u gets from that limit, with its sign
    start: float  # the distance of the last declared node, or of the last feature of the guess
    survey: Survey
    reach: float  # the distance to which the result is handed out


def sides(problem: Problem, share: float, guess: Any) -> tuple[list[Side], float]:
    """The sides, cut where u should be within this share of its limit, and the innermost length."""
    results = [
        _side(problem, direction, share, guess if is_nonlinear(problem) else None)
        for direction, end in zip((-1, 1), problem.domain, strict=True)
        if np.isinf(end)
    ]
    return [side for side, _ in results], 2.0 ** np.floor(np.log2(min(s for _, s in results)))


def _side(problem: Problem, direction: int, share: float, guess: Any) -> tuple[Side, float]:
    limit, _ = _ends(problem, direction)
    zero, declared = origin(problem), declared_nodes(problem)
    start = float((direction * (declared[np.isfinite(declared)] - zero)).max(initial=0))
    deviations = [1.0]
    if is_nonlinear(problem):  # the largest deviation sets the scale, and a small one the tail
        largest, end = _in_guess(guess, zero + direction * survey.FINE, limit)
        largest, start = largest or _deviation(problem, direction), max(start, end)
        deviations = [largest, max(share, VISIBLE * abs(limit / largest)) * largest]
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
    reach = min(arrivals[-1] if arrivals else BLIND * max(known, default=1.0), found.s[-1] / 2)
    scale = min(found.scale, FIRST_ELEMENT * min([*arrivals, reach]))
    return Side(direction, limit, deviations[0], start, found, reach), scale


def _in_guess(guess: Any, x: Array, limit: float) -> tuple[float, float]:
    """The largest deviation in a guess, and the distance at which it has faded; or zeros."""
    if not callable(guess):
        return 0.0, 0.0
    gaps = np.nan_to_num(terms.real("guess", guess, x) - limit, posinf=0, neginf=0)
    (notable,) = (abs(gaps) > FADED * abs(gaps).max()).nonzero()
    if not notable.size or notable[-1] == x.size - 1:
        return 0.0, 0.0
    return float(gaps[abs(gaps).argmax()]), float(survey.FINE[notable[-1]])


def _deviation(problem: Problem, direction: int) -> float:
    """About the largest deviation from a limit: a given one, or the one that the loads cause."""
    limit, other = _ends(problem, direction)
    if isinstance(other, float) and other != limit:
        return other - limit
    trials = _trials(problem, direction, limit)
    push = np.nan_to_num(_misfit(problem, direction, 0.0, 0.0)[0])
    sign = np.sign(trials[0])
    if push:  # then the sign is the one that relieves the finite end
        relief = abs(_misfit(problem, direction, trials, 0)) < abs(push)
        if not relief.any():  # the condition is on the slope alone
            relief = abs(_misfit(problem, direction, 0, trials)) < abs(push)
        sign = np.sign(trials[relief.argmax()])
    least = ABOVE_ROUNDING * abs(trials[0])
    return sign * _fixed_point(lambda size: _caused(problem, direction, sign * size, push), least)


def _ends(problem: Problem, direction: int) -> tuple[Any, Any]:
    """The limit in this direction, and the condition at the other end."""
    return (problem.right, problem.left) if direction > 0 else (problem.left, problem.right)


def _misfit(problem: Problem, direction: int, deviation: Any, fall: Any) -> Array:
    """That of the finite end's condition, if u deviates there so much and falls at this slope."""
    limit, other = _ends(problem, direction)
    u, du = np.broadcast_arrays(np.atleast_1d(limit + deviation), -direction * fall)
    if callable(other):
        return terms.real("the finite end", other, u, du)
    alpha, beta, g = end_conditions(problem)[0 if direction > 0 else 1]
    return alpha * u + beta * du - g


def _caused(problem: Problem, direction: int, deviation: float, push: float) -> float:
    """The size of the deviation in the problem that is linearised over this one.

    `push` is the misfit of the finite end's condition while u is at its limit.
    """
    found = survey.survey(problem, origin(problem), direction, deviation)
    if found.s.size < survey.LAST:
        return 0.0
    if not push:
        return found.amplitudes.max()
    width = min(survey.arrival(found, 0.0, LAYER), found.s[-1])
    misfit = _misfit(problem, direction, deviation, deviation / width)[0]
    relieved = max(np.nan_to_num(abs(misfit - push), nan=np.inf), ULP * abs(push))
    return max(abs(push * deviation) / relieved, found.amplitudes.max())


def _fixed_point(function: Callable[[float], float], least: float) -> float:
    """A size that the function reproduces roughly, from `least` upwards."""
    low = high = least
    while (size := function(high)) > ROUGHLY * high and high < HUGE:
        low, high = high, size
    while high > 1.1 * low and size < high / ROUGHLY:
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if function(middle) > middle else (low, middle)
    return high if size >= high / ROUGHLY else low


def _trials(problem: Problem, direction: int, limit: float) -> Array:
    """Deviations of both signs, from the least that g feels."""
    if not problem.g:
        return TRIALS
    x = origin(problem) + direction * survey.COARSE[::8]
    x, u = np.broadcast_arrays(x, limit + np.append(0, TRIALS)[:, None])
    g = terms.real("g", problem.g, x, u, 0 * u)
    return TRIALS[(abs(g[1:] - g[0]) > 0).any(axis=1).argmax() :]


def guess(problem: Problem, sides: list[Side], scale: float, users: Any) -> Any:
    """The user's guess, or a passage between the ends' values with a tail like 1 / x**2."""
    zero = origin(problem)
    left, right = (_end_value(end, sides[0]) for end in (problem.left, problem.right))
    low = -1.0 if problem.domain[0] < zero else 0.0  # the range of z / hypot(1, z) on the domain
    high = 1.0 if problem.domain[1] > zero else 0.0

    def passage(x: Array) -> Array:
        z = (x - zero) / scale
        return left + (right - left) * (z / np.hypot(1, z) - low) / (high - low)

    def patched(x: Array) -> Array:
        """A guess may overflow where it has long since arrived."""
        values = functions.call("guess", users, x)[0]
        far = abs(x - zero) > max(side.start for side in sides)
        return np.where(far & ~np.isfinite(values), passage(x), values)

    if users is None:
        return passage
    return patched if callable(users) and not isinstance(users, Solution) else users


def _end_value(end: Any, side: Side) -> float:
    """The value that is given at an end, or else about the one that its condition leads to."""
    if isinstance(end, float):
        return end
    is_pushed = callable(end) or getattr(end, "g", 0) != 0
    return side.limit + is_pushed * side.deviation


def raise_for_bad_data(problem: Problem, direction: int) -> None:
    """Let a datum that has no value somewhere on this side say so."""
    x = origin(problem) + direction * survey.COARSE
    for name, datum in coefficients(problem).items():
        functions.evaluate(name, datum, x[x != origin(problem)])
