"""Hypothesis strategies, and a Gauss rule that shares no code with the package."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import roots_legendre

from hpfem import Mesh


@st.composite
def meshes(draw, low=1, high=8):
    """Meshes of (-1, 1) whose lengths differ by up to a factor of 1000."""
    elements = draw(
        st.lists(st.tuples(st.floats(-3, 0), st.integers(low, high)), min_size=1, max_size=7)
    )
    nodes = np.append(0, np.cumsum([10**size for size, _ in elements]))
    return Mesh(2 * nodes / nodes[-1] - 1, [degree for _, degree in elements])


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def integral(function, *cuts, n=60):
    t, w = roots_legendre(n)
    ends = np.unique(np.hstack(cuts))
    half = np.diff(ends)[:, None] / 2
    return (function(ends[:-1, None] + half * (t + 1)) * half * w).sum()
