"""The nonlinear terms at an iterate, and the linear equation whose solution is the next iterate.

Derivatives are central differences. They decide only how fast Newton's method converges, since
the residual is always that of the user's own functions.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...base import basis
from ...base.basis import SAMPLES, ULP
from ...base.checks import Array, frozen
from ...base.reductions import every, largest, smallest, some
from ...problem import SIDES
from ..discrete import linear, sampling
from ..discrete.linear import Discrete
from ..discrete.sampling import Coefficients, Grid
from . import ends, terms
from .ends import STEP, End
from .levels import Terms
from .terms import Term, UndefinedError

# The relative error that a difference leaves in a derivative.
DERIVATIVE_ERROR = 1e-10
# A step is this share of the scale on which a function changes at most: the spread of u, which may
# vary little about a high level, and the distance from a rough level. Where u or u' is small, the
# step is taken from its largest value times the square of this.
STEP_SHARE = 1e-3
# For one or two variables: by how many steps each moves, as (variable, copy, element, point).
STENCILS = {
    n: frozen((np.eye(n, 2 * n + 1, 1) - np.eye(n, 2 * n + 1, n + 1))[..., None, None])
    for n in (1, 2)
}


class Stage(NamedTuple):
    """A member of the family of problems that continuation runs through::

        -(eps (k + extra) u')' + extra eps (u - rest) / L**2 + b u' + d u + g = f

    The second term is there only if no end gives a value. It holds u at the level `rest`.
    An end keeps the flux that it has in the problem itself, unless the stage `keeps_slope`.
    """

    terms: Terms
    unit: float  # the size that u is expected to have
    width: float = 0.0  # of the rounding at the terms' levels
    extra: float = 0.0
    rest: float | None = None
    keeps_slope: bool = False


class Frame(NamedTuple):
    """A stage on a grid, with its linear data at the Gauss points x."""

    grid: Grid
    stage: Stage
    x: Array
    sampled: Coefficients
    hold: Any  # the part of d that holds u at `rest`
    is_rough: bool  # whether it is a stage on the way, for which one-sided differences will do


class Iterate(NamedTuple):
    """A function, and the terms along it. An absent term or derivative is a number."""

    rows: Array
    u: Array
    du: Array
    size: float  # max|u|, or the expected size if that says nothing
    steepest: float  # max|u'|, likewise
    k: Any
    k_u: Any
    g: Any
    g_u: Any
    g_du: Any
    ends: tuple[End, End]


def frame(grid: Grid, stage: Stage, is_rough: bool = True) -> Frame:
    """Sample the linear data, once for all steps on this grid."""
    x, sampled = sampling.sample(grid, basis.gauss(SAMPLES)[0])
    hold = 0.0
    if stage.extra and stage.rest is not None:
        hold = stage.extra * sampled.eps / grid.length**2
        sampled = sampled._replace(d=sampled.d + hold, f=sampled.f + hold * stage.rest)
    return Frame(grid, stage, x, sampled, hold, is_rough)


def iterate(at: Frame, rows: Array) -> Iterate:
    """Evaluate a series, and the terms and their derivatives along it."""
    mesh, degree, stage, named = at.grid.mesh, at.grid.degree, at.stage, at.stage.terms.by_name
    u = rows.dot(basis.synthesis(SAMPLES, degree))
    du = rows.dot(basis.slope_synthesis(SAMPLES, degree)) * (2.0 / mesh.widths)[:, None]
    low, high = float(smallest(u)), float(largest(u))
    size = max(high, -low) if max(high, -low) > STEP_SHARE / 10 * stage.unit else stage.unit
    steepest = max(float(largest(abs(du))), size / (mesh.nodes[-1] - mesh.nodes[0]))

    def steps(term: Term, u: Array) -> Array:
        step = np.minimum(
            STEP * (abs(u) + STEP_SHARE**2 * size), STEP_SHARE * max(high - low, STEP * size)
        )
        for level in term.levels:
            step = np.minimum(
                step, STEP_SHARE * np.hypot(u - level, stage.width) + 4 * ULP * abs(u)
            )
        return step

    k, k_u, g, g_u, g_du = at.grid.problem.k, 0.0, 0.0, 0.0, 0.0
    if term := named.get("k"):
        k, k_u, _ = _differences(at, term, u, du, [steps(term, u)])
    if term := named.get("g"):
        in_du = [STEP * (abs(du) + STEP_SHARE**2 * steepest)] * (term.has_slope or not at.is_rough)
        g, g_u, g_du = _differences(at, term, u, du, [steps(term, u), *in_du])
    left, right = (_end(at, rows, side, k, steps, steepest) for side in (0, 1))
    return Iterate(rows, u, du, size, steepest, k, k_u, g, g_u, g_du, (left, right))


def _differences(at: Frame, term: Term, u: Array, du: Array, steps: list[Array]) -> list[Any]:
    """A term, and its derivatives by u and u' from one call. The second may have no step."""
    count, width = len(steps), at.stage.width
    moves = STENCILS[count][:, : 1 + count * (1 if at.is_rough else 2)]
    moved_du = du + moves[1] * steps[1] if count > 1 else du
    values = terms.rounded(term, width, at.x, u + moves[0] * steps[0], moved_du)
    here, above = values[0], values[1 : 1 + count]
    if not every(np.isfinite(here)):
        terms.finite(term, width, at.x, u, du)
    below = here + here - above if at.is_rough else values[1 + count :]
    slopes = ends.difference(below, here, above, np.array(steps))
    return [here, *(slope if some(slope) else 0.0 for slope in slopes), 0.0][:3]


def _end(at: Frame, rows: Array, side: int, k: Any, steps: Any, steepest: float) -> End:
    """The condition at the left (0) or the right (1) end, linearised at a series."""
    stage, equation = at.stage, at.grid.equation
    (alpha, beta, g), u = equation.conditions[side], np.zeros(1)
    k = k[-side, -side] if isinstance(k, np.ndarray) else k
    if term := stage.terms.by_name.get(SIDES[side]):
        (u, du), whole = sampling.at_end(at.grid, rows, side), k + stage.extra
        P, scale = (k if stage.keeps_slope else whole) * du, STEP_SHARE * whole * steepest
        alpha, beta, g = ends.on_curve(term, stage.width, u, P, steps(term, u), scale)
    elif beta and (alpha or g):
        beta /= k
    if stage.keeps_slope and k:
        beta *= k / (k + stage.extra)
    return ends.linearised(u.item(), (alpha, beta, g), equation.diffusion[side].limit)


def step(at: Frame, old: Iterate, now: Iterate) -> Discrete:
    """The next iterate after `now`, with the derivatives at `old`.

    The flux ``eps k(u) u'`` is taken as ``eps (k_old u' + k_u u'_now (u - u_now))`` plus what
    makes it exact at `now`, and g likewise. For ``old = now`` this is Newton's step, and otherwise
    the simplified one.
    """
    eps, b, d, f, *_ = at.sampled
    c = q = shift = 0.0
    if isinstance(now.k, np.ndarray):
        c = eps * old.k_u * now.du
        if at.stage.width:  # c is huge at a jump of k, so u is measured from that level
            shift = now.u.flat[abs(c).argmax()]
        q = c * (now.u - shift) + eps * (old.k - now.k) * now.du
    f = f - now.g
    if isinstance(old.g_du, np.ndarray):
        b, f = b + old.g_du, f + old.g_du * now.du
    if isinstance(old.g_u, np.ndarray):
        d, f = d + old.g_u, f + old.g_u * now.u
    diffusion = eps * (old.k + at.stage.extra)
    if isinstance(diffusion, np.ndarray) and not smallest(diffusion.max(axis=1)) > 0:
        raise UndefinedError("k is 0 on a whole element")
    conditions = list(map(ends.with_old_slope, now.ends, old.ends))
    if not shift:
        return linear.solve(at.grid, Coefficients(diffusion, b, d, f, c, q), conditions)
    shifted = [end._replace(given=end.given - end.value * shift) for end in conditions]
    found = linear.solve(at.grid, Coefficients(diffusion, b, d, f - d * shift, c, q), shifted)
    found.rows[:, 0] += shift
    return replace(found, ends=conditions)
