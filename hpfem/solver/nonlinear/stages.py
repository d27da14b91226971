"""Solve one stage of continuation roughly, on a mesh that follows its solution."""

from typing import NamedTuple

import numpy as np

from ...base.checks import Array
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ...base.reductions import largest
from ...fem import layers
from ..discrete import sampling
from ..discrete.linear import Discrete
from ..discrete.sampling import Equation
from . import linearisation, newton, remeshing
from .linearisation import Stage
from .newton import Budget, Limits, Result

# A stage needs few digits, so it takes a low odd degree. An element then holds so many radians.
DEGREE = 13
STAGE_PHASE = layers.phase_per_element(DEGREE, 1e-6)
# Its mesh is held to this share of max|u|, and to the width of the rounding.
STAGE_TOLERANCE = 1e-3
# Newton's method is held to this multiple of that.
NEWTON = 5
# Before a step, elements are cut if their tails pass the first share of the tolerance, and merged
# if they stay within the second.
CUT_SHARE, MERGE_SHARE = 1e-3, 1e-6
# A solve costs mostly overhead, so a first mesh may as well have this many elements. Only one of
# four times as many is worth coarsening.
FIRST_ELEMENTS = 4
# From a guess there is no other way in. From a stage, a shorter step is the better remedy.
FROM_GUESS, FROM_STAGE = Limits(steps=60, least_damping=1e-12), Limits(steps=24, least_damping=0.03)


class Path(NamedTuple):
    """What all stages share."""

    equation: Equation
    start: tuple[float, float]  # the range of the first u
    budget: Budget


def first_nodes(path: Path, f: Piecewise) -> Array:
    """The mesh on which to start from a function."""
    cuts, nodes = path.equation.scan.cuts, f.nodes
    if nodes.size > 4 * FIRST_ELEMENTS:
        nodes = remeshing.coarsened(f, cuts, DEGREE, MERGE_SHARE * STAGE_TOLERANCE)
    if max(nodes.size, cuts.size) == 2:
        nodes = np.linspace(cuts[0], cuts[1], FIRST_ELEMENTS + 1)
    return with_nodes(cuts, nodes[(nodes > cuts[0]) & (nodes < cuts[-1])])


def _sharpness(stage: Stage) -> float:
    """The factor by which the width of the rounding tightens the tolerance of the values."""
    return max(STAGE_TOLERANCE * stage.unit / stage.width, 1) if stage.width else 1


def after(path: Path, stage: Stage, before: Discrete, fall: float) -> Result:
    """Solve a stage from the one before, whose diffusion was `fall` times as strong."""
    f, excess = before.series, remeshing.tails(before.grid, before.rows, _sharpness(stage))
    nodes = remeshing.refined(before.grid, excess, excess > CUT_SHARE * STAGE_TOLERANCE)
    if f.nodes.size > 4 * FIRST_ELEMENTS:
        idle = MERGE_SHARE * STAGE_TOLERANCE / _sharpness(stage)
        kept = remeshing.coarsened(f, path.equation.scan.cuts, DEGREE, idle)
        nodes = np.setdiff1d(nodes, np.setdiff1d(f.nodes, kept))
    return settle(
        path, stage, f, remeshing.with_layers(before, nodes, fall, STAGE_PHASE), FROM_STAGE
    )


def settle(path: Path, stage: Stage, f: Piecewise, nodes: Array, limits: Limits) -> Result:
    """Solve one stage, and refine the mesh until it holds the solution."""
    sharpness, damped, steps = _sharpness(stage), False, 0
    while True:
        at = linearisation.frame(sampling.grid(path.equation, nodes, DEGREE), stage)
        rows, tolerance = remeshing.transfer(f, nodes, DEGREE), NEWTON * STAGE_TOLERANCE / sharpness
        result = newton.converge(at, rows, tolerance, limits, path.budget)
        damped, steps = damped or result.damped, max(steps, result.steps)
        if result.trouble or not result.found:
            break
        f, excess = result.found.series, remeshing.tails(at.grid, result.found.rows, sharpness)
        if largest(excess) < STAGE_TOLERANCE:
            break
        # The worst element may be the cause of the others' tails.
        marked = excess > max(STAGE_TOLERANCE / 10, CUT_SHARE * largest(excess))
        nodes = remeshing.refined(at.grid, excess, marked)
        nodes = remeshing.with_layers(result.found, nodes, 1.0, STAGE_PHASE)
        if nodes.size == f.nodes.size:
            break
    return result._replace(damped=damped, steps=steps)
