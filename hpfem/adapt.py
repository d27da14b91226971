"""Algorithm 1 of Melenk and Wihler: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import estimate
from .base import checks
from .base.basis import ULP
from .base.checks import Array
from .base.intervals import MIN_ULPS
from .fem import scan
from .galerkin import check_mesh, galerkin_with_cuts, quadrature_cuts
from .history import History, Step
from .marking import ROUGHEST, mark, smoothness
from .mesh import MAX_DEGREE, MAX_UNKNOWNS, Mesh
from .problem import Problem, declared_nodes
from .solution import Solution, count_unknowns

# The rounding floor is the estimate that this relative error in each term would give, plus the
# data's own noise. Empirical: estimates level off at 1 to 10 ulps.
FLOOR = 50 * ULP
# The paper's initial mesh has this many linear elements.
INITIAL_ELEMENTS = 10


def adapt(
    problem: Problem,
    *,
    steps: int = 1000,
    tol: float = 0.0,
    theta: float = 0.5,
    tau: float = 0.6,
    mesh: Mesh | None = None,
    refine: str | Callable[[Solution], ArrayLike] = "hp",
    indicator: Callable[[Solution], ArrayLike] | None = None,
    marker: Callable[[Array], ArrayLike] | None = None,
    max_dofs: int = 200_000,
    progress: bool = False,
) -> History:
    """Run Algorithm 1 and return every step.

    It ends early, without raising, at the rounding floor and at the limits on degree and size;
    the history's ``reason`` says which.

    Parameters
    ----------
    problem : Problem
        Within the paper's theory, unless `indicator` is your own.
    steps : int
        The most refinements to make.
    tol : float
        Stop once the estimate is at most this.
    theta : float
        Dörfler's parameter, in (0, 1).
    tau : float
        A marked element whose smoothness reaches tau gets a higher degree, any other is bisected.
        It lies in (0.502, 1).
    mesh : Mesh, optional
        By default ten equal linear elements, with the problem's breakpoints as further nodes.
    refine : "hp", "h", "p" or function
        A function takes the solution and returns a mask of the elements that, if marked, are to
        get a higher degree.
    indicator : function, optional
        Takes the solution and returns a number >= 0 per element, in place of `indicators`.
    marker : function, optional
        Takes the indicators and returns a mask, in place of `mark`.
    max_dofs : int
        Stop before a mesh with more unknowns. All steps stay in memory.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> history = adapt(Problem(eps=1e-4, d=1, f=1, domain=(-1, 1)), steps=10)
    >>> history[10], history.reason
    (<Step: 14 elements, 49 unknowns, estimate 6.06e-06>, 'steps')
    """
    checks.instance("problem", problem, Problem)
    steps, tol = checks.integer("steps", steps, 0), checks.positive("tol", tol, or_zero=True)
    max_dofs = checks.integer("max_dofs", max_dofs, 1, MAX_UNKNOWNS)
    theta, tau = checks.between("theta", theta, 0, 1), checks.between("tau", tau, ROUGHEST, 1)
    for name, rule in {"indicator": indicator, "marker": marker}.items():
        if not (rule is None or callable(rule)):
            raise TypeError(f"{name} must be a function, got {type(rule).__name__}")
    marker, prefers_p = marker or partial(mark, theta=theta), _decision(refine, tau)
    mesh = _initial_mesh(problem) if mesh is None else mesh
    check_mesh(problem, mesh)
    if indicator is None:
        estimate.require_theory("adapt", problem)
    cuts, record = quadrature_cuts(problem), []
    floor = FLOOR + sum(scan.relative_noise(n, getattr(problem, n), problem.domain) for n in "df")

    for n in _counter(steps, progress):
        u = galerkin_with_cuts(problem, mesh, cuts)
        eta, at_floor = _estimate(u, cuts, floor, indicator)
        record.append(Step(u, checks.frozen(eta)))
        reached = tol > 0 and record[-1].estimate <= tol
        if reason := _first(
            {"tolerance": reached, "steps": n == steps, "rounding floor": at_floor}
        ):
            break
        marked = checks.mask("marker's result", marker(eta), len(mesh))
        enrich = marked & checks.mask("refine's result", prefers_p(u), len(mesh))
        if reason := _obstacle(u, marked & ~enrich, enrich, max_dofs):
            break
        mesh = mesh.refine(bisect=marked & ~enrich, enrich=enrich)
    return History(tuple(record), reason)


def _decision(refine: Any, tau: float) -> Callable[[Solution], ArrayLike]:
    if callable(refine):
        return refine
    if not isinstance(refine, str) or refine not in ("hp", "h", "p"):
        raise ValueError(f"refine must be 'hp', 'h', 'p' or a function, got {refine!r}")
    if refine == "hp":  # at the highest degree, bisection is the only way on
        return lambda u: (smoothness(u) >= tau) & (u.mesh.degrees < MAX_DEGREE)
    return lambda u: np.full(len(u.mesh), refine == "p")


def _initial_mesh(problem: Problem) -> Mesh:
    uniform = Mesh.uniform(problem.domain, INITIAL_ELEMENTS).nodes
    declared = declared_nodes(problem)
    gap = abs(uniform[:, None] - declared).min(axis=1)
    return Mesh(np.union1d(declared, uniform[gap > 1e-9 * (uniform[1] - uniform[0])]), 1)


def _counter(steps: int, progress: bool) -> Iterator[int]:
    if not progress:
        return count()
    from tqdm.auto import tqdm

    return iter(tqdm(count(), total=steps, desc="adapt", unit="step"))


def _estimate(
    u: Solution, cuts: Array, floor: float, indicator: Callable[[Solution], ArrayLike] | None
) -> tuple[Array, bool]:
    """The indicators, and whether the paper's estimate is down to rounding."""
    at_floor = False
    if indicator is None or not estimate.outside_theory(u.problem, u):
        estimate.require_theory("adapt", u.problem, u)
        parts, size = estimate.parts_with_cuts(u, cuts)
        eta = parts.eta
        at_floor = bool(np.linalg.norm(eta) <= floor * size)
    if indicator is not None:
        eta = checks.reals("indicator's result", indicator(u))
        if eta.shape != (len(u.mesh),) or eta.min() < 0:
            raise ValueError(
                f"indicator must return a number >= 0 for each of {len(u.mesh)} elements"
            )
    return eta, at_floor


def _obstacle(u: Solution, bisect: Array, enrich: Array, max_dofs: int) -> str:
    """Why this refinement cannot be made, or an empty string."""
    degrees, spacing = u.mesh.degrees, np.spacing(abs(u.mesh.nodes[1:]))
    degree_sum = int(degrees @ (1 + bisect) + enrich.sum())
    return _first(
        {
            "nothing marked": not (bisect | enrich).any(),
            "degree limit": (enrich & (degrees == MAX_DEGREE)).any(),
            "rounding floor": (bisect & (u.mesh.widths <= 2 * MIN_ULPS * spacing)).any(),
            "size limit": count_unknowns(u.problem, degree_sum) > max_dofs,
        }
    )


def _first(reasons: dict[str, Any]) -> str:
    return next((reason for reason, holds in reasons.items() if holds), "")
