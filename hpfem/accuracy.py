"""Solve on one mesh of uniform degree, and estimate the error in the maximum norm.

Small last coefficients alone prove little, so the estimate adds four parts:

discretisation
    The distance to the solution of two degrees less. It shows pollution and resonance too.
hidden layers
    An element many decay lengths wide cannot respond to a small jump in the flux, but the exact
    solution does, with a layer as high as the jump over ``sqrt(b**2 + 4 eps d)``.
data
    What the samples leave unresolved, taken as a load and sent through the discrete Green's function.
rounding
    Half an ulp of every term in the equations, sent the same way.
"""

from typing import NamedTuple

import numpy as np

from . import basis, coupling, series
from .assembly import element_equations
from .basis import ULP
from .checks import Array
from .condensation import condense
from .mesh import Mesh
from .pieces import Pieces
from .problem import Problem, coefficients, end_conditions
from .quadrature import SAMPLES, expand
from .solution import Solution

# The comparison drops two degrees, so that even and odd solutions both feel it.
DROP = 2
# Coefficients that fall by less than this over four degrees mean a singularity or a raw layer.
# The last ones are then a small part of all that is missing: for x**0.1, about a twentieth.
SLOW_DECAY, SLOW_FACTOR = 0.25, 64
# Coefficients below this share of their function's size are rounding noise.
NOISE = 8 * ULP
# The last coefficients of a datum that measure what is unresolved, and a safety factor (empirical:
# 1 is enough for a jump, 3 for x**-0.9).
DATA_TAIL, DATA_FACTOR = 4, 4
# An element wider than this many decay lengths can hide a layer.
STIFF = 100
# A singular problem looks better conditioned at a lower degree. So a condition above the first
# number is believed only if the lower degree gives it to within the second.
SUSPICIOUS, UNSETTLED = 1e-12, 10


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


def attempt(problem: Problem, mesh: Mesh, pieces: Pieces) -> Attempt:
    """The Galerkin solution with its error estimate. The degree is uniform and at least three."""
    degree, count = int(mesh.degrees[0]), len(mesh)
    fine, coarse, summaries = [], [], []
    for block in series.blocks(mesh.degrees):
        data = expand(coefficients(problem), mesh, block, pieces.cuts)
        equations = element_equations(problem, mesh, block, data)
        fine.append(condense(block, equations))
        coarse.append(condense(block._replace(degree=degree - DROP), equations[:, :-DROP, :-DROP]))
        summaries.append((block, _summarise(data)))
    system, reduced = coupling.couple(problem, fine), coupling.couple(problem, coarse)
    rows = coupling.coefficients(system, fine, mesh.degrees).reshape(count, -1)
    lower = coupling.coefficients(reduced, coarse, mesh.degrees - DROP)
    summary, widths = series.collect(summaries), mesh.widths

    magnitudes = abs(rows)
    size = float(abs(rows @ basis.synthesis(SAMPLES, degree)).max())
    size = max(size, float(abs(rows @ basis.at_ends(degree)[:, :2]).max()))
    tail = magnitudes[:, -DROP:].sum(axis=1)
    signal = np.maximum(tail - NOISE * size, 0)
    slow = signal > SLOW_DECAY * magnitudes[:, -DROP - 4 : -4].sum(axis=1)
    local = tail + SLOW_FACTOR * signal * slow
    discretisation = (abs(rows[:, :-DROP] - lower.reshape(count, -1)).sum(axis=1) + local).max()

    slopes = rows @ basis.at_ends(degree)[:, 2:] * (2 / widths[:, None])
    hidden = _hidden_layers(problem, mesh, rows, slopes, summary)
    rounding, data_error, shares = _perturbations(system, magnitudes, widths, summary)
    rounding += NOISE * size + _edge_shift(mesh, pieces.edges, slopes)
    error = float(discretisation + hidden.max() + data_error + rounding)
    solution = Solution(problem, mesh, rows.ravel(), error)
    condition = coupling.condition(system)
    settled = condition < SUSPICIOUS or condition <= UNSETTLED * coupling.condition(reduced)
    parts = error, float(discretisation), data_error, rounding
    return Attempt(solution, size, *parts, local, shares, slow, hidden, condition, settled)


# The columns of a summary of the data on an element.
_MEANS, _EPS_AT_ENDS, _TAILS = slice(0, 3), slice(3, 5), slice(5, 9)


def _summarise(data: list[Array]) -> Array:
    """Per element: the means of eps, b and d, eps at both ends, and what each datum leaves out."""
    summary = np.zeros((len(data[0]), 9), np.result_type(*data[:3]))
    for i, rows in enumerate(data):
        if rows.shape[1] and i < 3:
            summary[:, i] = rows[:, 0]
        if rows.shape[1] > 1:
            rms = abs(rows[:, :SAMPLES]) / np.sqrt(2 * np.arange(SAMPLES) + 1)
            tail = rms[:, -DATA_TAIL:].sum(axis=1) - NOISE * rms.max(axis=1)
            summary[:, _TAILS.start + i] = DATA_FACTOR * np.maximum(tail, 0)
    summary[:, _EPS_AT_ENDS] = data[0] @ basis.at_ends(data[0].shape[1] - 1)[:, :2]
    return summary


def _hidden_layers(
    problem: Problem, mesh: Mesh, rows: Array, slopes: Array, summary: Array
) -> Array:
    """At each node, the imbalance of the flux over the impedance of a stiff neighbour."""
    eps, b, d = summary[:, _MEANS].T
    impedance = np.sqrt(abs(b * b + 4 * eps * d))
    stiff = impedance * mesh.widths > STIFF * eps.real
    if not stiff.any():
        return np.zeros(len(mesh) + 1)
    diffusion = summary[:, _EPS_AT_ENDS]
    fluxes = diffusion * slopes
    jumps = np.zeros(len(mesh) + 1, complex)
    jumps[1:-1] = fluxes[1:, 0] - fluxes[:-1, 1]
    for x, load in problem.point_loads.items():
        jumps[mesh.nodes.searchsorted(x)] += load
    for end, (alpha, beta, g) in zip((0, -1), end_conditions(problem), strict=True):
        if beta != 0:
            value = rows[end] @ basis.at_ends(rows.shape[1] - 1)[:, :2][:, end]
            jumps[end] = fluxes[end, end] + diffusion[end, end] * (alpha * value - g) / beta
    response = np.zeros(len(mesh) + 2)
    np.divide(1, impedance, out=response[1:-1], where=stiff)
    return abs(jumps) * np.maximum(response[1:], response[:-1])


def _perturbations(
    system: coupling.System, magnitudes: Array, widths: Array, summary: Array
) -> tuple[float, float, Array]:
    """The effect on u of rounding and of unresolved data, and each element's share of the latter."""
    parameters = abs(system.parameters)
    rounding = coupling.uncertainty(system, *coupling.rounding(system, parameters))
    eps, b, d, f = summary[:, _TAILS].real.T
    variation = 2 * magnitudes[:, 1:].sum(axis=1)
    values = eps / summary[:, 0].real * variation
    fluxes = b * variation + (d * (magnitudes[:, 0] + variation) + f) * widths
    unresolved = coupling.uncertainty(system, values, fluxes)
    weights = coupling.influence(system, coupling.most_affected(system, rounding + unresolved))
    shares = coupling.shares(system, weights, values, fluxes)
    return float(weights @ rounding), float(weights @ unresolved), shares


def _edge_shift(mesh: Mesh, edges: list[float], slopes: Array) -> float:
    """An undeclared jump is placed to one ulp only, and u moves with it."""
    if not edges:
        return 0.0
    right = mesh.nodes[:-1].searchsorted(edges).clip(1, len(mesh) - 1)
    steepest = np.maximum(abs(slopes[right, 0]), abs(slopes[right - 1, 1]))
    return float((np.spacing(np.abs(edges)) * steepest).max())
