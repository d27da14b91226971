"""The nonlinear terms at an iterate, and the linear equation whose solution is the next iterate.

Derivatives are central differences. They decide only how fast Newton's method converges, since
the residual is always that of the user's own functions.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base import basis
from ...base.basis import SAMPLES
from ...base.checks import Array
from ...base.intervals import inner_ends
from ...base.reductions import every, largest, smallest, some
from ...fem.ends import EndCondition, with_flux
from ...problem import SIDES
from ..discrete import linear, sampling
from ..discrete.linear import Discrete
from ..discrete.sampling import Coefficients, Grid
from . import terms
from .terms import UndefinedError

# The relative step of a difference, and the relative error that this leaves in a derivative.
STEP, DERIVATIVE_ERROR = 6e-6, 1e-10
# Where u or u' is small, the step is taken from these shares of their largest values.
SMALL_VALUE, SMALL_SLOPE = 1e-6, 1e-3
# u may vary little about a high level. So the step is taken from at most this many times its
# spread, which is at least the second share of its size.
SPREADS, LEAST_SPREAD = 1e3, 1e-5
# An iterate below this share of the expected size of u says nothing about the right step.
SMALL_START = 1e-4


class Stage(NamedTuple):
    """A member of the family of problems that continuation runs through."""

    unit: float  # the size that u is expected to have
    slack: float  # its tolerance, which is the share of max|u| by which u may be nudged
    extra: float = 0.0  # added to k
    keeps_flux: tuple[bool, ...] = (False, False)  # at each end: whether `extra` is left out


class Frame(NamedTuple):
    """A stage on a grid, with the linear data at the Gauss points."""

    grid: Grid
    stage: Stage
    x: Array
    sampled: Coefficients
    stretch: Array  # dt/dx at the points


class AtEnd(NamedTuple):
    """u and u' at an end, and the value of that end's function, as arrays of one number."""

    u: Array
    du: Array
    value: Array


class Iterate(NamedTuple):
    """A function, with k and g along it."""

    rows: Array
    u: Array
    du: Array
    size: float  # max|u|, or the expected size if that says nothing
    spread: float  # how far u varies
    k: Any
    g: Any
    ends: list[AtEnd | None]  # None where the end is not a function


class Jacobian(NamedTuple):
    """k and the derivatives at some iterate. Those of a term that is absent are the number 0."""

    k: Any
    k_u: Any
    g_u: Any
    g_du: Any
    ends: list[tuple[Any, Any]]  # (alpha, beta) of each end's condition
    steepest: float  # the scale of u' from which the steps were taken


def frame(grid: Grid, stage: Stage) -> Frame:
    """Sample the linear data, once for all steps on this grid."""
    x, sampled = sampling.sample(grid, basis.gauss(SAMPLES)[0])
    stretch = (2.0 / grid.mesh.widths).repeat(SAMPLES).reshape(x.shape)
    return Frame(grid, stage, x, sampled, stretch)


def iterate(at: Frame, rows: Array) -> Iterate:
    """Evaluate a series, and the nonlinear terms along it."""
    grid, degree = at.grid, at.grid.degree
    u = rows.dot(basis.synthesis(SAMPLES, degree))
    du = rows.dot(basis.slope_synthesis(SAMPLES, degree)) * at.stretch
    low, high = float(smallest(u)), float(largest(u))
    size = max(high, -low) if max(high, -low) > SMALL_START * at.stage.unit else at.stage.unit
    k, g, u = terms.k_and_g(grid.problem, at.x, u, du, at.stage.slack * size)
    ends = [_at_end(at, rows, k, 0), _at_end(at, rows, k, 1)]
    return Iterate(rows, u, du, size, high - low, k, g, ends)


def jacobian(at: Frame, now: Iterate) -> Jacobian:
    """The derivatives of k, g and the ends' functions."""
    problem, nodes = at.grid.problem, at.grid.mesh.nodes
    spread = max(now.spread, LEAST_SPREAD * now.size)
    steepest = max(float(largest(abs(now.du))), now.size / (nodes[-1] - nodes[0]))

    def steps(u: Array, du: Array) -> tuple[Array, Array]:
        along_u = np.minimum(abs(u) + SMALL_VALUE * now.size, SPREADS * spread)
        return STEP * along_u, STEP * (abs(du) + SMALL_SLOPE * steepest)

    in_u, in_du = steps(now.u, now.du)
    k_u = g_u = g_du = 0.0
    if callable(problem.k):
        finer = np.minimum(in_u, STEP * (abs(now.u) + SMALL_VALUE**2 * now.size))
        (k_u,) = _differences("k", problem.k, now.k, (at.x, now.u), [finer])
    if problem.g:
        g_u, g_du = _differences("g", problem.g, now.g, (at.x, now.u, now.du), [in_u, in_du])
    ends = []
    for side, end in enumerate((problem.left, problem.right)):
        if here := now.ends[side]:
            state = here.u, here.du
            alpha, beta = _differences(SIDES[side], end, here.value, state, steps(*state))
            ends.append((np.sum(alpha).item(), np.sum(beta).item()))
        else:
            ends.append(at.grid.equation.conditions[side][:2])
    return Jacobian(now.k, k_u, g_u, g_du, ends, steepest)


def _differences(
    name: str, function: Any, value: Array, arguments: Sequence[Array], steps: Sequence[Array]
) -> list[Any]:
    """The derivatives by the last arguments, from one call. They are one-sided where need be."""
    first, count = len(arguments) - len(steps), 2 * len(steps)
    stacks = [[argument] * count for argument in arguments]
    for i, step in enumerate(steps):
        argument = arguments[first + i]
        stacks[first + i][2 * i : 2 * i + 2] = argument + step, argument - step
    values, slopes = terms.real(name, function, *map(np.array, stacks)), []
    for i, step in enumerate(steps):
        above, below = values[2 * i], values[2 * i + 1]
        slope = (above - below) / (step + step)
        if not every(np.isfinite(slope)):
            one_sided = np.where(np.isfinite(above), above - value, value - below) / step
            slope = np.where(np.isfinite(slope), slope, one_sided)
            slope = np.nan_to_num(slope, posinf=0, neginf=0)
        slopes.append(slope if some(slope) else 0.0)
    return slopes


def step(at: Frame, slopes: Jacobian, now: Iterate) -> Discrete:
    """The next iterate. With the Jacobian of an earlier one it is a simplified Newton step."""
    eps, b, d, f, *_ = at.sampled
    c = q = 0.0
    if isinstance(now.k, np.ndarray):
        c = eps * slopes.k_u * now.du
        q = c * now.u + eps * (slopes.k - now.k) * now.du
    f = f - now.g
    if isinstance(slopes.g_du, np.ndarray):
        b, f = b + slopes.g_du, f + slopes.g_du * now.du
    if isinstance(slopes.g_u, np.ndarray):
        d, f = d + slopes.g_u, f + slopes.g_u * now.u
    diffusion = eps * (slopes.k + at.stage.extra)
    sampled = Coefficients(diffusion, b, d, f, c, q)
    if isinstance(diffusion, np.ndarray) and not smallest(diffusion.max(axis=1)) > 0:
        raise UndefinedError("k is 0 on a whole element")
    return linear.solve(at.grid, sampled, [_with_flux(at, slopes, now, side) for side in (0, 1)])


def _at_end(at: Frame, rows: Array, k: Any, side: int) -> AtEnd | None:
    """The state at an end that is a function, or None at any other.

    Where the flux is kept, the function sees the slope that would carry it without `extra`.
    """
    problem = at.grid.problem
    if not callable(function := (problem.left, problem.right)[side]):
        return None
    u, du = sampling.at_end(at.grid, rows, side)
    if at.stage.keeps_flux[side] and at.stage.extra:
        du *= 1 + at.stage.extra / _corner(k, side)
    if not np.isfinite(value := terms.real(SIDES[side], function, u, du)).all():
        raise UndefinedError(f"{SIDES[side]}({u[0]:.6g}, {du[0]:.6g}) is not a finite real number")
    return AtEnd(u, du, value)


def condition(at: Frame, slopes: Jacobian, now: Iterate, side: int) -> tuple[Any, Any, Any]:
    """An end's condition as ``alpha u + beta u' = g``."""
    if not (here := now.ends[side]):
        return at.grid.equation.conditions[side]
    alpha, beta = slopes.ends[side]
    u, du, value = here
    if alpha == beta == 0:
        raise UndefinedError(f"{SIDES[side]} changes with neither u nor u' at u = {u[0]:.6g}")
    return alpha, beta, (alpha * u + beta * du - value).item()


def _with_flux(at: Frame, slopes: Jacobian, now: Iterate, side: int) -> EndCondition:
    """The condition in terms of u and the flux, which k makes depend on u too."""
    alpha, beta, g = stated = condition(at, slopes, now, side)
    eps, k = at.grid.equation.diffusion[side].limit, at.grid.problem.k
    extra = 0.0 if at.stage.keeps_flux[side] else at.stage.extra
    if beta == 0 or not callable(k) or eps == np.inf:
        return with_flux(stated, eps * (1.0 if callable(k) else k + extra))
    nodes, (u, _) = at.grid.mesh.nodes, sampling.at_end(at.grid, now.rows, side)
    x = inner_ends(nodes[:1], nodes[-1:])[side]
    k_end = terms.nudged("k", k, at.stage.slack * now.size, x, u)[0].item()
    value, flux, given = with_flux(stated, eps * (k_end + extra))
    change = eps * _corner(slopes.k_u, side) * (g - alpha * u.item())
    return EndCondition(value - change, flux, given - change * u.item())


def _corner(values: Any, side: int) -> float:
    """The sample that is nearest to an end."""
    return values[-side, -side] if isinstance(values, np.ndarray) else values
