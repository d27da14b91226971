"""How far the solution of a nonlinear problem gets from a limit, roughly and before any solve.

The survey needs that size, since it linearises g and k over it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...base import ULP, Array, functions
from ...fem import strong_form, survey
from ...problem import Problem, origin

# A guess has faded where it is within this share of its largest deviation.
GUESS_FADED = 0.05
# For a nonlinear problem that states no size of u, the deviations at which g is tried.
TRIALS = np.outer(10.0 ** np.arange(-60, 41, 5), [1, -1]).ravel()
# The search for the size of the deviation starts this many times above the least that g feels, and
# ends at the second number. A factor of the third is as close as it needs to get.
ABOVE_ROUNDING, HUGE, SIZE_FACTOR = 1e6, 1e100, 10
# The width of the layer at the finite end is where the deviation has fallen to this share.
LAYER = 0.3


def in_guess(guess: Any, zero: float, direction: int, limit: float) -> tuple[float, float]:
    """The largest deviation in a guess, and the distance at which it has faded; or zeros."""
    if not callable(guess):
        return 0.0, 0.0
    s = survey.around(survey.DISTANCES, survey.LOOKS).T.ravel()
    gaps = np.nan_to_num(
        functions.real("guess", guess, zero + direction * s) - limit, posinf=0, neginf=0
    )
    (notable,) = (abs(gaps) > GUESS_FADED * abs(gaps).max()).nonzero()
    if not notable.size or notable[-1] == s.size - 1:
        return 0.0, 0.0
    return float(gaps[abs(gaps).argmax()]), float(s[notable[-1]])


def of_loads(problem: Problem, direction: int, load: Array) -> float:
    """About the largest deviation from a limit: a given one, or the one that the loads cause."""
    limit, other = ends(problem, direction)
    if isinstance(other, float) and other != limit:
        return other - limit
    trials = _trials(problem, direction, limit)
    push = np.nan_to_num(_misfit(problem, direction, 0.0, 0.0)[0])
    sign = np.sign(sum(problem.point_loads.values()).real or trials[0])
    if push:  # then the sign is the one that relieves the finite end
        relief = abs(_misfit(problem, direction, trials, 0)) < abs(push)
        if not relief.any():  # the condition is on the slope alone
            relief = abs(_misfit(problem, direction, 0, trials)) < abs(push)
        sign = np.sign(trials[relief.argmax()])
    least = ABOVE_ROUNDING * abs(trials[0])
    return sign * _fixed_point(
        lambda size: _caused(problem, direction, load, sign * size, push), least
    )


def ends(problem: Problem, direction: int) -> tuple[Any, Any]:
    """The limit in this direction, and the condition at the other end."""
    return (problem.right, problem.left) if direction > 0 else (problem.left, problem.right)


def _misfit(problem: Problem, direction: int, deviation: Any, fall: Any) -> Array:
    """That of the finite end's condition, if u deviates there so much and falls at this slope."""
    u = np.atleast_1d(ends(problem, direction)[0] + deviation)
    return strong_form.end_misfit(problem, int(direction < 0), u, -direction * fall)


def _caused(problem: Problem, direction: int, load: Array, deviation: float, push: float) -> float:
    """The size of the deviation in the problem that is linearised over this one.

    `push` is the misfit of the finite end's condition while u is at its limit.
    """
    found = survey.survey(problem, direction, load, deviation)
    if found.s.size < survey.LAST:
        return 0.0
    width = min(survey.arrival(found, 0.0, LAYER), found.s[-1])
    stiffness = width * found.stiffness[found.s.searchsorted(width)]  # against a point load
    size = max(found.amplitudes.max(), sum(map(abs, problem.point_loads.values())) / stiffness)
    if not push:
        return size
    misfit = _misfit(problem, direction, deviation, deviation / width)[0]
    relieved = max(np.nan_to_num(abs(misfit - push), nan=np.inf), ULP * abs(push))
    return max(abs(push * deviation) / relieved, size)


def _fixed_point(function: Callable[[float], float], least: float) -> float:
    """A size that the function reproduces roughly, from `least` upwards."""
    low = high = least
    while (size := function(high)) > SIZE_FACTOR * high and high < HUGE:
        low, high = high, size
    while high > 1.1 * low and size < high / SIZE_FACTOR:
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if function(middle) > middle else (low, middle)
    return high if size >= high / SIZE_FACTOR else low


def _trials(problem: Problem, direction: int, limit: float) -> Array:
    """Deviations of both signs, from the least that g feels."""
    if not problem.g:
        return TRIALS
    x = origin(problem) + direction * survey.DISTANCES[::8]
    g = strong_form.g(problem, x, limit + np.append(0, TRIALS)[:, None], 0.0)
    return TRIALS[(abs(g[1:] - g[0]) > 0).any(axis=1).argmax() :]
