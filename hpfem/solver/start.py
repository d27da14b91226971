"""The first solve of a linear or a nonlinear problem, and how to solve again on other nodes."""

from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..base.reductions import largest
from ..errors import IllPosedError, SolveError
from ..fem import layers, seeding
from ..fem.scan import Scan
from ..problem import is_nonlinear
from . import diagnosis
from .discrete import linear, sampling
from .discrete.linear import Discrete
from .loop import LARGE, Discretise
from .nonlinear import continuation, guessing, linearisation, newton, remeshing
from .nonlinear.continuation import Progress
from .nonlinear.guessing import Guess
from .nonlinear.linearisation import Stage
from .nonlinear.newton import Work
from .nonlinear.stages import Path
from .nonlinear.terms import UndefinedError

# One degree serves all elements. It is high because a pass costs mostly overhead, and odd because
# pure convection makes the bubble block of an even degree singular.
DEGREE, MIN_DEGREE = 21, 5
# A brisk continuation takes a lower odd degree, since it needs few digits.
BRISK_DEGREE = 13
# The radians of a wave that an element then holds.
BRISK_PHASE = layers.phase_per_element(BRISK_DEGREE, 1e-6)
# Its share of the work that a careful way may take.
BRISK_WORK = 0.25
# Last coefficients below this share of max|u| may be rounding, and call for no finer mesh.
POLISH_FLOOR = 1e-12
# Waves are seeded for a tenth of rtol, so that one pass is usually enough, but within this range:
# a coarser mesh could miss that a problem is singular.
SEED_RANGE = 1e-14, 1e-8
# Newton's method ends at this share of rtol, but within this range: short of convergence, the ghost
# of a solution that has just vanished at a fold would pass for one.
NEWTON_SHARE, NEWTON_RANGE, NEWTON_STEPS = 1e-2, (1e-14, 1e-10), 40
# Each way of continuation, and the last stage, may assemble so many elements, and so many per cut.
WORK, WORK_PER_CUT = 25_000, 40


class Start(NamedTuple):
    """Where the loop begins."""

    found: Discrete
    discretise: Discretise
    wanted: float = 0  # the elements that the problem needs, if they are past the budget


def start(data: Scan, rtol: float, room: int, guess: Any) -> Start:
    """Solve for the first time. A linear problem gets at most `room` unknowns."""
    phase = layers.phase_per_element(DEGREE, _within(rtol / 10, *SEED_RANGE))
    if is_nonlinear(data.problem):
        return _nonlinear(data, phase, rtol, guess)
    try:
        return _linear(data, phase, room)
    except IllPosedError as error:
        raise diagnosis.singular_system(data, error) from None


def _within(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


def _linear(data: Scan, phase: float, room: int) -> Start:
    """Read the mesh off the equation."""
    nodes, wanted = data.cuts, float(data.cuts.size)
    if wanted * MIN_DEGREE <= room:
        nodes, wanted = seeding.fit(data, phase, room // DEGREE)
    elements = nodes.size - 1
    odd_degree = (room // elements - 1) | 1  # the highest that fits
    degree = min(DEGREE, odd_degree)  # lower only for a huge table
    affordable = wanted == elements and degree >= MIN_DEGREE
    if affordable:
        equation = sampling.equation(data)
    else:  # make a best effort
        degree = DEGREE
        places = np.linspace(0, elements, LARGE + 1)
        nodes = np.unique(np.interp(places, np.arange(nodes.size), nodes))
        equation = sampling.equation(data._replace(edges=(), singularities=()))

    def discretise(nodes: Array, before: Discrete | None = None) -> Discrete:
        return linear.solve_stated(sampling.grid(equation, nodes, degree))

    return Start(discretise(nodes), discretise, 0 if affordable else wanted)


def _nonlinear(data: Scan, phase: float, rtol: float, users_guess: Any) -> Start:
    """Find a rough solution, briskly if that works, and polish it."""
    try:
        guess = guessing.first(data, users_guess, DEGREE)
        equation = sampling.equation(guessing.scanned(data, guess))
        path = Path(equation, DEGREE, phase, Work(WORK + WORK_PER_CUT * data.cuts.size))
        if users_guess is None and (brisk := _brisk(path, guess, rtol)):
            return brisk
        progress = continuation.find(path, guess, users_guess is not None)
    except UndefinedError as error:
        whose = "the guess" if users_guess is not None else "the first guess, a straight line"
        raise ValueError(f"{error} on {whose}; pass a guess= for which it is") from None
    if progress.trouble or not progress.found:
        raise diagnosis.not_reached(progress, data, guess.series)
    return _polished(path, guess, rtol, progress.found)


def _brisk(path: Path, guess: Guess, rtol: float) -> Start | None:
    """The start by a brisk path, or None if the careful one has to be taken."""
    work = Work(BRISK_WORK * path.work.left)
    brisk = Path(path.equation, BRISK_DEGREE, BRISK_PHASE, work, is_brisk=True)
    try:
        rough = continuation.briskly(brisk, guess)
        if rough is None:
            return None
        return _polished(path._replace(work=Work(path.work.left)), guess, rtol, rough)
    except SolveError:
        return None


def _polished(path: Path, guess: Guess, rtol: float, rough: Discrete) -> Start:
    """Converge in full, on a mesh that suits the linearised equation."""
    aim = newton.Aim(_within(NEWTON_SHARE * rtol, *NEWTON_RANGE), NEWTON_STEPS)
    unit = float(largest(abs(rough.rows))) or guess.unit
    stage = Stage(unit, slack=max(rtol / 10, NEWTON_RANGE[0]))

    def discretise(nodes: Array, before: Discrete) -> Discrete:
        at = linearisation.frame(sampling.grid(path.equation, nodes, DEGREE), stage)
        rows = remeshing.transfer(before.series, nodes, DEGREE)
        result = newton.converge(at, rows, aim, path.work)
        if result.trouble or not result.found:
            if result.found and diagnosis.is_degenerate(result.found):
                before = result.found
            progress = Progress(before, 1.0, result.trouble)
            raise diagnosis.not_reached(progress, path.equation.scan, guess.series)
        return result.found

    # The last coefficients fall geometrically with the degree.
    excess = remeshing.tails(rough.grid, rough.rows) ** (DEGREE / rough.grid.degree)
    nodes = remeshing.refined(rough.grid, excess, excess > max(rtol, POLISH_FLOOR))
    nodes = remeshing.with_layers(rough, nodes, 1.0, path.phase)
    return Start(discretise(nodes, rough), discretise)
