"""The layers and waves of an equation, and the elements that they need.

With the coefficients frozen at a point, solutions behave like ``exp(r x)``, where r solves
``eps r**2 - b r - d = 0``. The real parts are decay rates and the imaginary parts wave numbers.
Where both vary slowly, a fast mode can only start at an anchor: an end or an edge of the data.
"""

from math import e
from typing import Any

import numpy as np

from ..base.checks import Array, frozen
from ..base.intervals import MIN_ULPS
from .scan import Scan

# The two elements of a layer end this many decay lengths from its anchor. At degree 21 they resolve
# it to about 1e-11, and exp(-36) is below rounding.
LAYER_NODES = frozen(np.array([10.0, 36.0]))
# An element wider than this many decay lengths cannot follow a layer.
STIFF = 100
# Along a flow, u may grow by this many e-folds in an element. More would outrun the damping of the
# errors that travel upstream.
GROWTH = 2.0
# An element is left alone up to this multiple of what it can hold, so that the rounds settle.
SLACK = 1.1
# A layer's node is dropped unless the element that it would divide is this many times as wide.
ROOMY = 1.25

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


def singular_elements(data: Scan, nodes: Array) -> list[int]:
    """The element that each singularity lies in."""
    return [int(nodes.searchsorted(s.point)) - (s.direction < 0) for s in data.singularities]


def elements_needed(r: Array, phase: float, flows: bool) -> Array:
    """The elements that waves and growth need, given both roots times the length to be covered."""
    shown = abs(r.imag) * (abs(r.real) <= LAYER_NODES[-1])
    need = np.maximum(shown[0], shown[1]) / phase
    if flows:  # if both modes decay the same way, the slow one grows the other way
        fast, slow = r.real
        need = np.maximum(need, abs(slow) / GROWTH * (fast * slow > 0))
    return need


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
