"""The range of a real d on each cell, which decides the weights and constants of the estimates."""

from functools import cache

import numpy as np

from ..base import SAMPLES, Array, basis, inner_ends, largest, series, smallest
from ..base.functions import Data, evaluate
from .breaks import ZOOMS_TO_ULP
from .quadrature import cell_ends
from .scan import Scan

# An extremum between samples is followed until its sides differ from it by less than this share.
EXTREMUM_RTOL = 1e-9


def smallest_reaction(data: Scan, nodes: Array) -> Array:
    """The infimum of |d| between each two nodes."""
    d = data.problem.d
    if not callable(d):
        return np.full(nodes.size - 1, abs(d))
    ends = cell_ends(data, nodes)
    low, high, _ = extremes(d, ends)
    return np.minimum.reduceat(np.maximum(low, -high).clip(0), ends.searchsorted(nodes[:-1]))


def extremes(d: Data, ends: Array) -> tuple[Array, ...]:
    """The infimum and the supremum on each cell, and the places of the extrema inside cells.

    The cells lie between `ends`, and d must be smooth on each.
    """
    size = series.BLOCK_ENTRIES // SAMPLES
    parts = [_on_cells(d, ends[i : i + size + 1]) for i in range(0, ends.size - 1, size)]
    return parts[0] if len(parts) == 1 else tuple(map(np.concatenate, zip(*parts, strict=True)))


@cache
def _first_samples() -> Array:
    """Points of [0, 1]. Some close in on the ends, so that a dip next to a node shows too."""
    near = np.append(0, 100.0 ** -np.arange(6, 1, -1))
    return np.concatenate((near, (basis.gauss(SAMPLES)[0] + 1) / 2, 1 - near[::-1]))


def _on_cells(d: Data, ends: Array) -> tuple[Array, Array, Array]:
    left, right = inner_ends(ends[:-1], ends[1:])
    x = left[:, None] + (right - left)[:, None] * _first_samples()
    x[:, -1] = right
    values = evaluate("d", d, x)
    steps, first, last = values[:, 1:] - values[:, :-1], values[:, 0], values[:, -1]
    if smallest(steps) >= 0 or largest(steps) <= 0:  # d is monotone
        return np.minimum(first, last), np.maximum(first, last), x[:0, 0]
    low, high = values.min(axis=1), values.max(axis=1)
    cell, k = (np.sign(steps[:, :-1]) != np.sign(steps[:, 1:])).nonzero()
    sign = np.sign(steps[cell, k] - steps[cell, k + 1])  # 1 at a peak, -1 at a dip
    places, heights = _zoomed(d, x[cell, k], x[cell, k + 2], sign)
    np.minimum.at(low, cell, heights)
    np.maximum.at(high, cell, heights)
    return low, high, places


def _zoomed(d: Data, left: Array, right: Array, sign: Array) -> tuple[Array, Array]:
    """The place and the value of the maximum of ``sign d`` in each bracket.

    Each zoom keeps the two of 16 intervals that lie beside the best point.
    """
    places, heights, active = np.empty(sign.size), np.empty(sign.size), np.arange(sign.size)
    for _ in range(ZOOMS_TO_ULP):
        if not active.size:
            break
        x, row = np.linspace(left, right, 17, axis=1), np.arange(active.size)
        values = sign[active, None] * evaluate("d", d, x)
        best = values.argmax(axis=1)
        places[active], heights[active] = x[row, best], values[row, best]
        steep = heights[active] - values.min(axis=1) > EXTREMUM_RTOL * abs(heights[active])
        row, best, active = row[steep], best[steep].clip(1, x.shape[1] - 2), active[steep]
        left, right = x[row, best - 1], x[row, best + 1]
    return places, sign * heights
