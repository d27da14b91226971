"""Cut the domain into pieces on which the data are smooth.

On each piece, a datum's interpolant at Gauss points is compared with its values on a fine grid.
Where they differ, the piece is cut: at a jump or kink if zooming in finds one, else in the middle.
Quadrature that respects these cuts is accurate to rounding, whatever the mesh.
"""

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from math import log2
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..base import basis
from ..base.basis import SAMPLES, ULP
from ..base.checks import Array, frozen
from ..base.functions import check_pointwise, evaluate
from ..base.intervals import inner_ends, points, simplest
from ..problem import Problem, coefficients, declared_nodes

# Grid intervals across the domain, so that a point falls well inside any feature 1e-3 of it wide.
# A piece gets half as many with each halving, which keeps its points, but no fewer than this.
SCAN, MIN_SCAN = 1280, 40
# A piece is smooth when the interpolant is this close, relative to the datum's size.
TOLERANCE = 1e-13
# The solution follows 1 / eps, so eps is judged by its local size, on pieces across which it varies
# by at most this factor unless they are narrower than the scan promises to see.
CONTRAST = 1e4
# The shares of a datum's integral, and of its square's, that may stay unresolved unreported.
NEGLIGIBLE = 1e-9, 1e-6
# Cutting stops at this fraction of the domain, which only a singular point reaches.
THINNEST = 2.0**-60
# Noise is what stays rough on this fraction of the domain; no budget could resolve it throughout.
NOISE_SCALE = 1e-5
# Interpolation amplifies noise in the samples by at most about this factor.
NOISE_GAIN = 32
# Pieces examined at once, and cuts made in all: they bound memory and time on wild data.
BATCH, MAX_CUTS = 2048, 2**14
# Each zoom narrows 64 intervals to 4. A kink's second difference then falls 16 to 32 times, and a
# smooth function's 256 times. Twenty zooms go below an ulp everywhere but next to zero.
ZOOM_POINTS, SMOOTH_FALL, ZOOMS = 65, 90, 20
# Grids are shifted by this share, off the round numbers at which sin(x) / x has no value.
OFF_ROUND = 1e-12

_SPREAD = basis.gauss(SAMPLES)[0]

Sampler = Callable[[Array], Array]


class Scan(NamedTuple):
    """A problem, and where its data are not smooth."""

    problem: Problem
    cuts: Array  # sorted, from end to end
    anchors: Array  # the cuts at which a layer can start: those declared, and the edges
    edges: list[float]  # the cuts at jumps and kinks that were found, not declared
    rough: dict[str, float]  # for each datum that stays unresolved (noisy, singular), a place


def scan(problem: Problem) -> Scan:
    """Cut the domain into pieces on which all of the problem's data are smooth."""
    data = unscanned(problem, declared_nodes(problem))
    for name, datum in coefficients(problem).items():
        if callable(datum):
            check_pointwise(name, datum, points(data.cuts[:1], data.cuts[-1:], _SPREAD)[0])
            data = split(data, name, partial(evaluate, name, datum), divides=datum is problem.eps)
    return data


def scan_and_warn(problem: Problem) -> Scan:
    """The scan, for the functions that cannot measure what unresolved data do to their result."""
    data = scan(problem)
    for name, x in data.rough.items():
        warnings.warn(
            f"{name} is noisy or singular near x = {x:.6g}, so its integrals may be inaccurate; "
            "smooth it, or use hpfem.solve, which measures the effect",
            RuntimeWarning,
            stacklevel=3,
        )
    return data


def unscanned(problem: Problem, cuts: Array) -> Scan:
    """The scan of a problem whose data are taken to be smooth between the given cuts."""
    return Scan(problem, cuts, cuts, [], {})


def split(data: Scan, name: str, sample: Sampler, divides: bool = False) -> Scan:
    """Cut further until one more function is smooth. One that `divides` is judged locally."""
    cuts, edges, rough = [data.cuts], list(data.edges), dict(data.rough)
    length, mean, made = data.cuts[-1] - data.cuts[0], 0.0, 0
    queue = deque(_batches(data.cuts[:-1], data.cuts[1:], length))
    while queue:
        left, right, intervals = queue.popleft()
        width = right - left
        values, misfit = _misfit(sample, left, right, intervals)
        worst, size = misfit.max(axis=1), abs(values[:, 1:-1])
        largest, mean = (
            size.max(axis=1),
            max(mean, size.sum(axis=1).dot(width) / (intervals * length)),
        )
        if divides:
            worst[(largest > CONTRAST * size.min(axis=1)) & (width * SCAN > length)] = np.inf
        bad = worst > TOLERANCE * (largest if divides else np.maximum(largest, mean))
        if not bad.any():
            continue
        left, right, width, values = left[bad], right[bad], width[bad], values[bad]
        noise = _noise(sample, left, right, values, length)
        final = (
            (worst[bad] <= NOISE_GAIN * noise) | (width <= THINNEST * length) | (made > MAX_CUTS)
        )
        lost = final * misfit[bad, 1:-1].max(axis=1) / (mean or 1.0)
        if max(lost @ width / NEGLIGIBLE[0], lost**2 @ width / NEGLIGIBLE[1]) > length:
            rough[name] = float((left + width / 2)[(lost * width).argmax()])
        if not final.all():
            left, right = left[~final], right[~final]
            at, found = _where_to_cut(sample, left, right)
            cuts.append(at)
            edges += at[found].tolist()
            made += at.size
            queue += _batches(np.append(left, at), np.append(at, right), length)
    if not made:
        return data._replace(rough=rough)
    anchors = np.union1d(data.anchors, edges)
    return Scan(data.problem, np.unique(np.concatenate(cuts)), anchors, edges, rough)


def _batches(left: Array, right: Array, length: float) -> Iterator[tuple[Array, Array, int]]:
    """Pieces from the widest on, in batches of bounded size, with the grid that each needs."""
    order, start = (left - right).argsort(kind="stable"), 0
    left, right = left[order], right[order]
    while start < left.size:
        intervals = max(MIN_SCAN, SCAN >> int(log2(length / (right[start] - left[start]))))
        stop = start + BATCH * MIN_SCAN // intervals
        yield left[start:stop], right[start:stop], intervals
        start = stop


def relative_noise(problem: Problem) -> float:
    """The typical noise in the data over their typical size, seen on tiny intervals."""
    a, b = np.array(problem.domain)[:, None]
    starts, total = points(a, b, basis.gauss(SAMPLES)[0])[0], 0.0
    for name, datum in coefficients(problem).items():
        if callable(datum):
            sample = partial(evaluate, name, datum)
            values, misfit = _misfit(sample, starts, starts + NOISE_SCALE * (b - a), MIN_SCAN)
            total += float(np.median(misfit.max(axis=1)) / (abs(values).mean() or 1.0))
    return total


@cache
def _grid(intervals: int) -> tuple[Array, Array]:
    """The Gauss points followed by a uniform grid, and the interpolation from those to this."""
    grid = np.linspace(-1, 1, intervals + 1)
    grid[1:-1] += OFF_ROUND
    table = basis.analysis(SAMPLES) @ legendre.legvander(grid, SAMPLES - 1).T
    return frozen(np.concatenate((basis.gauss(SAMPLES)[0], grid))), frozen(table)


def _misfit(sample: Sampler, left: Array, right: Array, intervals: int) -> tuple[Array, Array]:
    """The values on the grid, and their distance from the interpolant."""
    t, table = _grid(intervals)
    x = points(left, right, t)
    x[:, SAMPLES], x[:, -1] = inner_ends(left, right)
    values = sample(x)
    return values[:, SAMPLES:], abs(values[:, SAMPLES:] - values[:, :SAMPLES].dot(table))


def _noise(sample: Sampler, left: Array, right: Array, values: Array, length: float) -> Array:
    """The misfit that cutting cannot remove: from rounding x, or seen on two tiny intervals."""
    width = right - left
    slope = abs(np.diff(values)).max(axis=1) * (values.shape[1] / width)
    starts = np.concatenate((left + 0.29 * width, left + 0.67 * width))
    ends = starts + np.tile(np.minimum(width / 64, NOISE_SCALE * length), 2)
    probes = _misfit(sample, starts, ends, MIN_SCAN)[1].max(axis=1).reshape(2, -1)
    return ULP * np.maximum(abs(left), abs(right)) * slope + probes.min(axis=0)


def _where_to_cut(sample: Sampler, left: Array, right: Array) -> tuple[Array, Array]:
    """A cut in each piece, and whether it sits on a jump or a kink."""
    at, found = left + (right - left) / 2, np.zeros(left.size, bool)
    (low, high), alive = inner_ends(left, right), np.arange(left.size)
    before = np.zeros(left.size)
    for zoom in range(ZOOMS):
        x = np.linspace(low, high, ZOOM_POINTS, axis=1)
        if zoom == 0:
            x[:, 1:-1] += OFF_ROUND * (high - low)[:, None]
        values = sample(x)
        bend = abs(np.diff(values, 2))
        k, peak = bend.argmax(axis=1), bend.max(axis=1)
        sharp = peak * SMOOTH_FALL >= before
        if zoom == 0:  # trouble at an end is closed in on by quarters
            side = (k == ZOOM_POINTS - 3).astype(int) - (k == 0)
            at += side * (right - left) / 4
            sharp &= side == 0
        all_doubles = high - low <= (ZOOM_POINTS - 1) * np.spacing(np.minimum(abs(low), abs(high)))
        faded = peak <= NOISE_GAIN * ULP * abs(values).max(axis=1)
        done = sharp & (all_doubles | faded | (zoom == ZOOMS - 1))
        for i in np.flatnonzero(done):
            step = abs(np.diff(values[i])).argmax() if all_doubles[i] else k[i] + 1
            edge = 0.0 if low[i] <= 0 <= high[i] else simplest(x[i, step : step + 2])
            at[alive[i]], found[alive[i]] = edge, True
        if not (go := np.flatnonzero(sharp & ~done)).size:
            break
        low, high = x[go, np.maximum(k[go] - 1, 0)], x[go, np.minimum(k[go] + 3, ZOOM_POINTS - 1)]
        alive, before = alive[go], peak[go]
    if found.any():
        sample(at[found])  # a pole that was not declared is an error in the data
    return at, found
