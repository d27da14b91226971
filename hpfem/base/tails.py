"""A piecewise series that stands for a function on an infinite domain, with a limit past it."""

from itertools import pairwise
from typing import Any

import numpy as np

from . import extrapolation, piecewise
from .checks import Array
from .piecewise import Piecewise

# A picture ends where the function stays within this share of its range from the limit.
VISIBLE = 0.01
# An integral is extrapolated from so many halvings of the range, starting at each of these.
HALVINGS, STARTS = 8, range(0, 24, 2)
# It converges if each doubling of the range adds at most this share of what the one before did.
CONVERGENT = 0.9


def beyond(f: Piecewise, origin: float, end: float) -> tuple[Any, float]:
    """The integral from an end of the series to infinity, and its uncertainty, for a limit 0."""
    x = origin + (end - origin) * 0.5 ** np.arange(STARTS[-1] + HALVINGS)
    bands = np.array([piecewise.integral(f, *sorted(pair)) for pair in pairwise(x)])
    missing = np.append(0, bands.cumsum())  # from each x to the end
    envelope = abs(piecewise.at_points(f, end + (origin - end) * np.linspace(0, 0.4, 80)))
    last, before = envelope[:20].max(), envelope[60:].max()
    power = np.log(before / last) / np.log(0.9 / 0.6) if before > last > 0 else 0.0
    results = [(0.0, last * abs(end - origin) / max(power - 1, 0.1))]
    for start in STARTS:
        if (abs(bands[start : start + 3]) <= CONVERGENT * abs(bands[start + 1 : start + 4])).all():
            value, gap = extrapolation.limit(-missing[start : start + HALVINGS])
            results.append((value, 10 * gap))
    return min(results, key=lambda result: result[1])


def eventful(f: Piecewise, limits: tuple[Any, Any]) -> Array:
    """The nodes of the part that a picture should show. A finite end's limit is None."""
    x = (f.nodes[:-1, None] + np.diff(f.nodes)[:, None] * np.linspace(0, 1, 33)).ravel()
    values, (low, high) = piecewise.at_points(f, x), f.nodes[[0, -1]]
    height = VISIBLE * abs(values - values[0]).max()
    away = [x[abs(values - limit) > height] if limit is not None else x for limit in limits]
    if away[0].size and away[1].size and away[0][0] < away[1][-1]:
        margin = (away[1][-1] - away[0][0]) / 5
        low, high = max(low, away[0][0] - margin), min(high, away[1][-1] + margin)
    return np.unique(f.nodes.clip(low, high))
