"""Solve one stage of continuation roughly, on a mesh that follows its solution."""

from typing import NamedTuple

import numpy as np

from ...base.checks import Array
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ..discrete import sampling
from ..discrete.linear import Discrete
from ..discrete.sampling import Equation
from . import branch, linearisation, newton, remeshing
from .linearisation import Stage
from .newton import Result, Work

# On the way, the mesh is held to the first share of max|u|. If that fails it is held to the second,
# since g may have a scale of its own that is finer, as u / (K + u) has for a small K.
LOOSE, TIGHT = 1e-4, 1e-8
# Newton's method is held to the first multiple of that share. Within the second, a stage is not
# solved again on a finer mesh, since the next one refines it anyway.
NEWTON, ENOUGH = 50, 10
# A step costs mostly overhead, so the first mesh may as well have this many elements.
FIRST_ELEMENTS = 4
# Before the diffusion falls, the elements that pass the first multiple of it are cut, and those
# within the second are merged.
AHEAD, IDLE = 1e-2, 1e-5
# The limit of Newton's steps on a mesh: from the stage before, and from a guess.
STEPS, FIRST_STEPS = 12, 60
# The limit of the meshes in a stage.
MESHES = 30
# A mesh of more elements is coarsened between the stages.
CROWDED = 16


class Path(NamedTuple):
    """What all stages share."""

    equation: Equation
    degree: int
    phase: float  # the radians of a wave that an element holds
    work: Work


def first_nodes(path: Path, f: Piecewise) -> Array:
    cuts = path.equation.scan.cuts
    nodes = remeshing.coarsened(f, cuts, path.degree, 1e-12) if f.nodes.size > CROWDED else f.nodes
    if max(nodes.size, cuts.size) == 2:
        nodes = np.linspace(cuts[0], cuts[-1], FIRST_ELEMENTS + 1)
    return with_nodes(cuts, nodes[(nodes > cuts[0]) & (nodes < cuts[-1])])


def after(path: Path, stage: Stage, before: Discrete, fall: float) -> Result:
    """Solve a stage on a mesh that is prepared for sharper layers."""
    f, excess = before.series, remeshing.tails(before.grid, before.rows)
    nodes = remeshing.refined(before.grid, excess, excess > AHEAD * stage.slack)
    if f.nodes.size > CROWDED:
        kept = remeshing.coarsened(f, path.equation.scan.cuts, path.degree, IDLE * stage.slack)
        nodes = np.setdiff1d(nodes, np.setdiff1d(f.nodes, kept))
    stage = stage._replace(unit=float(abs(before.rows).max()) or stage.unit)
    nodes = remeshing.with_layers(before, nodes, fall, path.phase)
    result = settle(path, stage, f, nodes, STEPS)
    if result.trouble or not result.found:
        return result
    if branch.has_left(before, result.found, fall, result.damped):
        return result._replace(trouble="the step may have left the branch")
    return result


def settle(path: Path, stage: Stage, f: Piecewise, nodes: Array, limit: int) -> Result:
    """Solve one stage, and refine the mesh until it holds the solution."""
    damped, steps, failures = False, 0, 0
    most_failures = 2 if limit == FIRST_STEPS else 1
    for _ in range(MESHES):
        at = linearisation.frame(sampling.grid(path.equation, nodes, path.degree), stage)
        rows = remeshing.transfer(f, nodes, path.degree)
        result = newton.converge(at, rows, NEWTON * stage.slack, limit, path.work)
        damped, steps = damped or result.damped, max(steps, result.steps)
        if not result.found or path.work.left < 0:
            break
        excess = remeshing.tails(at.grid, result.found.rows)
        finer = remeshing.refined(at.grid, excess, excess > max(stage.slack, excess.max() / 1000))
        failures += bool(result.trouble)  # a mesh that is too coarse may be the cause
        good_enough = not result.trouble and excess.max() < ENOUGH * stage.slack
        if good_enough or finer.size == nodes.size or failures > most_failures:
            break
        nodes = finer
        if not result.trouble:
            f = result.found.series
    return result._replace(damped=damped, steps=steps)
