"""Solve a linear equation, given its coefficients at the Gauss points of a grid."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import basis, series
from ..base.basis import SAMPLES
from ..base.checks import Array
from ..fem import coupling
from ..fem.assembly import element_equations, silence_padding
from ..fem.condensation import FREE, condense
from ..fem.ends import EndCondition, with_flux
from . import sampling, scales
from .sampling import Coefficients, Grid
from .scales import Scales


class Discrete(NamedTuple):
    """A Galerkin solution, with what its error estimate needs to know."""

    grid: Grid
    rows: Array  # the Legendre coefficients of u, a row per element
    ends: Sequence[EndCondition]
    scales: Scales
    system: coupling.System
    mode_tails: Array  # (element, mode): how much of each homogeneous mode the degree leaves out
    # For a nonlinear problem: (alpha, beta, g) of the linearised ends, the function that gives k
    # and g with the sizes of their noise, and the relative error that Newton's method has left.
    conditions: Sequence[tuple[Any, Any, Any]] | None = None
    nonlinear: Callable[[Array, Array, Array], tuple[Any, Any, Any, Any]] | None = None
    newton_error: float = 0.0


def solve_stated(grid: Grid) -> Discrete:
    """The solution of a linear problem."""
    _, conditions, diffusion = grid.equation
    ends = [with_flux(end, eps.limit) for end, eps in zip(conditions, diffusion, strict=True)]
    t = basis.gauss(SAMPLES)[0]
    return solve(grid, sampling.sample(grid, t, sampling.points(grid, t)), ends)


def solve(grid: Grid, data: Coefficients, ends: Sequence[EndCondition]) -> Discrete:
    """Assemble, condense and couple, with upwinding where convection rules."""
    problem, mesh, found = grid.equation.data.problem, grid.mesh, scales.measure(grid, data)
    degrees, parts, tails = mesh.degrees.copy(), [], []
    degrees[grid.singular_elements] = grid.singular_degree
    for block in series.blocks(mesh.degrees):
        members = slice(block.elements[0], block.elements[-1] + 1)
        expanded = [_expand(values, members) for values in data]
        flow = None if found.flow is None else found.flow[members]
        equations = element_equations(problem, mesh, block, expanded, flow)
        if grid.singular:
            silence_padding(equations, degrees[members])
        parts.append(condense(block, equations))
        tails.append((block, _mode_tails(parts[-1].modes, degrees[members])))
    system = coupling.couple(parts, ends)
    rows = coupling.coefficients(system, parts, mesh.degrees).reshape(len(mesh), -1)
    return Discrete(grid, rows, ends, found, system, series.collect(tails))


def _mode_tails(modes: Array, degrees: Array) -> Array:
    """The last two bubbles of each homogeneous mode."""
    elements = np.arange(degrees.size)
    return abs(modes[elements, degrees, FREE]) + abs(modes[elements, degrees + 1, FREE])


def _expand(values: Any, members: slice) -> Array:
    """Legendre coefficients, a row per element. A number has one, or none if it is zero."""
    if isinstance(values, np.ndarray):
        return values[members].dot(basis.analysis(SAMPLES))
    return np.full((members.stop - members.start, int(values != 0)), values)
