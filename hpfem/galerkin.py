"""The Galerkin solution on a given mesh."""

import warnings

from .base import checks, series
from .base.checks import Array
from .errors import IllPosedError
from .fem import coupling, scan
from .fem.assembly import element_equations
from .fem.condensation import condense
from .fem.quadrature import expand
from .mesh import Mesh
from .problem import Problem, coefficients
from .solution import Solution


def galerkin(problem: Problem, mesh: Mesh) -> Solution:
    """Solve ``a(u, v) = (f, v)`` for all v in the hp space of the mesh.

    The mesh is used as it is. Jumps, kinks and point loads inside an element are integrated
    exactly; data that cannot be (noise, a pole) give a warning.

    Raises
    ------
    IllPosedError
        If the discrete system is singular to working precision.

    Examples
    --------
    >>> problem = Problem(eps=1, f=2, domain=(0, 1))
    >>> u = galerkin(problem, Mesh.uniform(problem.domain, elements=2, degree=2))
    >>> print(f"{u(0.25):.4f}")
    0.1875
    """
    check_mesh(checks.instance("problem", problem, Problem), mesh)
    return galerkin_with_cuts(problem, mesh, quadrature_cuts(problem))


def check_mesh(problem: Problem, mesh: Mesh) -> None:
    """Refuse a mesh that does not run from one end of the domain to the other."""
    span = tuple(checks.instance("mesh", mesh, Mesh).nodes[[0, -1]].tolist())
    if span != problem.domain:
        raise ValueError(f"mesh spans {span}, but must span the domain {problem.domain} exactly")


def quadrature_cuts(problem: Problem) -> Array:
    """The cuts that quadrature must respect, with a warning if they are not enough."""
    found = scan.resolve(problem)
    for name, x in found.rough.items():
        warnings.warn(
            f"{name} is noisy or singular near x = {x:.6g}, so its integrals may be inaccurate; "
            "smooth it, or use hpfem.solve, which measures the effect",
            RuntimeWarning,
            stacklevel=3,
        )
    return found.cuts


def galerkin_with_cuts(problem: Problem, mesh: Mesh, cuts: Array) -> Solution:
    """`galerkin` for callers that solve on many meshes and scan the data once."""
    parts = []
    for block in series.blocks(mesh.degrees):
        data = expand(coefficients(problem), mesh, block, cuts)
        parts.append(condense(block, element_equations(problem, mesh, block, data)))
    system = coupling.couple(problem, parts)
    if coupling.condition(system)[0] > coupling.HOPELESS:
        raise IllPosedError(coupling.ill_posed_message("its system on this mesh is singular"))
    return Solution(problem, mesh, coupling.coefficients(system, parts, mesh.degrees))
