"""Solve one stage of continuation roughly, on a mesh that follows its solution."""

import numpy as np

from ...base.checks import Array
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ...base.reductions import largest
from ...fem import layers
from . import levels, linearisation, newton, remeshing
from .linearisation import Stage
from .newton import FROM_GUESS, FROM_STAGE, Step

# A stage needs few digits, so it takes a low odd degree. An element then holds so many radians.
DEGREE = 13
STAGE_PHASE = layers.phase_per_element(DEGREE, 1e-6)
# Its mesh and Newton's method are held to these shares of `newton.scale`.
MESH_TOLERANCE, NEWTON_TOLERANCE = 1e-3, 5e-3
# Before a step, elements are cut if their tails pass the first share, and merged if they stay
# within the second.
CUT_SHARE, MERGE_SHARE = 1e-6, 1e-9
# A solve costs mostly overhead, so a first mesh may as well have this many elements. Only one of
# four times as many is worth coarsening.
FIRST_ELEMENTS = 4


def first_nodes(cuts: Array, f: Piecewise) -> Array:
    """The mesh on which to start from a function."""
    nodes = f.nodes
    if nodes.size > 4 * FIRST_ELEMENTS:
        nodes = remeshing.coarsened(f, cuts, DEGREE, MERGE_SHARE)
    if max(nodes.size, cuts.size) == 2:
        return np.linspace(cuts[0], cuts[1], FIRST_ELEMENTS + 1)
    return with_nodes(cuts, nodes[(nodes > cuts[0]) & (nodes < cuts[-1])])


def begin(stage: Stage, f: Piecewise) -> Step:
    """Solve a stage by Newton's method from a function."""
    return _solve(stage, f, first_nodes(stage.equation.scan.cuts, f), FROM_GUESS)


def after(before: Step, stage: Stage, fall: float) -> Step:
    """Solve a stage from the one before, whose diffusion was `fall` times as strong."""
    f, scale = before.found.series, newton.scale(stage, before.start)
    excess = remeshing.tails(before.found, scale)
    nodes = remeshing.refined(before.found.grid, excess, excess > CUT_SHARE)
    if f.nodes.size > 4 * FIRST_ELEMENTS:
        idle = MERGE_SHARE * scale / before.start.size
        kept = remeshing.coarsened(f, stage.equation.scan.cuts, DEGREE, idle)
        nodes = np.setdiff1d(nodes, np.setdiff1d(f.nodes, kept))
    nodes = remeshing.with_layers(before.found, nodes, fall, STAGE_PHASE)
    return _solve(stage, f, nodes, FROM_STAGE)


def _solve(stage: Stage, f: Piecewise, nodes: Array, limits: tuple[int, float]) -> Step:
    """Solve a stage, and again if that has come near a level that was not known."""
    now = _refined(stage, f, nodes, limits)
    low, high = remeshing.value_range(now.found.series)
    if low < stage.terms.searched[0] or high > stage.terms.searched[1]:
        known, wider = stage.terms, levels.widened(stage.equation.scan, stage.terms, low, high)
        stage = stage._replace(terms=wider, width=stage.width or wider.first_width(low, high))
        if len(wider.levels) > len(known.levels):
            return _solve(stage, f, nodes, limits)
    return now._replace(stage=stage._replace(unit=max(high, -low) or stage.unit))


def _refined(stage: Stage, f: Piecewise, nodes: Array, limits: tuple[int, float]) -> Step:
    """Converge, and refine the mesh until it holds the solution. The first mesh's effort counts."""
    now = first = newton.converge(
        linearisation.frame(stage, nodes, DEGREE), f, limits, NEWTON_TOLERANCE
    )
    while (
        largest(excess := remeshing.tails(now.found, newton.scale(stage, now.start)))
        > MESH_TOLERANCE
    ):
        # The worst element may be the cause of the others' tails.
        marked = excess > MESH_TOLERANCE * max(0.1, largest(excess))
        nodes = remeshing.refined(now.found.grid, excess, marked)
        nodes = remeshing.with_layers(now.found, nodes, 1.0, STAGE_PHASE)
        if nodes.size == now.found.grid.mesh.nodes.size:
            break
        at = linearisation.frame(stage, nodes, DEGREE)
        now = newton.converge(at, now.found.series, limits, NEWTON_TOLERANCE)
    return now._replace(number=max(first.number, now.number), damped=first.damped or now.damped)


def change(before: Step, now: Step) -> Array:
    """The rows of the difference between two stages' solutions, on the later mesh."""
    return now.found.rows - remeshing.transfer(
        before.found.series, now.found.grid.mesh.nodes, DEGREE
    )
