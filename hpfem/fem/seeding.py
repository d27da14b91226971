"""A mesh read off the equation: its layers, turning points and waves."""

from functools import cache
from math import log, pi
from typing import Any

import numpy as np

from ..base import basis
from ..base.checks import Array
from ..base.functions import evaluate
from ..base.intervals import points, with_nodes
from .layers import LAYER_NODES, SLACK, elements_needed, exponents, layer_nodes, singular_elements
from .scan import Scan

# Decay lengths across an element that needs no special care.
TAME = 8.0
# Across a stiffer element, the discriminant b**2 + 4 eps d may change by this factor, and across
# any element eps may. This grades the mesh towards turning points, down to their own scale.
LOG_VARIATION = log(4.0)
# Grading for the discriminant stops at the first fraction of the domain, where the squares of the
# data can still be formed. Where eps vanishes it has no scale, and grading stops at the second.
DEEPEST, VANISHING = 1e-120, 1e-6
# The half waves in an element stay this far from a whole number.
DETUNING = 0.1
# Grading may ask for this many elements, plus this many for each given node. Only noise asks for
# more, and is then not graded at all.
GRADED_BASE, GRADED_PER_NODE = 1000, 200
# Samples per element and round, for meshes of up to so many elements. A round costs mostly overhead
# while the mesh is small. With 24 it closes in on a turning point about a hundredfold.
RATE_SAMPLES, ROUNDS = ((2, 128), (128, 24), (np.inf, 8)), 64
# Once no sample stands for more than this share of an element, another round would add nothing.
WELL_SAMPLED = 0.3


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


def _equidistribute(nodes: Array, need: Array, counts: Array) -> Array:
    """Nodes that split each element into `counts` parts of equal need."""
    x = nodes[:-1, None] + (nodes[1:] - nodes[:-1])[:, None] * _cells(need.shape[1])[0]
    level, ends = np.zeros(x.shape), counts.cumsum()
    (need + 1e-100).cumsum(axis=1, out=level[:, 1:])
    level = level * (counts / level[:, -1])[:, None] + (ends - counts)[:, None]
    inner = np.ones(int(ends[-1]) + 1, bool)
    inner[0] = inner[ends.astype(np.intp)] = False
    return np.interp(inner.nonzero()[0], level.ravel(), x.ravel())
