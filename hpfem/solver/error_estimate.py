"""Solve on one mesh of uniform degree, and estimate the error in the maximum norm.

Small last coefficients alone prove little, so the estimate adds four parts:

discretisation
    The distance to the solution of two degrees less. It shows pollution and resonance too.
hidden layers
    An element many decay lengths wide cannot respond to a small jump in the flux, but the exact
    solution does, with a layer as high as the jump over ``sqrt(b**2 + 4 eps d)``.
data
    What the samples leave unresolved, sent as a load through the discrete Green's function.
rounding
    Half an ulp of every term in the equations, sent the same way.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..base import basis, series
from ..base.basis import SAMPLES
from ..base.checks import Array
from ..fem import coupling
from ..fem.assembly import element_equations, expanded_data
from ..fem.condensation import condense
from ..fem.quadrature import assembly_cells
from ..fem.scan import Scan
from ..mesh import Mesh
from ..problem import Problem, end_conditions
from ..solution import Solution
from . import data_error, singular
from .data_error import NOISE, Summary

# The comparison drops two degrees, so that even and odd solutions both feel it.
DROP = 2
# Coefficients that fall by less than this over four degrees mean a raw layer, and the last ones are
# then a small part of all that is missing. The factor is empirical.
SLOW_DECAY, SLOW_FACTOR = 0.25, 16
# At a singular point they fall algebraically: by less than this from half the degree. Extrapolation
# then says what is missing, and is believed within these multiples of the last coefficients.
ALGEBRAIC, SINGULAR_FACTORS = 1e-4, (512, 1e8)
# The first mesh has elements below this fraction of the domain at every singular point.
SINGULAR = 1e-5
# An element wider than this many decay lengths can hide a layer.
STIFF = 100
# Against the flow, the exact Green's function decays without end, but a mesh follows it through two
# layers only. A flux of this many ulps of b u, more than leaks through those, is therefore taken as
# uncertain. It exposes the problems whose solution hangs on exponentially small terms.
LEAK = 1e-8
# A singular problem looks better conditioned at a lower degree. So a condition above the first
# number is believed only if the lower degree gives it to within the second as a factor.
SUSPICIOUS, UNSETTLED = 1e-12, 2

# A global system, and its solution as a row of Legendre coefficients per element.
Solved = tuple[coupling.System, Array]


class Attempt(NamedTuple):
    """A solution and the parts of its error."""

    solution: Solution
    size: float  # max|u|
    error: float  # the sum of the next three and the highest hidden layer
    discretisation: float
    data: float
    rounding: float
    local: Array  # per element: its own share of the discretisation error
    data_shares: Array  # per element
    slow: Array  # per element: whether its coefficients decay slowly
    hidden: Array  # per node: the height of a layer that the mesh hides
    condition: float  # see `coupling.condition`
    settled: bool  # whether the lower degree confirms the condition

    @property
    def relative_error(self) -> float:
        """The error over max|u|."""
        return self.error / self.size if self.size else self.error

    @property
    def worst(self) -> int:
        """The element with the largest share of the error."""
        return int((self.local + self.data_shares + self.hidden[1:] + self.hidden[:-1]).argmax())


def attempt(data: Scan, mesh: Mesh) -> Attempt:
    """The Galerkin solution with its error estimate. The degree is uniform and at least three."""
    problem = data.problem
    (system, rows), (reduced, lower), summary = _solve_twice(data, mesh)
    values, at_ends, bands = _tables(rows.shape[1] - 1)
    size, slopes = float(abs(rows.dot(values)).max()), rows.dot(at_ends) / mesh.widths[:, None]
    *decay, variation, height = abs(rows).dot(bands).T

    local, slow = _truncation(problem, mesh, rows, decay, size)
    discretisation = float((abs(rows[:, :-DROP] - lower).sum(axis=1) + local).max())
    hidden = _hidden_layers(problem, mesh, rows, slopes, summary)

    noise = coupling.rounding(system, abs(system.parameters))
    missed = data_error.errors(summary, mesh.widths, variation, height)
    condition, weights = coupling.condition(system)
    weights = np.maximum(weights, coupling.influence(system, noise + missed))
    rounding = float(np.vdot(weights, noise)) + NOISE * size
    rounding += _edge_shift(mesh, data.edges, slopes)
    shares = np.vecdot(weights, missed)
    quadrature = float(np.hypot.reduce(shares))  # errors of quadrature have random signs

    error = discretisation + float(hidden.max()) + quadrature + rounding
    u, parts = Solution(problem, mesh, rows.ravel(), error), (discretisation, quadrature, rounding)
    settled = _settled(condition, reduced)
    return Attempt(u, size, error, *parts, local, shares, slow, hidden, condition, settled)


def _solve_twice(scanned: Scan, mesh: Mesh) -> tuple[Solved, Solved, Summary]:
    """The solutions of the mesh's degree and of `DROP` less, from one assembly."""
    fine, coarse, summaries = [], [], []
    problem = scanned.problem
    for cells in assembly_cells(scanned, mesh):
        block, data = cells.block, expanded_data(problem, cells)
        equations = element_equations(problem, mesh, block, data)
        lower = series.Block(block.elements, block.degree - DROP, False)
        fine.append(condense(block, equations))
        coarse.append(condense(lower, equations[:, :-DROP, :-DROP]))
        summaries.append((block, data_error.summarise(data)))
    summary, results = data_error.combine(summaries), []
    for parts, drop in ((fine, 0), (coarse, DROP)):
        system = coupling.couple(problem, parts, polish=not drop)
        if problem.b != 0:
            system.sizes[:, 0] += LEAK * abs(summary.means[1])
        rows = coupling.coefficients(system, parts, mesh.degrees - drop).reshape(len(mesh), -1)
        results.append((system, rows))
    return results[0], results[1], summary


@cache
def _tables(degree: int) -> tuple[Array, Array, Array]:
    """Tables for rows of coefficients: sample values, end slopes times h, and sums of magnitudes.

    The sums are the last coefficients, those four degrees earlier, those halfway, and bounds on
    the variation and on the height of u.
    """
    k, ends = np.arange(degree + 1), basis.at_ends(degree)
    last = k > degree - DROP
    bands = [last, np.roll(last, -4), np.roll(last, -(degree // 2)), 2.0 * (k > 0), k >= 0]
    values = np.hstack((basis.synthesis(SAMPLES, degree), ends))
    return values, 2 * basis.derivative(degree) @ ends, np.column_stack(bands)


def _truncation(
    problem: Problem, mesh: Mesh, rows: Array, decay: list[Array], size: float
) -> tuple[Array, Array]:
    """What each element's series leaves out, and whether it decays slowly."""
    tail, earlier, halfway = decay
    signal, length = tail - NOISE * size, problem.domain[1] - problem.domain[0]
    slow = signal > SLOW_DECAY * earlier
    missing = tail + SLOW_FACTOR * slow * signal
    (suspects,) = ((signal > ALGEBRAIC * halfway) & (mesh.widths < SINGULAR * length)).nonzero()
    if suspects.size:
        gaps = singular.extrapolation_gap(Solution(problem, mesh, rows.ravel()), suspects)
        missing[suspects] += (2 * gaps).clip(*np.outer(SINGULAR_FACTORS, signal[suspects]))
    return missing, slow


def _settled(condition: float, reduced: coupling.System) -> bool:
    """Whether the condition is harmless, or the lower degree confirms it."""
    if condition < SUSPICIOUS:
        return True
    low, high = sorted((condition, coupling.condition(reduced)[0]))
    return high <= UNSETTLED * low or low > coupling.HOPELESS


def _hidden_layers(
    problem: Problem, mesh: Mesh, rows: Array, slopes: Array, summary: Summary
) -> Array:
    """At each node, the imbalance of the flux over the impedance of a stiff neighbour."""
    eps, b, d = summary.means
    impedance = np.sqrt(abs(b * b + 4 * eps * d))
    stiff = impedance * mesh.widths > STIFF * eps.real
    if not stiff.any():
        return np.zeros(len(mesh) + 1)
    diffusion = summary.eps_at_ends.T
    fluxes = diffusion * slopes
    jumps = np.zeros(len(mesh) + 1, fluxes.dtype)
    jumps[1:-1] = fluxes[1:, 0] - fluxes[:-1, 1]
    for x, load in problem.point_loads.items():
        jumps[mesh.nodes.searchsorted(x)] += load
    for end, (alpha, beta, g) in zip((0, -1), end_conditions(problem), strict=True):
        if beta != 0:
            value = rows[end] @ basis.at_ends(rows.shape[1] - 1)[:, end]
            jumps[end] = fluxes[end, end] + diffusion[end, end] * (alpha * value - g) / beta
    response = np.zeros(len(mesh) + 2)
    np.divide(1, impedance, out=response[1:-1], where=stiff)
    return abs(jumps) * np.maximum(response[1:], response[:-1])


def _edge_shift(mesh: Mesh, edges: list[float], slopes: Array) -> float:
    """An undeclared jump is placed to one ulp only, and u moves with it."""
    if not edges:
        return 0.0
    right = mesh.nodes[:-1].searchsorted(edges).clip(max=len(mesh) - 1)
    steepest = np.maximum(abs(slopes[right, 0]), abs(slopes[right - 1, 1]))
    return float((np.spacing(np.abs(edges)) * steepest).max())
