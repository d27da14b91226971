"""Points on intervals, placed with care for the spacing of doubles."""

import numpy as np

from .basis import ULP
from .checks import Array

# Only on an interval narrower than this share of |x| can a Gauss point round to an end.
CROWDED = 1e-10
# No element is made thinner than this many ulps of x.
MIN_ULPS = 8


def points(left: Array, right: Array, t: Array) -> Array:
    """The reference points t on each interval, a row each. No Gauss point falls on an end."""
    width = right - left
    x = width[:, None] * (t * 0.5 + 0.5)
    x += left[:, None]
    if np.count_nonzero(width < CROWDED * abs(left)):
        x.clip(np.nextafter(left, right)[:, None], np.nextafter(right, left)[:, None], out=x)
    return x


def inner_ends(left: Array, right: Array) -> tuple[Array, Array]:
    """Stand-ins for the one-sided limits at the ends, where a datum may jump or blow up.

    Four ulps forgive a breakpoint typed as 0.3 and coded as 0.1 + 0.2. Next to zero, where ulps
    are tiny, a fraction of the width keeps 1 / x**2 finite.
    """
    width = right - left
    step = np.minimum(4 * ULP * abs(np.array((left, right))) + 1e-24 * width, width / 2)
    return left + step[0], right - step[1]


def locate(nodes: Array, x: Array) -> tuple[Array, Array]:
    """The element of each point (the right one at a node) and its reference coordinate."""
    element = nodes[1:-1].searchsorted(x, side="right")
    left, right = nodes[element], nodes[element + 1]
    return element, ((x - left) - (right - x)) / (right - left)


def with_nodes(nodes: Array, *new: Array) -> Array:
    """The nodes and those new ones that floating point can keep apart from their neighbours."""
    merged = np.concatenate((nodes, *new))
    merged.sort()
    apart = merged[1:] - merged[:-1] > MIN_ULPS * np.spacing(abs(merged[1:]))
    if apart.all():
        return merged
    after = nodes[nodes.searchsorted(merged).clip(max=nodes.size - 1)]
    clear = np.append(True, apart) & (after - merged > MIN_ULPS * np.spacing(abs(after)))
    return np.union1d(nodes, merged[clear])
