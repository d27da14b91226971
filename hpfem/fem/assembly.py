"""The element equations of ``(eps u', v') + (b u', v) + (d u, v) = (f, v)``."""

import numpy as np
from numpy.polynomial import legendre

from ..base import basis
from ..base.basis import SAMPLES
from ..base.checks import Array
from ..base.functions import evaluate
from ..base.intervals import locate
from ..base.series import Block
from ..mesh import Mesh
from ..problem import Problem, coefficients
from .quadrature import Cells


def expanded_data(problem: Problem, cells: Cells) -> list[Array]:
    """The Legendre coefficients of eps, b, d and f, a row per element.

    A number has one coefficient, or none if it is zero. The weak form sees a function only up to
    twice the element's degree.
    """
    count, degree = len(cells.half), max(2 * cells.block.degree, SAMPLES - 1)
    return [
        cells.expand(evaluate(name, datum, cells.x), degree)
        if callable(datum)
        else np.full((count, int(datum != 0)), datum)
        for name, datum in coefficients(problem).items()
    ]


def element_equations(problem: Problem, mesh: Mesh, block: Block, data: list[Array]) -> Array:
    """The equations of a block of elements, laid out as `basis` describes.

    `data` holds the Legendre coefficients of eps, b, d and f. One product with a reference table
    gives all matrices and loads at once.
    """
    elements, p = block.elements, block.degree
    half = mesh.widths.take(elements)[:, None] / 2
    eps, b, d, f = (rows[:, : 2 * p + 1] for rows in data)
    if callable(problem.eps) and (void := eps[:, 0] <= 0).any():
        x = mesh.nodes[elements[void][0]]
        raise ValueError(
            f"eps must be positive, but is 0 on the element that starts at x = {x:.9g}"
        )
    terms = eps / half, b, d * half, f[:, : p + 1] * half
    table = basis.weak_form(p, tuple(term.shape[1] for term in terms))
    equations = _product(np.concatenate(terms, axis=1), table).reshape(-1, p + 1, p + 2)
    if problem.point_loads:
        equations = _with_point_loads(equations, problem, mesh, block)
    if block.padded:  # a bubble above the element's own degree gets the equation "1 * it = 0"
        used = np.arange(p + 1) <= mesh.degrees[elements, None]
        equations *= used[:, :, None]
        equations[:, :, 3:] *= used[:, None, 2:]
        equations[:, np.arange(2, p + 1), np.arange(3, p + 2)] += ~used[:, 2:]
    return equations


def _product(rows: Array, table: Array) -> Array:
    """``rows @ table`` without making the real table complex."""
    if rows.dtype.kind == "c":
        return rows.real @ table + 1j * (rows.imag @ table)
    return rows.dot(table)


def _with_point_loads(equations: Array, problem: Problem, mesh: Mesh, block: Block) -> Array:
    owner, t = locate(mesh.nodes, np.array(list(problem.point_loads)))
    loads, here = np.array(list(problem.point_loads.values())), np.isin(owner, block.elements)
    values = legendre.legvander(t[here], block.degree) @ basis.weight_functions(block.degree).T
    values[t[here] == -1, 2:] = 0  # exactly, for a load on a node
    equations = equations.astype(np.result_type(equations, loads), copy=False)
    rows = block.elements.searchsorted(owner[here])
    np.subtract.at(equations[:, :, 2], rows, loads[here, None] * values)
    return equations
