"""Solve one stage of continuation roughly, on a mesh that follows its solution."""

from typing import NamedTuple

import numpy as np

from ...base.checks import Array
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ...base.reductions import largest
from ..discrete import sampling
from ..discrete.linear import Discrete
from ..discrete.sampling import Equation
from . import branch, linearisation, newton, remeshing
from .linearisation import Stage
from .newton import Result, Work

# On the way, the mesh is held to a slack of `LOOSE` times max|u|. If that fails it is held to
# `TIGHT`, since g may have a finer scale of its own, as u / (K + u) has for a small K.
LOOSE, TIGHT = 1e-4, 1e-8
# Newton's method is held to this multiple of the slack. Where g is steep its steps are small and
# many, so with a looser one the stages would fall behind.
NEWTON = 50
# Within this multiple a stage is not solved on a finer mesh, since the next one refines anyway.
ENOUGH = 10
# An element is cut only if its tail reaches this share of the worst, which may cause the others.
DOMINANT = 1e-3
# A step costs mostly overhead, so the first mesh may as well have this many elements.
FIRST_ELEMENTS = 4
# Before the diffusion falls, elements whose tails pass `AHEAD` times the slack are cut, and those
# within `IDLE` times the slack are merged.
AHEAD, IDLE = 1e-2, 1e-5
# Only a mesh of more nodes is worth coarsening.
CROWDED = 16
# Coarsening may change a guess by this share.
FAITHFUL = 1e-12
# The limit of the meshes in a stage.
MESHES = 30
# On a brisk path, a fall of the diffusion by more than this factor is bold.
BOLD_FALL = 5


class Effort(NamedTuple):
    """How hard a stage is tried."""

    steps: int  # of Newton's method on one mesh
    retries: int  # on a finer mesh after it has failed, since a coarse one may be the cause
    least_share: float = newton.LEAST_DAMPING


# From a guess there is no other way in. After a bold fall, a shorter one is the better remedy.
FROM_GUESS = Effort(steps=60, retries=2)
FROM_STAGE = Effort(steps=12, retries=1)
AFTER_BOLD_FALL = Effort(steps=12, retries=0, least_share=0.1)


class Path(NamedTuple):
    """What all stages share."""

    equation: Equation
    degree: int
    phase: float  # the radians of a wave that an element holds
    work: Work
    is_brisk: bool = False  # whether it takes bold steps, and ends once a source grows with u

    @property
    def shares(self) -> tuple[float, ...]:
        """Where a raw element is cut. Bold steps at a low degree call for more parts."""
        return remeshing.IN_FOUR if self.is_brisk else remeshing.IN_THREE


def first_nodes(path: Path, f: Piecewise) -> Array:
    """The mesh on which to start from a function."""
    cuts, nodes = path.equation.scan.cuts, f.nodes
    if nodes.size > CROWDED:
        nodes = remeshing.coarsened(f, cuts, path.degree, FAITHFUL)
    if max(nodes.size, cuts.size) == 2:
        nodes = cuts[0] + (cuts[1] - cuts[0]) / FIRST_ELEMENTS * np.arange(1, FIRST_ELEMENTS)
    return with_nodes(cuts, nodes[(nodes > cuts[0]) & (nodes < cuts[-1])])


def after(path: Path, stage: Stage, before: Discrete, fall: float) -> Result:
    """Solve a stage on a mesh that is prepared for sharper layers."""
    f, excess = before.series, remeshing.tails(before.grid, before.rows)
    nodes = remeshing.refined(before.grid, excess, excess > AHEAD * stage.slack, path.shares)
    if f.nodes.size > CROWDED:
        kept = remeshing.coarsened(f, path.equation.scan.cuts, path.degree, IDLE * stage.slack)
        nodes = np.setdiff1d(nodes, np.setdiff1d(f.nodes, kept))
    stage = stage._replace(unit=float(largest(abs(before.rows))) or stage.unit)
    nodes = remeshing.with_layers(before, nodes, fall, path.phase)
    is_bold = path.is_brisk and fall > BOLD_FALL
    result = settle(path, stage, f, nodes, AFTER_BOLD_FALL if is_bold else FROM_STAGE)
    if result.trouble or not result.found or path.is_brisk:
        return result
    if branch.has_left(before, result.found, fall, result.damped):
        return result._replace(trouble="the step may have left the branch")
    return result


def settle(path: Path, stage: Stage, f: Piecewise, nodes: Array, effort: Effort) -> Result:
    """Solve one stage, and refine the mesh until it holds the solution."""
    aim = newton.Aim(NEWTON * stage.slack, effort.steps, effort.least_share)
    damped, steps, failures = False, 0, 0
    for _ in range(MESHES):
        at = linearisation.frame(sampling.grid(path.equation, nodes, path.degree), stage)
        result = newton.converge(at, remeshing.transfer(f, nodes, path.degree), aim, path.work)
        damped, steps = damped or result.damped, max(steps, result.steps)
        failures += bool(result.trouble)
        if not result.found or path.work.left < 0 or failures > effort.retries:
            break
        excess = remeshing.tails(at.grid, result.found.rows)
        if not result.trouble:
            if largest(excess) < ENOUGH * stage.slack:
                break
            f = result.found.series
        marked = excess > max(stage.slack, DOMINANT * largest(excess))
        nodes = remeshing.refined(at.grid, excess, marked, path.shares)
        if nodes.size == at.grid.mesh.nodes.size:
            break
    return result._replace(damped=damped, steps=steps)
