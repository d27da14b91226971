"""Put a solution into the problem as the user stated it, at points that the assembly did not use.

The equation is ``Q' = S``, with ``Q = eps k u'`` and ``S = b u' + d u + g - f``.
Both are sampled at Lobatto points, which include the two ends of each element. The residual is
``r = Q' - S``, and ``R = Q - integral of S`` is its antiderivative. Whatever rounding in the
samples could account for is taken off.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..base import basis
from ..base.basis import ULP
from ..base.checks import Array, frozen
from ..fem.coupling import FLUX, VALUE, sum_at_nodes
from . import sampling
from .linear import Discrete

POINTS = 34
# A sample is taken to be uncertain by this share of the terms that it sums.
NOISE = 4 * ULP
# The last coefficients of Q and of S, which measure what the samples leave unresolved.
TAIL = 6

# The columns of `_functionals`: Q at both ends, the fluxes that the weak form sees there, r at the
# points, and Legendre coefficients of R and of the two tails.
_STRONG, _WEAK, _POINTWISE = slice(0, 2), slice(2, 4), slice(4, 4 + POINTS)
_MODES = slice(_POINTWISE.stop, None)
_ENDS = slice(None, None, POINTS - 1)


class Residual(NamedTuple):
    """By how much a solution fails. The arrays have an entry per element, except the last two."""

    height: Array  # max|u|
    steepness: Array  # max|u'|
    flux: Array  # Q at the points
    source: Array  # S at the points, times half the element's length
    pointwise: Array  # max|r|
    once: Array  # a bound on R, less its mean
    twice: Array  # a bound on the integral of that
    flux_tail: Array
    source_tail: Array  # as a flux
    imbalance: Array  # (node, equation): what the weak form leaves over, with its sign
    jumps: Array  # per node: the jump of Q that no point load or end condition accounts for


def measure(found: Discrete) -> Residual:
    """The residual of a solution."""
    grid, h = found.grid, found.grid.mesh.widths
    half, (values, slopes) = h[:, None] / 2, _synthesis(grid.degree)
    u, du = found.rows.dot(values), found.rows.dot(slopes) / half
    t = basis.lobatto(POINTS)[0]
    x = sampling.points(grid, t)
    eps, b, d, f, *_ = sampling.sample(grid, t, x)
    transport, reaction = b * du, d * u
    flux, source = eps * du, transport + reaction - f
    flux_size, source_size = abs(flux), abs(transport) + abs(reaction) + abs(f)
    if found.nonlinear:
        k, g, k_size, g_size = found.nonlinear(x, u, du)
        flux, source = flux * k, source + g
        flux_size, source_size = flux_size * (k + k_size), source_size + g_size
    samples = np.concatenate((flux, half * source), axis=1)
    sizes = np.concatenate((flux_size, half * source_size), axis=1)
    for element, end in grid.singular:  # there the data have no value
        for array, weights in (samples, _extrapolation()[end]), (sizes, abs(_extrapolation()[end])):
            both = array[element].reshape(2, POINTS)
            both[:, end] = both @ weights

    table, magnitudes, sums = _functionals()
    results, noise = samples.dot(table), sizes.dot(magnitudes)
    excess = np.maximum(abs(results) - noise, 0)
    once, twice, flux_tail, source_tail = excess[:, _MODES].dot(sums).T
    imbalance, jumps = _at_nodes(found, u[:, _ENDS], results, noise)
    return Residual(
        height=abs(u).max(axis=1),
        steepness=abs(du).max(axis=1),
        flux=samples[:, :POINTS],
        source=samples[:, POINTS:],
        pointwise=excess[:, _POINTWISE].max(axis=1) / half[:, 0],
        once=once,
        twice=twice * h,
        flux_tail=flux_tail,
        source_tail=source_tail,
        imbalance=imbalance,
        jumps=jumps,
    )


def flux_rows(residual: Residual, rough: list[tuple[int, int]]) -> Array:
    """The Legendre coefficients of the flux, a row per element.

    In a `rough` element u' is no polynomial. There the flux is its neighbour's plus the integral
    of S.
    """
    rows = residual.flux.dot(_analysis())
    for element, end in rough:
        outward = 1 + 2 * end
        if 0 <= element + outward < len(rows):
            source = residual.source[element].dot(_analysis())[:-1]
            rows[element] = legendre.legint(source, lbnd=outward)
            rows[element, 0] += residual.flux[element + outward, end]
    return rows


def _at_nodes(found: Discrete, u: Array, results: Array, noise: Array) -> tuple[Array, Array]:
    """The imbalance of each node's two equations, and the size of the flux's jump there."""
    weak, strong, flow = results[:, _WEAK], results[:, _STRONG], found.scales.flow
    if flow is not None:  # whatever an upwinded element leaves over is carried to its outflow
        gap = strong - weak
        weak = weak + (gap[:, 0] * (flow > 0) + gap[:, 1] * (flow < 0))[:, None]
    # The last axis runs over u, the weak flux, the strong flux and the noise in a flux.
    sides = np.array((u, weak, strong, noise[:, _WEAK] * [-1, 1])).transpose(1, 2, 0)
    nodes = sum_at_nodes(-sides[:, 0], sides[:, 1]).astype(np.result_type(sides, found.rows))
    fluxes = slice(FLUX, FLUX + 2)
    mesh, loads = found.grid.mesh, found.grid.equation.data.problem.point_loads
    if loads:
        places = mesh.nodes.searchsorted(list(loads)).clip(max=len(mesh) - 1)
        np.subtract.at(nodes[:, fluxes], places, np.array(list(loads.values()))[:, None])
    for end, sign, (value, flux, given) in zip((0, -1), (1, -1), found.ends, strict=True):
        if flux == 0:
            nodes[end, VALUE] += sign * given / value
            nodes[end, fluxes] = 0
        else:
            nodes[end, VALUE] = 0
            nodes[end, fluxes] += sign * (given - value * u[end, end]) / flux
            nodes[end, -1] += NOISE * abs(given / flux)
    size, floor = abs(nodes), nodes[:, -1:].real
    imbalance = nodes[:, :2]
    imbalance[:, VALUE] *= size[:, VALUE] > 4 * NOISE * abs(found.rows).max()
    imbalance[:, FLUX] *= size[:, FLUX] > floor[:, 0]
    return imbalance, size[:, FLUX + 1]


@cache
def _analysis() -> Array:
    """The matrix that takes values at the points to Legendre coefficients."""
    return frozen(np.linalg.inv(_synthesis(POINTS - 1)[0]))


@cache
def _synthesis(degree: int) -> tuple[Array, Array]:
    """The matrices that take Legendre coefficients to values and to d/dt at the points."""
    values = legendre.legvander(basis.lobatto(POINTS)[0], degree).T.copy()
    return frozen(values), frozen(basis.derivative(degree) @ values)


@cache
def _extrapolation() -> Array:
    """The weights that give the value at the left or the right end from all other points."""
    highest = _analysis()[:, -1]
    return frozen(np.eye(POINTS)[_ENDS] - highest / highest[_ENDS, None])


@cache
def _functionals() -> tuple[Array, Array, Array]:
    """Tables for the samples of Q followed by those of S times half the element's length.

    They are the columns named at the top, the noise in each for samples of size 1, and the sums of
    the coefficients' magnitudes that make up `once`, `twice` and the tails.
    """
    series, same, k = _analysis(), np.eye(POINTS), np.arange(1, POINTS)
    integral, nothing = legendre.legint(series, axis=1)[:, k], np.zeros((POINTS, TAIL))
    hats = series[:, :2] @ [[-1, 1], [1 / 3, 1 / 3]]
    of_flux = same[:, _ENDS], series[:, [0, 0]], series @ _synthesis(POINTS - 1)[1], series[:, k]
    of_source = nothing[:, :2], hats, -same, -integral
    table = np.block(
        [[*of_flux, series[:, -TAIL:], nothing], [*of_source, nothing, series[:, -TAIL:]]]
    )
    sums = np.zeros((k.size + 2 * TAIL, 4))
    sums[: k.size, 0], sums[: k.size, 1] = 1, 1 / (2 * k + 1)
    sums[k.size : -TAIL, 2] = sums[-TAIL:, 3] = 6 / np.sqrt(2 * k[-TAIL:] + 1)
    return frozen(table), frozen(NOISE * abs(table)), frozen(sums)
