"""Look between the samples for what g and k do along a solution.

The scan has seen them at one state only. A narrow peak in u, as at a change of phase, is a narrow
feature in x whose place no one knew beforehand.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ...base import SAMPLES, Array, basis, frozen, intervals, largest, some
from ...fem.fitting import ODD_SHARE, intervals_for
from ..discrete import Discrete
from . import TAIL

# An element below this share of the domain has samples enough of its own.
WIDE = 1 / 32
# What interpolation misses counts only past this multiple of the interpolant's last coefficients,
# which the error estimate sees anyway, and past this share of the terms.
EXPLAINED, MISFIT_FLOOR = 30, 1e-12


def missed(found: Discrete, fluxes: Array) -> tuple[Array, Array]:
    """For each element, the flux and the total source that its samples, `fluxes`, leave out."""
    grid, h = found.grid, found.grid.mesh.widths
    flux, source = np.zeros((2, h.size))
    wide = h > WIDE * grid.length
    wide[grid.singular_elements] = False
    if not some(wide):
        return flux, source
    count = intervals_for(min(largest(h[wide]) / grid.length, 1))  # as dense as the scan
    t, values, slopes, interpolation = _tables(grid.degree, count)
    rows, nodes = found.rows[wide], grid.mesh.nodes
    u, du = rows.dot(values), rows.dot(slopes) * (2 / h[wide, None])
    x = intervals.points(nodes[:-1][wide], nodes[1:][wide], t)
    k, g = (found.newton.stage.value(name, x, u, du) for name in "kg")

    def misfit(term: Array) -> Array:
        coefficients = term[:, :SAMPLES].dot(basis.analysis(SAMPLES))
        floor = EXPLAINED * abs(coefficients[:, -TAIL:]).sum(axis=1) + MISFIT_FLOOR * largest(
            abs(term)
        )
        gaps = abs(term[:, SAMPLES:] - coefficients.dot(interpolation))
        return np.maximum(gaps - floor[:, None], 0.0).sum(axis=1) / count

    if isinstance(k, np.ndarray):
        flux[wide] = misfit(k) / k.mean(axis=1) * abs(fluxes[wide]).max(axis=1)
    if isinstance(g, np.ndarray):
        source[wide] = misfit(g) * h[wide]
    return flux, source


@cache
def _tables(degree: int, count: int) -> tuple[Array, ...]:
    """The Gauss points and then a fine grid, and the tables that take coefficients there."""
    fine = (np.arange(count) + ODD_SHARE) * (2 / count) - 1
    t = np.concatenate((basis.gauss(SAMPLES)[0], fine))
    values = legendre.legvander(t, degree).T
    slopes = basis.derivative(degree) @ values
    interpolation = legendre.legvander(fine, SAMPLES - 1).T
    return frozen(t), frozen(values.copy()), frozen(slopes), frozen(interpolation.copy())
