"""Cut the domain into pieces on which the data are smooth.

On each piece, a datum's interpolant at Gauss points is compared with its values on a fine grid.
Where they differ, the piece is cut: at a jump or kink if zooming in finds one, else in the middle.
Quadrature that respects these cuts is accurate to rounding, whatever the mesh. The exception is a
short piece next to each singular point, which no number of cuts would make smooth.
"""

import warnings
from collections import deque
from collections.abc import Iterator
from functools import partial
from math import log2
from typing import Any, NamedTuple

import numpy as np

from ..base import basis
from ..base.basis import SAMPLES, ULP
from ..base.checks import Array
from ..base.functions import check_pointwise, evaluate
from ..base.intervals import points, with_nodes
from ..base.reductions import largest, smallest
from ..problem import Problem, coefficients, declared_nodes
from . import fitting
from .breaks import Sampler, power_laws, where_to_cut
from .fitting import CONTRAST, MIN_SCAN, NOISE_SCALE, SCAN

# Outside the core, this many times the distance from it takes the place of the domain's length.
FAR_LENGTH = 24
# A piece is smooth when the interpolant is this close, relative to the datum's size.
TOLERANCE = 1e-13
# The shares of a datum's integral, and of its square's, that may stay unresolved unreported.
NEGLIGIBLE = 1e-9, 1e-6
# The piece next to a singular point is at most this fraction of the domain.
SINGULAR_PIECE = 2.0**-8
# A piece below this fraction of the domain is singular even if its power law drifts.
DRIFTING = 2.0**-50
# Cutting stops at this fraction of the domain, which only a singular point reaches.
THINNEST = 2.0**-60
# Interpolation amplifies noise in the samples by at most about this factor.
NOISE_GAIN = 32
# Pieces examined at once, and cuts made in all: they bound memory and time on wild data.
BATCH, MAX_CUTS = 2048, 2**14
# Integrals of a pole cancel in the weak form, and may exceed their sum by this factor.
CANCELLATION = 1e4


class Singularity(NamedTuple):
    """A datum that behaves like ``|x - point|**exponent`` on one side of a point."""

    point: float
    direction: int  # 1 for the right of the point, -1 for the left
    name: str
    exponent: float


class Scan(NamedTuple):
    """A problem, and where its data are not smooth."""

    problem: Problem
    cuts: Array  # sorted, from end to end
    anchors: Array  # the cuts at which a layer can start: those declared, and the edges
    core: tuple[float, float]  # the domain; of an infinite one, the part that sets the scale
    edges: tuple[float, ...] = ()  # the cuts at jumps and kinks that were found, not declared
    singularities: tuple[Singularity, ...] = ()
    noisy: tuple[tuple[str, float], ...] = ()  # each datum that stays unresolved, with a place

    @property
    def length(self) -> float:
        """The length against which an element counts as thin."""
        return self.core[1] - self.core[0]


def scan(problem: Problem, start: Scan | None = None) -> Scan:
    """Cut the domain, or the pieces of `start`, until all of the problem's data are smooth."""
    data = start or unscanned(problem, declared_nodes(problem))
    functions = {name: f for name, f in coefficients(problem).items() if callable(f)}
    for name in _not_plainly_smooth(data, functions) if functions else ():
        before, sample = data, partial(evaluate, name, functions[name])
        data = split(data, name, sample, divides=name == "eps")
        if data.cuts.size > before.cuts.size:  # each piece may be a formula of its own
            inside = data.cuts[:-1] + 0.4142 * np.diff(data.cuts)
            some = inside[:: 1 + inside.size // 64]
            check_pointwise(name, functions[name], some, everywhere=True)
    return data


def _not_plainly_smooth(data: Scan, functions: dict[str, Any]) -> list[str]:
    """Check the functions, and clear those that one polynomial fits, as most do."""
    if data.cuts.size > 2:
        for name, function in functions.items():
            check_pointwise(name, function, spread(data))
        return list(functions)
    x, rough = fitting.grid_points(data.cuts[:1], data.cuts[1:], SCAN)[0], []
    for name, function in functions.items():
        values = evaluate(name, function, x)
        check_pointwise(name, function, x[:SAMPLES], together=values[:SAMPLES])
        size = largest(abs(values[:SAMPLES]))
        has_dip = name == "eps" and size > CONTRAST * smallest(abs(values))
        if has_dip or largest(fitting.misfit(values)) > TOLERANCE * size:
            rough.append(name)
    return rough


def unscanned(problem: Problem, cuts: Array) -> Scan:
    """The scan of a problem whose data are taken to be smooth between the given cuts."""
    return Scan(problem, cuts, cuts, problem.domain)


def spread(data: Scan) -> Array:
    """Some points all over the core, none of them special."""
    return data.core[0] + data.length / 2 * (basis.gauss(SAMPLES)[0] + 1)


def scan_and_warn(problem: Problem) -> Scan:
    """The scan, for the functions that cannot measure what unresolved data do to their result."""
    data, places = into_singularities(scan(problem))
    for name, x in dict(data.noisy + places).items():
        warnings.warn(
            f"{name} is noisy or singular near x = {x:.6g}, so its integrals may be inaccurate; "
            "smooth it, or use hpfem.solve, which measures the effect",
            RuntimeWarning,
            stacklevel=3,
        )
    return data


def into_singularities(data: Scan) -> tuple[Scan, tuple[tuple[str, float], ...]]:
    """Add cuts that close in on each singular point, and say where that still leaves too much."""
    cuts, places, length = data.cuts, [], data.length
    for point, direction, name, exponent in data.singularities:
        depth = max(THINNEST, ULP * abs(point) / length)
        if exponent <= -1 and name in ("b", "d"):  # u v makes up for it: the last cell may be long
            depth = max(depth, CANCELLATION ** (1 / min(exponent + 1, -0.1)))
        elif (depth ** (1 + np.array([1, 2]) * max(exponent, -1)) > NEGLIGIBLE).any():
            places.append((name, point))
        shares = 0.25 ** np.arange(4, -log2(depth) / 2)
        cuts = with_nodes(cuts, (point + direction * length * shares).clip(cuts[0], cuts[-1]))
    return data._replace(cuts=cuts), tuple(places)


def split(data: Scan, name: str, sample: Sampler, divides: bool = False) -> Scan:
    """Cut further until one more function is smooth. One that `divides` is judged locally."""
    cuts, edges, singularities, noisy = [], [], [], {}
    length, mean, made = data.length, 0.0, 0
    queue = deque(_batches(data, data.cuts[:-1], data.cuts[1:]))
    while queue:
        left, right, share, intervals = queue.popleft()
        values, misfit = fitting.compare(sample, left, right, intervals)
        width, size = right - left, abs(values[:, 1:-1])
        mean = max(mean, size.sum(axis=1).dot(share) / (intervals * max(share.sum(), 1)))
        worst, peak = misfit.max(axis=1), size.max(axis=1)
        if divides:
            fitting.flag_contrast(misfit, abs(values), wide=share * SCAN > 1)
            worst = misfit.max(axis=1)
        bad = worst > TOLERANCE * (peak if divides else np.maximum(peak, mean))
        if not bad.any():
            continue
        left, right, width, values, misfit = (a[bad] for a in (left, right, width, values, misfit))

        found = _singular_ends(sample, name, left, right, misfit, length, divides)
        go_on = np.ones(left.size, bool)
        for piece, singularity in found.items():
            singularities.append(singularity)
            steps = _steps_towards(singularity, left[piece], right[piece], length)
            cuts.append(steps)
            queue += _batches(data, steps[:-1], steps[1:])
            go_on[piece] = False

        noise = fitting.noise(sample, left, right, values, length)
        final = go_on & ((worst[bad] <= NOISE_GAIN * noise) | (made > MAX_CUTS))
        final |= go_on & (width <= THINNEST * length)
        lost = np.where(final, misfit[:, 1:-1].max(axis=1).clip(max=peak[bad]), 0) / (mean or 1)
        share = share[bad]
        if max(lost @ share / NEGLIGIBLE[0], lost**2 @ share / NEGLIGIBLE[1]) > 1:
            noisy[name] = float((left + width / 2)[(lost * width).argmax()])
        if (go_on := go_on & ~final).any():
            left, right = left[go_on], right[go_on]
            at, on_edge = where_to_cut(sample, left, right)
            cuts.append(at)
            edges += at[on_edge].tolist()
            made += at.size
            queue += _batches(data, np.append(left, at), np.append(at, right))
    if not (cuts or noisy):
        return data
    return data._replace(
        cuts=np.unique(np.concatenate((data.cuts, *cuts))),
        anchors=np.union1d(data.anchors, [*edges, *(s.point for s in singularities)]),
        edges=(*data.edges, *edges),
        singularities=(*data.singularities, *singularities),
        noisy=(*data.noisy, *noisy.items()),
    )


def relative_noise(problem: Problem) -> float:
    """The typical noise in the data over their typical size, seen on tiny intervals."""
    a, b = np.array(problem.domain)[:, None]
    starts, total = points(a, b, basis.gauss(SAMPLES)[0])[0], 0.0
    for name, datum in coefficients(problem).items():
        if callable(datum):
            sample = partial(evaluate, name, datum)
            values, misfit = fitting.compare(
                sample, starts, starts + NOISE_SCALE * (b - a), MIN_SCAN
            )
            total += float(np.median(misfit.max(axis=1)) / (abs(values).mean() or 1.0))
    return total


def _batches(data: Scan, left: Array, right: Array) -> Iterator[tuple[Array, Array, Array, int]]:
    """Pieces from the widest on, in batches of bounded size, with their shares and their grid."""
    distance = np.maximum(left - data.core[1], data.core[0] - right)
    share = np.minimum((right - left) / np.maximum(FAR_LENGTH * distance, data.length), 1)
    order, start = (-share).argsort(kind="stable"), 0
    while start < order.size and share[order[start]] > 0:
        intervals = max(MIN_SCAN, SCAN >> int(-log2(share[order[start]])))
        batch = order[start : start + BATCH * MIN_SCAN // intervals]
        yield left[batch], right[batch], share[batch], intervals
        start += batch.size


def _singular_ends(
    sample: Sampler,
    name: str,
    left: Array,
    right: Array,
    misfit: Array,
    length: float,
    divides: bool,
) -> dict[int, Singularity]:
    """The pieces whose trouble is a singularity at one of their ends."""
    worst = misfit.argmax(axis=1)
    (pieces,) = (worst % (misfit.shape[1] - 1) == 0).nonzero()
    if not pieces.size:
        return {}
    direction = np.where(worst[pieces] == 0, 1, -1)
    point = np.where(direction > 0, left[pieces], right[pieces])
    step = np.minimum((right - left)[pieces] * 0.99, SINGULAR_PIECE * length)
    exponents = power_laws(sample, point, direction * step, divides, step < DRIFTING * length)
    return {
        pieces[i]: Singularity(point.item(i), direction.item(i), name, exponents.item(i))
        for i in np.flatnonzero(~np.isnan(exponents))
    }


def _steps_towards(singularity: Singularity, left: float, right: float, length: float) -> Array:
    """Cuts of a piece by quarters, sorted. They span all of it but the singular point's piece."""
    distances = length * SINGULAR_PIECE * 4.0 ** np.arange(4)
    inner = singularity.point + singularity.direction * distances[2 * distances <= right - left]
    return np.sort(np.append(inner, right if singularity.direction > 0 else left))
