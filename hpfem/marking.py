"""Which elements to refine, and whether in h or in p: formulas (D) and (F) of Section 4.1."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from .base import Array, checks, largest, smallest
from .solution import Solution

# The paper's parameters of (D) and (F).
THETA, TAU = 0.5, 0.6
# The smallest value of the smoothness indicator.
ROUGHEST = sqrt(3) / (sqrt(6) + 1)
# Indicators this close count as equal. Mirrored elements of a symmetric problem differ by
# rounding, which at an estimate of 1e-10 is still below this.
TIE = 1e-6
# The marked share may fall short of theta by this much, which is the rounding in the sums.
SHORTFALL = 1e-13


def mark(eta: ArrayLike, theta: float = THETA) -> Array:
    """Dörfler marking (D): a mask of the fewest elements that hold theta of the sum of eta**2.

    Of indicators that are equal up to rounding, the leftmost are taken, so that the result does
    not depend on the linear algebra library. The rule's source is in docs/sources.md.

    Examples
    --------
    >>> mark([1.0, 3.0, 0.5, 3.0], theta=0.4)
    array([False,  True, False, False])
    """
    theta, values = checks.between("theta", theta, 0, 1), checks.reals("eta", eta)
    if values.ndim != 1 or not values.size or smallest(values) < 0:
        raise ValueError("eta must be a list of one number >= 0 for each element")
    if largest(values) == 0:
        return np.zeros(values.size, bool)
    squares = np.square(values / largest(values))
    order = (-squares).argsort(kind="stable")
    running = squares[order].cumsum()
    target = theta * running[-1] * (1 - SHORTFALL)
    count = int(running.searchsorted(target)) + 1
    # Indicators that tie with the last one taken are made equal, and so sort from the left.
    last = squares[order[count - 1]]
    tied = abs(squares - last) <= 2 * TIE * last
    if np.count_nonzero(tied) > 1:
        leftmost = np.argsort(-np.where(tied, last, squares), kind="stable")
        if squares[leftmost[:count]].sum() >= target:
            order = leftmost
    marked = np.zeros(values.size, bool)
    marked[order[:count]] = True
    return marked


def smoothness(u: Solution) -> Array:
    """The smoothness indicator (F) of each element, between 0.502 and 1.

    The derivative of order p - 1 is a multiple of ``A + B t``, where A is the Legendre coefficient
    p - 1 and B is 2p - 1 times the last. The paper's quotient of norms is then
    ``(|A| + |B|) / (sqrt(A**2 + B**2 / 3) + sqrt(2) |B|)``, and 1 where both vanish.
    """
    p = checks.instance("u", u, Solution).mesh.degrees
    last, size = (p + 1).cumsum() - 1, abs(u.coefficients)
    a, b = size[last - 1], size[last] * (2.0 * p - 1.0)
    a[a + b == 0] = 1
    return (a + b) / (np.hypot(a, b / sqrt(3)) + sqrt(2) * b)
