"""Whether a step of continuation has stayed on its branch of solutions.

Where no source grows with u, the maximum principle leaves one solution, and any step will do.
"""

from typing import Any

import numpy as np

from ...base import basis
from ...base.reductions import smallest
from ...errors import IllPosedError
from ...problem import Problem
from ..discrete import linear
from ..discrete.linear import Discrete
from . import remeshing

# A step is short if the diffusion falls by less than this factor. Only a short step may bring a
# growing source into play.
SHORT = 1.25
# A longer step that needed damping may change u on average by this share of its size.
LARGE_CHANGE = 0.25
# A step may pass a bifurcation if it changes u by less than this share.
SLIGHT_CHANGE = 1e-3
# A stable solution answers a positive load with a positive change, up to this share of wiggles.
WIGGLE = 0.2


def has_left(before: Discrete, after: Discrete, fall: float, damped: bool) -> bool:
    """Whether a step in which the diffusion fell by this factor is to be tried shorter."""
    if not feeds_back(after):
        return False
    mesh = after.grid.mesh
    old = remeshing.transfer(before.series, mesh.nodes, after.grid.degree)
    moved = abs(after.rows - old).sum(axis=1) @ mesh.widths / mesh.widths.sum()
    change = moved / (abs(before.rows).sum(axis=1).max() or moved or 1.0)
    if fall > SHORT and ((damped and change > LARGE_CHANGE) or not feeds_back(before)):
        return True
    return bool(change > SLIGHT_CHANGE and not _is_stable(after) and _is_stable(before))


def feeds_back(found: Discrete) -> bool:
    """Whether the linearised problem has a source that grows with u, inside or at an end."""
    gaining_end = any(
        flux != 0 and sign * value / flux > 0
        for sign, (value, flux, _) in zip((1, -1), found.ends, strict=True)
    )
    return gaining_end or gains(found.grid.problem, found.sampled.b, found.sampled.d)


def gains(problem: Problem, b: Any, d: Any) -> bool:
    """Whether this b and d of the linearised problem make a source that grows with u.

    Where u makes its own flow, as in a shock, a negative d belongs to that flow.
    """
    own_flow = isinstance(b, np.ndarray) and not callable(problem.b)
    return not own_flow and bool(smallest(np.asarray(d)) < 0)


def _is_stable(found: Discrete) -> bool:
    """Whether the linearised problem answers a positive load with a positive change."""
    grid = found.grid
    sampled = found.sampled._replace(f=np.abs(found.sampled.eps), q=0 * found.sampled.q)
    ends = [end._replace(given=0.0) for end in found.ends]
    try:
        rows = linear.solve(grid, sampled, ends, loads=False).rows
    except IllPosedError:
        return False
    response = rows.dot(basis.synthesis(8, grid.degree))
    return bool(response.min() >= -WIGGLE * response.max())
