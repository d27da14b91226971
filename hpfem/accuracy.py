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
# Coefficients that fall by less than this over four degrees mean a raw layer or a singularity, and
# the last ones are then a small part of all that is missing. Empirical: the first factor covers
# layers, and the second x**0.01 with a vanishing eps, on an element below `SINGULAR`.
SLOW_DECAY, SLOW_FACTOR, SINGULAR_FACTOR = 0.25, 16, 512
# The first mesh has elements below this fraction of the domain at every singular point.
SINGULAR = 1e-5
# Coefficients below this share of their function's size are rounding noise.
NOISE = 8 * ULP
# The last coefficients of a datum that measure what is unresolved, and a safety factor (empirical,
# set by loads like x**-0.9).
DATA_TAIL, DATA_FACTOR = 6, 3
# An element wider than this many decay lengths can hide a layer.
STIFF = 100
# Against the flow, the exact Green's function decays without end, but a mesh follows it through two
# layers only. A flux of this many ulps of b u, more than leaks through those, is therefore taken as
# uncertain. It exposes the problems whose solution hangs on exponentially small terms.
LEAK = 1e-8
# A singular problem looks better conditioned at a lower degree. So a condition above the first
# number is believed only if the lower degree gives it to within the second as a factor.
SUSPICIOUS, UNSETTLED = 1e-12, 2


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
    system, reduced = coupling.couple(problem, fine), coupling.couple(problem, coarse, polish=False)
    rows = coupling.coefficients(system, fine, mesh.degrees).reshape(count, -1)
    lower = coupling.coefficients(reduced, coarse, mesh.degrees - DROP).reshape(count, -1)
    summary, widths = series.collect(summaries).T, mesh.widths

    values, at_ends, bands = _tables(degree)
    size = float(abs(rows.dot(values)).max())
    tail, earlier, variation, height = abs(rows).dot(bands).T
    signal = tail - NOISE * size
    slow = signal > SLOW_DECAY * earlier
    local = tail
    if slow.any():
        thin = widths < SINGULAR * (mesh.nodes[-1] - mesh.nodes[0])
        local = tail + slow * signal * np.where(thin, SINGULAR_FACTOR, SLOW_FACTOR)
    discretisation = float((abs(rows[:, :-DROP] - lower).sum(axis=1) + local).max())

    slopes = rows.dot(at_ends) / widths[:, None]
    hidden = _hidden_layers(problem, mesh, rows, slopes, summary)

    if problem.b != 0:
        for each in (system, reduced):
            each.sizes[:, 0] += LEAK * abs(summary[1])
    noise = coupling.rounding(system, abs(system.parameters))
    unresolved = _unresolved(summary, widths, variation, height)
    condition, weights = coupling.condition(system)
    weights = np.maximum(weights, coupling.influence(system, noise + unresolved))
    rounding = (
        float(np.vdot(weights, noise)) + NOISE * size + _edge_shift(mesh, pieces.edges, slopes)
    )
    shares = np.vecdot(weights, unresolved)
    data_error = float(np.hypot.reduce(shares))  # errors of quadrature have random signs

    error = discretisation + float(hidden.max()) + data_error + rounding
    solution = Solution(problem, mesh, rows.ravel(), error)
    parts = error, discretisation, data_error, rounding
    return Attempt(
        solution, size, *parts, local, shares, slow, hidden, condition, _settled(condition, reduced)
    )


@cache
def _tables(degree: int) -> tuple[Array, Array, Array]:
    """Tables for rows of coefficients: sample values, end slopes times h, and sums of magnitudes.

    The sums are the last coefficients, those four degrees earlier, and bounds on the variation
    and on the height of u.
    """
    k, ends = np.arange(degree + 1), basis.at_ends(degree)
    last = k > degree - DROP
    bands = np.array([last, np.roll(last, -4), 2 * (k > 0), k >= 0], float).T.copy()
    return np.hstack((basis.synthesis(SAMPLES, degree), ends[:, :2])), 2 * ends[:, 2:], bands


def _settled(condition: float, reduced: coupling.System) -> bool:
    """Whether the condition is harmless, or the lower degree confirms it."""
    if condition < SUSPICIOUS:
        return True
    low, high = sorted((condition, coupling.condition(reduced)[0]))
    return high <= UNSETTLED * low or low > coupling.HOPELESS


def _summarise(data: list[Array]) -> Array:
    """Nine numbers per element: the means of eps, b and d, eps at both ends, and four tails."""
    summary = np.zeros((len(data[0]), 9), np.result_type(*data[:3]))
    for i, rows in enumerate(data):
        if rows.shape[1] and i < 3:
            summary[:, i] = rows[:, 0]
        if rows.shape[1] > 1:
            summary[:, 5 + i] = np.maximum(abs(rows[:, :SAMPLES]).dot(_tail_weights()), 0)
    summary[:, 3:5] = data[0].dot(basis.at_ends(data[0].shape[1] - 1)[:, :2])
    return summary


@cache
def _tail_weights() -> Array:
    """Sums the root mean squares of a datum's last terms, less the rounding noise of all."""
    k = np.arange(SAMPLES)
    return DATA_FACTOR * ((k >= SAMPLES - DATA_TAIL) - NOISE) / np.sqrt(2 * k + 1)


def _unresolved(summary: Array, widths: Array, variation: Array, height: Array) -> Array:
    """Each element's error in u and in the flux from what the samples leave out of the data."""
    errors = np.zeros((widths.size, 2))
    if summary[5:].any():
        eps, b, d = abs(summary[:3])
        eps_tail, b_tail, d_tail, f_tail = summary[5:].real
        errors[:, 1] = load = b_tail * variation + (d_tail * height + f_tail) * widths
        # That load also bends u inside the element, against diffusion, convection and damping.
        damping = abs(summary[2] + d) / 2 * widths
        stiffness = 8 * eps / widths + b + np.sqrt(eps * d) + damping
        errors[:, 0] = eps_tail / eps * variation + load / stiffness
    return errors


def _hidden_layers(
    problem: Problem, mesh: Mesh, rows: Array, slopes: Array, summary: Array
) -> Array:
    """At each node, the imbalance of the flux over the impedance of a stiff neighbour."""
    eps, b, d = summary[:3]
    impedance = np.sqrt(abs(b * b + 4 * eps * d))
    stiff = impedance * mesh.widths > STIFF * eps.real
    if not stiff.any():
        return np.zeros(len(mesh) + 1)
    diffusion = summary[3:5].T
    fluxes = diffusion * slopes
    jumps = np.zeros(len(mesh) + 1, fluxes.dtype)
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


def _edge_shift(mesh: Mesh, edges: list[float], slopes: Array) -> float:
    """An undeclared jump is placed to one ulp only, and u moves with it."""
    if not edges:
        return 0.0
    right = mesh.nodes[:-1].searchsorted(edges).clip(max=len(mesh) - 1)
    steepest = np.maximum(abs(slopes[right, 0]), abs(slopes[right - 1, 1]))
    return float((np.spacing(np.abs(edges)) * steepest).max())
