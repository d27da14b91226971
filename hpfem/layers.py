"""A mesh read off the equation: its layers, turning points and waves.

With the coefficients frozen at a point, solutions behave like ``exp(r x)``, where r solves
``eps r**2 - b r - d = 0``. The real parts are decay rates and the imaginary parts wave numbers.
Where both vary slowly, a fast mode can only start at an anchor: an end or an edge of the data.
"""

from functools import cache
from math import e, log

import numpy as np

from . import basis
from .checks import Array, frozen
from .data import evaluate
from .pieces import THINNEST
from .problem import Problem
from .quadrature import points

# The two elements of a layer end this many decay lengths from its anchor. At degree 21 they resolve
# it to about 1e-11, and exp(-36) is below rounding.
LAYER_NODES = frozen(np.array([10.0, 36.0]))
# Decay lengths across an element that needs no special care.
TAME = 8.0
# Across a stiffer element, the discriminant b**2 + 4 eps d may change by this factor, and across
# any element eps may. This grades the mesh towards turning points, down to their own scale.
LOG_VARIATION = log(4.0)
# Where eps vanishes it has no scale of its own; grading stops at this fraction of the domain.
VANISHING = 1e-6
# An element is left alone up to this multiple of what it can hold, so that the rounds settle.
SLACK = 1.25
# Samples per element and round. A round closes in on a turning point about a hundredfold.
RATE_SAMPLES, ROUNDS = 24, 16
# No element is made thinner than this many ulps of x.
MIN_ULPS = 8

_BOTH_WAYS = frozen(np.array([[1.0], [-1.0]]))


def exponents(eps: Array, b: Array, d: Array) -> tuple[Array, Array]:
    """Both roots r, the larger in magnitude first, and the square root of the discriminant."""
    root = np.sqrt(b * b + 4 * eps * d + 0j)
    q = (b + np.where((root * b.conjugate()).real < 0, -root, root)) / 2
    return np.array((q / eps, -d / np.where(q == 0, 1, q))), root


def phase_per_element(degree: int, tolerance: float) -> float:
    """Radians of a wave that an element holds.

    The Legendre coefficient k of a wave of that phase is about ``(e phase / 4k)**k``; the error
    estimate sees k = degree - 1.
    """
    k = max(degree - 1, 1)
    return float(4 * k / e * tolerance ** (1 / k))


def fit(
    problem: Problem, nodes: Array, anchors: Array, phase: float, limit: int
) -> tuple[Array, float]:
    """Add the nodes that the equation calls for, with layers at the anchors.

    Returns the nodes and the number of elements wanted. Past `limit` nothing more is added, and
    the number wanted is the larger one.
    """
    layered = False
    for _ in range(ROUNDS):
        need, rates, damped_waves = _survey(problem, nodes, phase)
        total = need.sum(axis=1)
        if (crowded := total > SLACK).any():
            counts = np.ceil(total[crowded])
            if not (wanted := float(total.size + (counts - 1).sum())) <= limit:
                return nodes, wanted
            finer = with_nodes(nodes, _equidistribute(nodes, crowded, need[crowded], counts))
            if finer.size > nodes.size:
                nodes = finer
                continue
        if layered:
            break
        nodes, layered = with_nodes(nodes, _layer_nodes(nodes, anchors, rates)), True
        if not damped_waves:
            break
    return nodes, nodes.size - 1


def with_nodes(nodes: Array, new: Array) -> Array:
    """The nodes and those new ones that floating point can keep apart from their neighbours."""
    merged = np.concatenate((nodes, new))
    order = merged.argsort(kind="stable")
    merged, old = merged[order], order < nodes.size
    close = merged[1:] - merged[:-1] <= MIN_ULPS * np.spacing(abs(merged[1:]))
    if not close.any():
        return merged
    after = nodes[nodes.searchsorted(merged).clip(max=nodes.size - 1)]
    clear = np.append(True, ~close) & (after - merged > MIN_ULPS * np.spacing(abs(after)))
    return merged[old | clear]


@cache
def _gaps(samples: int) -> tuple[Array, Array]:
    """The intervals between Gauss points on (0, 1), the outer two stretched: ends and lengths."""
    ends = np.concatenate(([0], (basis.gauss(samples)[0][1:-1] + 1) / 2, [1]))
    return frozen(ends), frozen(np.diff(ends))


def _survey(problem: Problem, nodes: Array, phase: float) -> tuple[Array, Array, bool]:
    """The elements needed between samples, the decay rates, and whether damping hides waves."""
    data = {"eps": problem.eps, "b": problem.b, "d": problem.d}
    varies = any(map(callable, data.values()))
    samples = RATE_SAMPLES if varies else 2
    left, right = nodes[:-1], nodes[1:]
    width, length = (right - left)[:, None], nodes[-1] - nodes[0]
    x = points(left, right, basis.gauss(samples)[0]) if varies else np.empty((left.size, samples))
    eps, b, d = (evaluate(name, datum, x) for name, datum in data.items())
    eps = np.where(eps > 0, eps, eps.max() or 1.0) if callable(problem.eps) else eps
    r, root = exponents(eps, b, d)
    rates, waves = r.real, abs(r.imag)
    alive = abs(rates) * width <= LAYER_NODES[-1]
    # If both modes decay the same way, the slower one grows the other way, all across the domain.
    growth = abs(rates[1]) * (np.sign(rates[0]) == np.sign(rates[1]))
    density = np.maximum((waves * alive).max(axis=0) / phase, growth / TAME)
    gaps = width * _gaps(samples)[1] / 2
    need = (density[:, 1:] + density[:, :-1]) * gaps
    if varies:
        size = abs(root) + 1e-300
        stiffness, logs = size / eps, np.log(size)
        turning = np.minimum(
            (stiffness[:, 1:] + stiffness[:, :-1]) * gaps / (2 * TAME),
            abs(logs[:, 1:] - logs[:, :-1]) * (2 / LOG_VARIATION),
        )
        need = np.maximum(need, turning) * (width > THINNEST * length)
        if callable(problem.eps):
            change = abs(np.diff(np.log(eps))) / LOG_VARIATION
            need = np.maximum(need, change * (width > VANISHING * length))
    return need, rates, bool((waves * width > phase)[~alive].any())


def _equidistribute(nodes: Array, crowded: Array, need: Array, counts: Array) -> Array:
    """Nodes that split each crowded element into `counts` parts of equal need."""
    left, right = nodes[:-1][crowded, None], nodes[1:][crowded, None]
    x = left + (right - left) * _gaps(need.shape[1] + 1)[0]
    ends = counts.cumsum()
    level = np.zeros(x.shape)
    level[:, 1:] = need.cumsum(axis=1)
    level = (ends - counts)[:, None] + level / level[:, -1:] * counts[:, None]
    inner = np.ones(int(ends[-1]) + 1, bool)
    inner[0] = inner[ends.astype(np.intp)] = False
    return np.interp(inner.nonzero()[0], level.ravel(), x.ravel())


def _layer_nodes(nodes: Array, anchors: Array, rates: Array) -> Array:
    """Nodes on both sides of each anchor, for the modes that decay away from it."""
    index, length = nodes.searchsorted(anchors), nodes[-1] - nodes[0]
    # The slowest decay in the element next to the anchor, so that the layer ends inside its nodes.
    rate = np.zeros((2, nodes.size))
    rate[0, :-1], rate[1, 1:] = -rates.min(axis=0).max(axis=1), rates.max(axis=0).min(axis=1)
    distance = LAYER_NODES[:, None, None] / np.maximum(rate[:, index], 1 / length)
    distance = np.maximum(distance, 2 * MIN_ULPS * np.spacing(abs(anchors)))
    new = anchors + distance * _BOTH_WAYS
    widths = np.zeros(nodes.size + 1)  # of the element around a point; zero outside the domain
    widths[1:-1] = nodes[1:] - nodes[:-1]
    return new[widths[nodes.searchsorted(new)] > SLACK * distance]
