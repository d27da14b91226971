"""A computed solution: a piecewise Legendre series that can be called like a function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .base import basis, bernstein, checks, series
from .base.checks import Array
from .base.intervals import locate
from .mesh import Mesh, describe
from .problem import Problem, end_conditions

if TYPE_CHECKING:
    from scipy.interpolate import BPoly


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `galerkin` and `solve` return.

    Attributes
    ----------
    problem : Problem
    mesh : Mesh
    coefficients : ndarray
        The Legendre coefficients of each element in turn, ``degree + 1`` of them.
    error : float or None
        From `solve`, its estimate of ``max|u - exact|``. None from `galerkin`.

    Examples
    --------
    >>> import hpfem
    >>> u = hpfem.solve(hpfem.Problem(eps=1, f=2, domain=(0, 1)))  # x (1 - x)
    >>> print(f"{u(0.5):.6f} {u(0.0, nu=1):.6f} {u.integrate():.6f}")
    0.250000 1.000000 0.166667
    """

    problem: Problem
    mesh: Mesh
    coefficients: Array
    error: float | None = None

    def __post_init__(self) -> None:
        checks.frozen(self.coefficients)

    @property
    def unknowns(self) -> int:
        """The dimension of the discrete space; prescribed end values do not count."""
        return count_unknowns(self.problem, int(self.mesh.degrees.sum()))

    def __call__(self, x: ArrayLike, nu: int = 0) -> Any:
        """The derivative of order `nu` at x, in the shape of x. At a node it is the right limit."""
        points, nu = self._inside("x", x), checks.integer("nu", nu, 0)
        element, t = locate(self.mesh.nodes, points.ravel())
        return _at(self, element, t, nu).reshape(points.shape)[()]

    def integrate(self, a: float | None = None, b: float | None = None) -> Any:
        """The integral of u from a to b, by default over the whole domain."""
        nodes = self.mesh.nodes
        a = nodes[0] if a is None else float(self._inside("a", checks.real("a", a)))
        b = nodes[-1] if b is None else float(self._inside("b", checks.real("b", b)))
        cuts = np.unique(nodes.clip(min(a, b), max(a, b)))
        t, weights = basis.gauss(int(self.mesh.degrees.max()) // 2 + 1)
        total = np.diff(cuts) / 2 @ on_cells(self, cuts[:-1], cuts[1:], t) @ weights
        return total if a <= b else -total

    def to_bpoly(self) -> "BPoly":
        """The same function as a `scipy.interpolate.BPoly`, to rounding.

        The Bernstein form is used because the powers in a `PPoly` overflow on thin elements and
        cancel at high degree.
        """
        from scipy.interpolate import BPoly

        return BPoly(
            *bernstein.convert(self.mesh.nodes, self.mesh.degrees, self.coefficients),
            extrapolate=False,
        )

    def _inside(self, name: str, x: ArrayLike) -> Array:
        points, (a, b) = checks.reals(name, x), self.problem.domain
        if (outside := (points < a) | (points > b)).any():
            raise ValueError(f"{name} = {points[outside][0]} lies outside the domain {(a, b)}")
        return points

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.problem, self.mesh, self.coefficients, self.error)

    def __repr__(self) -> str:
        return f"<Solution {describe(self.mesh)}, {self.unknowns} unknowns>"

    def _repr_png_(self) -> bytes:
        from .display import pictures

        title = describe(self.mesh) + ("" if self.error is None else f", error {self.error:.0e}")
        return pictures.png(lambda ax: pictures.curve(ax, self, self.mesh.nodes), title)


def count_unknowns(problem: Problem, degree_sum: int) -> int:
    """The dimension of the space on a mesh whose degrees add up to `degree_sum`."""
    return degree_sum + 1 - sum(beta == 0 for _, beta, _ in end_conditions(problem))


def element_rows(u: Solution, elements: Array, degree: int) -> Array:
    """The Legendre coefficients of some elements, a row each, padded with zeros to `degree`."""
    return series.unpack(u.coefficients, u.mesh._starts, elements, degree)


def on_cells(u: Solution, left: Array, right: Array, t: Array, nu: int = 0) -> Array:
    """A derivative of u at the reference points t of cells that each lie in one element.

    The points are never rounded to x, which would shift them in a thin layer.
    """
    element, start = locate(u.mesh.nodes, left)
    width = u.mesh.nodes[element + 1] - u.mesh.nodes[element]
    local = start[:, None] + ((right - left) / width)[:, None] * (t + 1)
    return _at(u, element.repeat(t.size), local.ravel(), nu).reshape(local.shape)


def _at(u: Solution, element: Array, t: Array, nu: int) -> Array:
    """Clenshaw's recurrence, for each point in its own element."""
    values, nodes = np.zeros(t.size, u.coefficients.dtype), u.mesh.nodes
    for points, degree in series.point_groups(u.mesh.degrees[element]):
        used, row = np.unique(element[points], return_inverse=True)
        rows = element_rows(u, used, degree)
        for _ in range(min(nu, degree + 1)):
            rows = rows @ basis.derivative(degree) * (2 / (nodes[used + 1] - nodes[used]))[:, None]
        values[points] = legendre.legval(t[points], rows.T.take(row, axis=1), tensor=False)
    return values
