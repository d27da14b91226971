"""Integrals of the data over elements, also where a cut of the data runs through an element."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..base import basis, series
from ..base.basis import SAMPLES
from ..base.checks import Array
from ..base.functions import Data, evaluate
from ..base.intervals import locate, points
from ..mesh import Mesh


class Cells(NamedTuple):
    """Gauss rules on cells: whole elements, or the parts into which cuts divide an element."""

    elements: Array
    degree: int
    left: Array
    right: Array
    x: Array
    weights: Array
    legendre: Array  # P_k of the element at the points: (k, point), or (cell, k, point) for parts

    def values(self, rows: Array) -> Array:
        """Values at the points, from one row of Legendre coefficients per cell."""
        if self.legendre.ndim == 2:
            return rows @ self.legendre
        return (rows[:, None] @ self.legendre)[:, 0]

    def moments(self, values: Array) -> Array:
        """The integrals of values times P_k over each cell."""
        if self.legendre.ndim == 2:
            return (values * self.weights) @ self.legendre.T
        return (self.legendre @ (values * self.weights)[..., None])[..., 0]

    def squares(self, values: Array) -> Array:
        """The integral of the square of real values over each cell."""
        return np.einsum("ij,ij,ij->i", values, values, self.weights)


def cells(mesh: Mesh, cuts: Array, extra: int = SAMPLES) -> Iterator[Cells]:
    """Rules that cover the mesh, each with `extra` more points than its degree."""
    left, right, owner, divided = _divide(mesh.nodes, cuts)
    for parts in (False, True) if divided.any() else (False,):
        chosen = np.flatnonzero(divided == parts)
        for block in series.blocks(mesh.degrees[owner[chosen]]) if chosen.size else ():
            which, n = chosen[block.elements], block.degree + extra
            yield _rule(mesh, owner[which], left[which], right[which], block.degree, n, parts)


def _divide(nodes: Array, cuts: Array) -> tuple[Array, Array, Array, Array]:
    """The cells' ends, the element of each, and whether that element has several cells."""
    ends = np.union1d(nodes, cuts) if cuts.size > 2 else nodes
    if ends.size == nodes.size:
        return nodes[:-1], nodes[1:], np.arange(nodes.size - 1), np.zeros(nodes.size - 1, bool)
    owner = locate(nodes, ends[:-1])[0]
    return ends[:-1], ends[1:], owner, np.bincount(owner)[owner] > 1


def _rule(
    mesh: Mesh, elements: Array, left: Array, right: Array, degree: int, n: int, parts: bool
) -> Cells:
    t, weights = basis.gauss(n)
    half = (right - left)[:, None] / 2
    table = basis.synthesis(n, degree)
    if parts:
        start, end = mesh.nodes[elements, None], mesh.nodes[elements + 1, None]
        local = 2 * (left[:, None] - start + half * (t + 1)) / (end - start) - 1
        table = legendre.legvander(local, degree).transpose(0, 2, 1)
    return Cells(elements, degree, left, right, points(left, right, t), half * weights, table)


def expand(data: dict[str, Data], mesh: Mesh, block: series.Block, cuts: Array) -> list[Array]:
    """The Legendre coefficients of each datum on a block of elements, a row per element.

    A number has one coefficient, or none if it is zero. A function is interpolated at Gauss
    points. On an element that cuts divide it is projected, up to twice the degree, which is all
    that the weak form can see of it.
    """
    size = block.elements.size
    if not any(map(callable, data.values())):
        return [np.full((size, int(datum != 0)), datum) for datum in data.values()]
    left, right = mesh.nodes.take(block.elements), mesh.nodes[1:].take(block.elements)
    n = _interpolation_points(block.degree)
    x = points(left, right, basis.gauss(n)[0])
    rows = [
        evaluate(name, datum, x).dot(basis.analysis(n))
        if callable(datum)
        else np.full((size, int(datum != 0)), datum)
        for name, datum in data.items()
    ]
    if cuts.size > 2:
        first, last = cuts.searchsorted(left, side="right"), cuts.searchsorted(right)
        if (divided := np.flatnonzero(last > first)).size:
            for i, (name, datum) in enumerate(data.items()):
                if callable(datum):
                    exact = _project(name, datum, mesh, block.elements[divided], block.degree, cuts)
                    merged = np.zeros(
                        (size, max(n, exact.shape[1])), np.result_type(rows[i], exact)
                    )
                    merged[:, :n], merged[divided] = rows[i], 0
                    merged[divided, : exact.shape[1]] = exact
                    rows[i] = merged
    return rows


def _interpolation_points(degree: int) -> int:
    """Enough for a load with a factor of the element's own degree; even, to miss the midpoint."""
    return max(SAMPLES, degree + 10 + degree % 2)


def _project(
    name: str, datum: Data, mesh: Mesh, elements: Array, degree: int, cuts: Array
) -> Array:
    """Legendre coefficients up to 2 * degree on the given elements, by composite quadrature."""
    ends = np.union1d(np.concatenate((mesh.nodes[elements], mesh.nodes[elements + 1])), cuts)
    owner = locate(mesh.nodes, ends[:-1])[0]
    chosen = np.flatnonzero(np.isin(owner, elements))
    moments = []
    for block in series.blocks(np.full(chosen.size, 2 * degree)):
        which = chosen[block.elements]
        rule = _rule(
            mesh, owner[which], ends[which], ends[which + 1], 2 * degree, degree + SAMPLES, True
        )
        moments.append(rule.moments(evaluate(name, datum, rule.x)))
    total = np.add.reduceat(np.concatenate(moments), owner[chosen].searchsorted(elements))
    widths = mesh.nodes[elements + 1] - mesh.nodes[elements]
    return total * (2 * np.arange(2 * degree + 1) + 1) / widths[:, None]
