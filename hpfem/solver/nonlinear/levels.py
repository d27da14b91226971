"""The level and the size of u that a nonlinear problem suggests, in whatever units it has."""

from typing import Any

import numpy as np

from ...base import functions
from ...base.checks import Array
from ...fem import scan
from ...fem.scan import Scan
from ...problem import coefficients, end_conditions
from . import terms

# Levels and sizes are looked for among these.
LADDER = 4.0 ** np.arange(-100, 101)


def end_values(data: Scan) -> tuple[float, float]:
    """The given values; one serves for both. With none, the level at which the sources balance."""
    given = [(g / alpha).real for alpha, beta, g in end_conditions(data.problem) if beta == 0]
    given = given or [_balanced(data)]
    return given[0], given[-1]


def _balanced(data: Scan) -> float:
    """The root of the net loss that is nearest to 0; a stable and a positive one if possible."""
    unit, levels = response(data, 0.0), np.concatenate((-LADDER[::-1], [0], LADDER))
    for zoom in range(3):
        loss = _net_loss(data, levels, unit)
        (rising,) = ((loss[:-1] <= 0) & (loss[1:] >= 0) & (loss[:-1] < loss[1:])).nonzero()
        (crossing,) = (np.sign(loss[:-1]) * np.sign(loss[1:]) < 0).nonzero()
        if not (options := rising if rising.size else crossing).size:
            break
        i = min(options.tolist(), key=lambda i: (levels[i] < 0, abs(levels[i])))
        between = loss[min(i, LADDER.size) : max(i + 1, LADDER.size) + 1]
        if zoom == 0 and rising.size and _passes_a_hump(between, loss[LADDER.size]):
            return 0.0
        levels = np.linspace(levels[i], levels[i + 1], 33)
    misfit = np.nan_to_num(abs(_net_loss(data, levels, unit)), nan=np.inf)
    return min(levels[misfit <= (1 + 1e-6) * misfit.min()].tolist(), key=abs)


def _passes_a_hump(loss: Array, at_zero: float) -> bool:
    """Whether the way from 0 to a root leads over what may be a pole. Newton's method is safer."""
    return bool(at_zero != 0 and (np.diff(loss) < -1e-6 * abs(at_zero)).any())


def _net_loss(data: Scan, levels: Array, unit: float) -> Array:
    """What a constant u loses in all, to the reaction and through the ends, less what it gains."""
    problem, length, at = data.problem, data.length, _sampled(data, levels)
    loss = (at["g"] + at["d"] * levels[:, None] - at["f"]).mean(axis=1) * length
    for side, end in enumerate((problem.left, problem.right)):
        condition: Any = end_conditions(problem)[side]
        alpha, beta, g = condition
        if callable(end):
            step = (abs(levels) + unit) / length
            g, ahead = (-terms.real("an end", end, levels, du) for du in (0 * step, step))
            alpha, beta = 0.0, (g - ahead) / step
            if not np.nan_to_num(beta).any():  # the function fixes the value
                return -g
        slope = (g - alpha * levels) / beta
        loss += (1 - 2 * side) * at["eps"][-side] * at["k"][:, -side] * slope.real
    return loss - sum(problem.point_loads.values()).real


def response(data: Scan, level: float) -> float:
    """About how far the loads and the ends move u from a level."""
    problem, length = data.problem, data.length
    levels, slopes = np.append(level, level + LADDER), np.append(0, LADDER / length)
    at, sizes = _sampled(data, levels, slopes), [0.0]
    diffusion = np.nanmax(at["eps"] * at["k"][0], initial=0)
    load = np.nanmax(abs(at["f"] - at["g"][0] - at["d"] * level), initial=0)
    load += sum(map(abs, problem.point_loads.values())) / length
    ends = problem.left, problem.right
    for end, (alpha, beta, g) in zip(ends, end_conditions(problem), strict=True):
        if callable(end):
            values = terms.real("an end", end, levels, slopes)
            sizes.append(_least(values[1:] - values[0], abs(values[0])))
        else:
            load += diffusion * abs(g - alpha * level) / (abs(beta) + abs(alpha) * length) / length
    change = abs(at["g"][1:] - at["g"][0]).max(axis=1)
    linear = diffusion / length**2 + abs(at["b"]).mean() / length + abs(at["d"]).mean()
    sizes.append(_least(change + linear * LADDER, load))
    # With no load at all, a size well above that at which rounding hides g.
    return max(sizes) or abs(level) or 1e12 * _least(change, np.finfo(float).tiny) or 1.0


def _least(effects: Array, needed: float) -> float:
    """The least size whose effect reaches what is needed, or overflows; 0 if there is none."""
    enough = ~(abs(effects) < needed)
    return float(LADDER[enough.argmax()]) if needed > 0 and enough.any() and not enough[0] else 0.0


def _sampled(data: Scan, levels: Array, slopes: Any = 0.0) -> dict[str, Array]:
    """The data at some points, with a row for each constant u. A k or g that fails gives NaN."""
    problem, x = data.problem, scan.spread(data)[1::3]
    values = {
        name: functions.evaluate(name, f, x).real for name, f in coefficients(problem).items()
    }
    x, u, du = np.broadcast_arrays(x, levels[:, None], np.reshape(slopes, (-1, 1)))
    k = terms.real("k", problem.k, x, u) if callable(problem.k) else np.full(x.shape, problem.k)
    g = terms.real("g", problem.g, x, u, du) if problem.g else np.zeros(x.shape)
    return values | {"k": k, "g": g}
