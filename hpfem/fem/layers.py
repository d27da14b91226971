"""A mesh read off the equation: its layers, turning points and waves.

With the coefficients frozen at a point, solutions behave like ``exp(r x)``, where r solves
``eps r**2 - b r - d = 0``. The real parts are decay rates and the imaginary parts wave numbers.
Where both vary slowly, a fast mode can only start at an anchor: an end or an edge of the data.
"""

from functools import cache
from math import e, log, pi
from typing import Any

import numpy as np

from ..base import basis
from ..base.checks import Array, frozen
from ..base.functions import evaluate
from ..base.intervals import MIN_ULPS, points, with_nodes
from .scan import Scan

# The two elements of a layer end this many decay lengths from its anchor. At degree 21 they resolve
# it to about 1e-11, and exp(-36) is below rounding.
LAYER_NODES = frozen(np.array([10.0, 36.0]))
# Decay lengths across an element that needs no special care.
TAME = 8.0
# An element wider than this many decay lengths cannot follow a layer.
STIFF = 100
# Along a flow, u may grow by this many e-folds in an element. More would outrun the damping of the
# errors that travel upstream.
GROWTH = 2.0
# Across a stiffer element, the discriminant b**2 + 4 eps d may change by this factor, and across
# any element eps may. This grades the mesh towards turning points, down to their own scale.
LOG_VARIATION = log(4.0)
# Grading for the discriminant stops at the first fraction of the domain, where the squares of the
# data can still be formed. Where eps vanishes it has no scale, and grading stops at the second.
DEEPEST, VANISHING = 1e-120, 1e-6
# An element is left alone up to this multiple of what it can hold, so that the rounds settle.
SLACK = 1.1
# The half waves in an element stay this far from a whole number.
DETUNING = 0.1
# A layer's node is dropped unless the element that it would divide is this many times as wide.
ROOMY = 1.25
# Grading may ask for this many elements, plus this many for each given node. Only noise asks for
# more, and is then not graded at all.
GRADED_BASE, GRADED_PER_NODE = 1000, 200
# Samples per element and round, for meshes of up to so many elements. A round costs mostly overhead
# while the mesh is small. With 24 it closes in on a turning point about a hundredfold.
RATE_SAMPLES, ROUNDS = ((2, 128), (128, 24), (np.inf, 8)), 64
# Once no sample stands for more than this share of an element, another round would add nothing.
WELL_SAMPLED = 0.3

_BOTH_WAYS = frozen(np.array([[1.0], [-1.0]]))


def exponents(eps: Any, b: Any, d: Any) -> tuple[Any, Any, Any]:
    """The fast root r, the slow one, and the root of the discriminant; for numbers or arrays."""
    root = np.sqrt(b * b + 4 * eps * d + 0j)
    if isinstance(b, float) and b == 0:
        fast = root / (2 * eps)
        return fast, -fast, root
    q = (b + root * (1 - 2 * ((root * b.conjugate()).real < 0))) / 2  # the sum that cannot cancel
    return q / eps, -d / (q + (q == 0)), root


def phase_per_element(degree: int, tolerance: float) -> float:
    """Radians of a wave that an element holds.

    The Legendre coefficient k of a wave of that phase is about ``(e phase / 4k)**k``. It is to be
    small from k = degree - 1 on, which leaves room for the slope.
    """
    k = max(degree - 1, 1)
    return float(4 * k / e * tolerance ** (1 / k))


def fit(data: Scan, phase: float, limit: int) -> tuple[Array, float]:
    """The cuts and the nodes that the equation calls for, with layers at the anchors.

    Returns the nodes and the number of elements wanted. Past `limit` nothing more is added, and
    the number wanted is the larger one. Next to a singular point the equation has no scale to read,
    so nothing but waves is resolved there.
    """
    nodes, layered = data.cuts, False
    for rounds_left in reversed(range(ROUNDS)):
        need, rates, hides_waves = _survey(data, nodes, phase)
        total, new = need.sum(axis=1), []
        if total.max() > SLACK:
            counts = np.where(total > SLACK, _detuned(total, phase), 1)
            if not (wanted := float(counts.sum())) <= limit:
                return nodes, wanted
            new.append(_equidistribute(nodes, need, counts))
        is_constant = need.shape[1] == 1
        sampled_well = not new or is_constant or need.max() <= WELL_SAMPLED or not rounds_left
        if sampled_well and not layered:
            new.append(layer_nodes(nodes, data.anchors, rates[..., 0], rates[..., -1]))
        before, nodes = nodes.size, with_nodes(nodes, *new)
        if (sampled_well and (layered or not hides_waves)) or nodes.size == before:
            break
        layered |= sampled_well
    return nodes, nodes.size - 1


def _detuned(need: Array, phase: float) -> Array:
    """Numbers of elements that meet the need, and in which no whole number of half waves fits.

    Such elements would resonate, which costs their condensation time and digits.
    """
    counts, half_waves = np.ceil(need), need * (phase / pi if phase < np.inf else 0)
    whole = np.rint(half_waves / counts)
    tuned = abs(half_waves - whole * counts) < DETUNING * counts * np.sign(whole)
    return np.where(tuned, np.ceil(half_waves / (whole - DETUNING)), counts)


def singular_elements(data: Scan, nodes: Array) -> list[int]:
    """The element that each singularity lies in."""
    return [int(nodes.searchsorted(s.point)) - (s.direction < 0) for s in data.singularities]


@cache
def _cells(samples: int) -> tuple[Array, Array, Array, Array]:
    """Tables for cells around Gauss points on (0, 1).

    They are the cells' ends, their lengths, the differences between neighbouring samples, and the
    sharing of each difference between its two cells.
    """
    lengths = basis.gauss(samples)[1] / 2
    differences = np.diff(np.eye(samples))
    return np.append(0, lengths.cumsum()), lengths, differences, abs(differences.T) / 2


def _survey(scanned: Scan, nodes: Array, phase: float) -> tuple[Array, Array, bool]:
    """The elements needed around each sample, the rates, and whether damping hid any waves.

    The rates have the axes (root, element, sample).
    """
    problem, singular = scanned.problem, singular_elements(scanned, nodes)
    data: dict[str, Any] = {"eps": problem.eps, "b": problem.b, "d": problem.d}
    left, right = nodes[:-1], nodes[1:]
    width, length = (right - left)[:, None], scanned.length
    varies = any(map(callable, data.values()))
    samples = next(n for most, n in RATE_SAMPLES if left.size <= most) if varies else 1
    if varies:
        x = points(left, right, basis.gauss(samples)[0])
        data |= {name: evaluate(name, datum, x) for name, datum in data.items() if callable(datum)}
    eps = data["eps"]
    if callable(problem.eps):  # it may underflow next to a zero
        eps = np.where(eps != 0, eps, abs(eps).max() or 1.0)
    r = np.empty((2, left.size, samples), complex)
    r[0], r[1], root = exponents(eps, data["b"], data["d"])
    r *= width
    _, lengths, differences, sharing = _cells(samples)
    rates, need = r.real, elements_needed(r, phase, flows=problem.b != 0) * lengths
    hides_waves = bool((abs(r.imag) * (abs(rates) > LAYER_NODES[-1])).max() > phase)
    if varies:
        size = abs(root) + 1e-300
        change = abs(np.log(size).dot(differences)).dot(sharing) * (2 / LOG_VARIATION)
        grading = np.minimum(change, size / abs(eps) * width * (lengths / TAME))
        grading *= width > DEEPEST * length
        if callable(problem.eps):
            change = abs(np.log(abs(eps)).dot(differences)).dot(sharing) / LOG_VARIATION
            grading = np.maximum(grading, change * (width > VANISHING * length))
        if singular:
            grading[singular] = rates[:, singular] = 0
        if grading.sum() <= GRADED_BASE + GRADED_PER_NODE * scanned.cuts.size:
            need = np.maximum(need, grading)
    return need, rates / width, hides_waves


def elements_needed(r: Array, phase: float, flows: bool) -> Array:
    """The elements that waves and growth need, given both roots times the length to be covered."""
    shown = abs(r.imag) * (abs(r.real) <= LAYER_NODES[-1])
    need = np.maximum(shown[0], shown[1]) / phase
    if flows:  # if both modes decay the same way, the slow one grows the other way
        fast, slow = r.real
        need = np.maximum(need, abs(slow) / GROWTH * (fast * slow > 0))
    return need


def _equidistribute(nodes: Array, need: Array, counts: Array) -> Array:
    """Nodes that split each element into `counts` parts of equal need."""
    x = nodes[:-1, None] + (nodes[1:] - nodes[:-1])[:, None] * _cells(need.shape[1])[0]
    level, ends = np.zeros(x.shape), counts.cumsum()
    (need + 1e-100).cumsum(axis=1, out=level[:, 1:])
    level = level * (counts / level[:, -1])[:, None] + (ends - counts)[:, None]
    inner = np.ones(int(ends[-1]) + 1, bool)
    inner[0] = inner[ends.astype(np.intp)] = False
    return np.interp(inner.nonzero()[0], level.ravel(), x.ravel())


def layer_nodes(nodes: Array, anchors: Array, at_left: Array, at_right: Array) -> Array:
    """Nodes on both sides of each anchor, for the modes that decay away from it.

    `at_left` and `at_right` hold the real parts of both roots at the ends of each element.
    """
    rate = np.zeros((2, nodes.size))
    rate[0, :-1], rate[1, 1:] = -at_left.min(axis=0), at_right.max(axis=0)
    rate = np.maximum(rate.take(nodes.searchsorted(anchors), axis=1), 1 / (nodes[-1] - nodes[0]))
    thinnest = 2 * MIN_ULPS * np.spacing(abs(anchors))
    distance = np.maximum(LAYER_NODES[:, None, None] / rate, thinnest)
    new = anchors + distance * _BOTH_WAYS
    widths = np.zeros(nodes.size + 1)  # of the element around a point; zero outside the domain
    widths[1:-1] = nodes[1:] - nodes[:-1]
    return new[(widths[nodes.searchsorted(new)] > ROOMY * distance) & (rate * thinnest < STIFF)]
