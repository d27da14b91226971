"""The level and the size of u that a nonlinear problem suggests, in whatever units it has."""

from typing import Any, NamedTuple

import numpy as np

from ...base import functions
from ...base.checks import Array, frozen
from ...fem import scan
from ...fem.scan import Scan
from ...problem import coefficients, end_conditions
from . import terms

# Sizes are looked for among these, and levels among those of either sign.
SIZES = frozen(np.append(0, 4.0 ** np.arange(-100, 101)))
LEVELS = frozen(np.append(-SIZES[:0:-1], SIZES))
# A root is closed in on so many times, each time with so many levels.
ZOOMS, ZOOM_POINTS = 3, 33
# Losses that differ by less than this share are equal.
TIE = 1e-6
# With no load at all, u is given this many times the size at which rounding hides g.
ABOVE_ROUNDING = 1e12


class _Samples(NamedTuple):
    """The data at some points. k and g have a row for each constant u, and NaN where they fail."""

    eps: Array
    b: Array
    d: Array
    f: Array
    k: Array
    g: Array


def end_values(data: Scan) -> tuple[float, float]:
    """The given values; one serves for both. With none, the level at which the sources balance."""
    given = [(g / alpha).real for alpha, beta, g in end_conditions(data.problem) if beta == 0]
    given = given or [_balanced(data)]
    return given[0], given[-1]


def _balanced(data: Scan) -> float:
    """The root of the net loss that is nearest to 0; a stable and a positive one if possible."""
    unit, levels = response(data, 0.0), LEVELS
    for _ in range(ZOOMS):
        loss = _net_loss(data, levels, unit)
        if (i := _bracket(levels, loss)) is None:
            break
        if levels is LEVELS and _passes_a_hump(loss, i):
            return 0.0
        levels = np.linspace(levels[i], levels[i + 1], ZOOM_POINTS)
    misfit = np.nan_to_num(abs(_net_loss(data, levels, unit)), nan=np.inf)
    return min(levels[misfit <= (1 + TIE) * misfit.min()].tolist(), key=abs)


def _bracket(levels: Array, loss: Array) -> int | None:
    """The index of the level below the preferred root. A root is stable if the loss rises there."""
    below, above = loss[:-1], loss[1:]
    (stable,) = ((below <= 0) & (above >= 0) & (below < above)).nonzero()
    (crossing,) = (np.sign(below) * np.sign(above) < 0).nonzero()
    options = stable.tolist() or crossing.tolist()
    return min(options, key=lambda i: (levels[i] < 0, abs(levels[i])), default=None)


def _passes_a_hump(loss: Array, root: int) -> bool:
    """Whether the way from 0 to a stable root leads over what may be a pole.

    Newton's method is then the safer way.
    """
    zero = LEVELS.size // 2
    if loss[zero] == 0 or not loss[root] < loss[root + 1]:
        return False
    way = loss[min(root, zero) : max(root + 1, zero) + 1]
    return bool((np.diff(way) < -TIE * abs(loss[zero])).any())


def _net_loss(data: Scan, levels: Array, unit: float) -> Array:
    """What a constant u loses in all, to the reaction and through the ends, less what it gains."""
    problem, length, at = data.problem, data.length, _sampled(data, levels, 0 * levels)
    loss = (at.g + at.d * levels[:, None] - at.f).mean(axis=1) * length
    for side, end in enumerate((problem.left, problem.right)):
        condition: Any = end_conditions(problem)[side]
        alpha, beta, g = condition
        if callable(end):  # take it to be linear in the slope
            step = (abs(levels) + unit) / length
            g, ahead = (-terms.real("an end", end, levels, du) for du in (0 * step, step))
            alpha, beta = 0.0, (g - ahead) / step
            if not np.nan_to_num(beta).any():  # the function fixes the value
                return -g
        slope = (g - alpha * levels) / beta
        loss += (1 - 2 * side) * at.eps[-side] * at.k[:, -side] * slope.real
    return loss - sum(problem.point_loads.values()).real


def response(data: Scan, level: float) -> float:
    """About how far the loads and the ends move u from a level."""
    problem, length = data.problem, data.length
    levels, slopes = level + SIZES, SIZES / length
    at = _sampled(data, levels, slopes)
    diffusion = _peak(at.eps * at.k[0])
    load = (
        _peak(at.f - at.g[0] - at.d * level) + sum(map(abs, problem.point_loads.values())) / length
    )
    by_ends = 0.0
    for end, (alpha, beta, g) in zip(
        (problem.left, problem.right), end_conditions(problem), strict=True
    ):
        if callable(end):
            values = terms.real("an end", end, levels, slopes)
            by_ends = max(by_ends, _least_size(abs(values - values[0]), abs(values[0])))
        else:  # the flux that it asks for counts as a load
            load += diffusion * abs(g - alpha * level) / (abs(beta) + abs(alpha) * length) / length

    of_g = abs(at.g - at.g[0]).max(axis=1)  # what each size does to the equation
    linear = diffusion / length**2 + (abs(at.b) / length + abs(at.d)).sum() / at.d.size
    size = max(by_ends, _least_size(of_g + linear * SIZES, load))
    return size or abs(level) or ABOVE_ROUNDING * _least_size(of_g, np.finfo(float).tiny) or 1.0


def _peak(values: Array) -> float:
    """The largest magnitude that is not NaN."""
    return float(np.fmax.reduce(abs(values), initial=0))


def _least_size(effects: Array, needed: float) -> float:
    """The least of the sizes whose effect reaches what is needed, or overflows.

    It is 0 if none does, or if even the smallest does.
    """
    first = int((effects[1:] < needed).argmin())
    return SIZES.item(1 + first) if first else 0.0


def _sampled(data: Scan, levels: Array, slopes: Array) -> _Samples:
    problem, points = data.problem, scan.spread(data)[1::3]
    linear = [functions.evaluate(name, f, points).real for name, f in coefficients(problem).items()]
    x, u, du = np.empty((3, levels.size, points.size))
    x[:], u[:], du[:] = points, levels[:, None], slopes[:, None]
    k = terms.real("k", problem.k, x, u) if callable(problem.k) else np.full(x.shape, problem.k)
    g = terms.real("g", problem.g, x, u, du) if problem.g else np.zeros(x.shape)
    return _Samples._make((*linear, k, g))
